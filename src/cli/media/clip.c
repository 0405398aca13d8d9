#include "cli/media/clip.h"

#include <gst/app/gstappsink.h>
#include <gst/video/video.h>

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/media.h"
#include "cli/media/source.h"
#include "cli/media/still.h"

struct _CliClip {
  CliClipSetup setup;
  CliSourceKind kind;
  GstElement *pipeline;
  GstElement *queue, *flip, *detector, *video_sink;
  gboolean is_live;
  gboolean has_started;
  gboolean has_ended; /* the sinks have had everything, and the last frame was pulled */
  guint64 n_frames;
  GstSample *early_audio; /* pulled before its time */

  /* Set by the streaming threads. */
  gint has_seen_type;
  gint is_image;
  gint has_video;
  gint has_audio;
  gint lacks_decoder;
  gpointer audio_sink;
};

static gboolean caps_begin_with(const GstCaps *caps, const gchar *prefix)
{
  return gst_caps_get_size(caps) > 0 &&
         g_str_has_prefix(gst_structure_get_name(gst_caps_get_structure(caps, 0)), prefix);
}

/* Whether decodebin should go on decoding a stream. The first caps are those of the whole file. */
static gboolean on_autoplug_continue(GstElement *bin, GstPad *pad, GstCaps *caps, CliClip *clip)
{
  gboolean is_whole = g_atomic_int_compare_and_exchange(&clip->has_seen_type, FALSE, TRUE);
  if (is_whole && clip->kind != CLI_SOURCE_CAMERA && cli_still_decoder(caps)) {
    g_atomic_int_set(&clip->is_image, TRUE);
    return FALSE;
  }
  return clip->setup.with_audio || !caps_begin_with(caps, "audio/");
}

static gboolean is_interlaced(const GstCaps *caps)
{
  const gchar *mode = gst_structure_get_string(gst_caps_get_structure(caps, 0), "interlace-mode");
  return mode && !g_str_equal(mode, "progressive");
}

/* Feeds `pad` to new elements, and these to `next` unless that is NULL. Returns the last. */
static GstElement *attach(CliClip *clip, GstPad *pad, const gchar *const *descriptions,
                          GstElement *next)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(GSList) last_first = NULL;
  GstElement *tail = NULL;
  for (; *descriptions; descriptions++)
    last_first =
        g_slist_prepend(last_first, cli_media_append(clip->pipeline, &tail, *descriptions, &error));
  if (error) {
    gst_element_post_message(clip->pipeline,
                             gst_message_new_error(GST_OBJECT(clip->pipeline), error, NULL));
    return NULL;
  }
  if (tail && next)
    gst_element_link(tail, next);
  GstElement *head = next;
  for (GSList *item = last_first; item; item = item->next)
    gst_element_sync_state_with_parent(head = item->data);
  g_autoptr(GstPad) sink = gst_element_get_static_pad(head, "sink");
  gst_pad_link(pad, sink);
  return tail;
}

static void attach_video(CliClip *clip, GstPad *pad, const GstCaps *caps)
{
  const gchar *steps[3] = {cli_still_decoder(caps)};
  if (steps[0]) {
    cli_still_watch(pad, caps, clip->flip);
  } else if (is_interlaced(caps)) {
    steps[0] = "videoconvert";
    steps[1] = "deinterlace fields=top";
  }
  attach(clip, pad, steps, clip->queue);
}

static void on_pad_added(GstElement *bin, GstPad *pad, CliClip *clip)
{
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  if (!caps)
    caps = gst_pad_query_caps(pad, NULL);
  if ((caps_begin_with(caps, "video/x-raw") || cli_still_decoder(caps)) &&
      g_atomic_int_compare_and_exchange(&clip->has_video, FALSE, TRUE)) {
    attach_video(clip, pad, caps);
  } else if (clip->setup.with_audio && caps_begin_with(caps, "audio/x-raw") &&
             g_atomic_int_compare_and_exchange(&clip->has_audio, FALSE, TRUE)) {
    /* It never blocks, or sound that nobody has asked for yet would hold up the pictures. */
    const gchar *steps[] = {"appsink sync=false async=false wait-on-eos=false", NULL};
    g_atomic_pointer_set(&clip->audio_sink, attach(clip, pad, steps, NULL));
  } else {
    attach(clip, pad, (const gchar *[]){"fakesink sync=false async=false", NULL}, NULL);
  }
}

static void on_unknown_type(GstElement *bin, GstPad *pad, GstCaps *caps, CliClip *clip)
{
  g_atomic_int_set(&clip->lacks_decoder, TRUE);
}

static void on_no_more_pads(GstElement *bin, CliClip *clip)
{
  if (g_atomic_int_get(&clip->has_video))
    return;
  if (g_atomic_int_get(&clip->lacks_decoder))
    GST_ELEMENT_ERROR(bin, STREAM, CODEC_NOT_FOUND, ("No decoder for it is installed."), (NULL));
  else
    GST_ELEMENT_ERROR(bin, STREAM, WRONG_TYPE, ("It holds no video."), (NULL));
}

static gboolean build(CliClip *clip, GError **error)
{
  GstElement *bin = clip->pipeline, *tail = NULL;
  const CliSettings *settings = clip->setup.settings;
  GstElement *decoder = cli_source_build(bin, clip->setup.name, settings, error);
  clip->queue = cli_media_append(
      bin, &tail, "queue max-size-buffers=3 max-size-bytes=0 max-size-time=0", error);
  cli_media_append(bin, &tail, "videoconvert", error);
  if (settings->rotate)
    clip->flip = cli_media_append(bin, &tail, "videoflip video-direction=auto", error);
  clip->detector =
      cli_media_append(bin, &tail, "cylindertagdetect post-messages=false qos=false", error);
  clip->video_sink = cli_media_append(
      bin, &tail, "appsink sync=false max-buffers=1 enable-last-sample=false", error);
  if (*error || !cli_settings_apply(settings, clip->detector, error))
    return FALSE;
  g_object_set(clip->detector, "debug-location", clip->setup.debug_folder, NULL);
  g_signal_connect(decoder, "autoplug-continue", G_CALLBACK(on_autoplug_continue), clip);
  g_signal_connect(decoder, "pad-added", G_CALLBACK(on_pad_added), clip);
  g_signal_connect(decoder, "unknown-type", G_CALLBACK(on_unknown_type), clip);
  g_signal_connect(decoder, "no-more-pads", G_CALLBACK(on_no_more_pads), clip);
  return TRUE;
}

/* Each subcommand gives its own account of why nothing was found. */
static gboolean is_hint(GstMessage *warning)
{
  const GstStructure *details = NULL;
  gst_message_parse_warning_details(warning, &details);
  return details && gst_structure_has_name(details, "cylindertag-hints");
}

/* Prints the warnings on the bus. FALSE at an error. */
static gboolean check_bus(CliClip *clip, GstClockTime wait, GError **error)
{
  for (;;) {
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(clip->pipeline), wait,
                                   GST_MESSAGE_ERROR | GST_MESSAGE_WARNING | GST_MESSAGE_EOS);
    if (!message)
      return TRUE;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) {
      clip->has_ended = TRUE;
      return TRUE;
    }
    gboolean is_ours = GST_MESSAGE_SRC(message) == GST_OBJECT(clip->detector);
    gboolean is_error = GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR;
    /* The detector's warnings, and its errors at the start, are about the files that set it up. */
    gboolean is_about_input = !is_ours || (is_error && clip->has_started);
    g_autoptr(GError) problem =
        cli_media_explain(message, is_about_input ? clip->setup.name : NULL);
    /* What was recorded before a camera or a connection went away cannot be had again. */
    if (is_error && !is_ours && clip->is_live && clip->n_frames > 0) {
      cli_warn("the live input ended: %s", problem->message);
      clip->has_ended = TRUE;
      return TRUE;
    }
    if (is_error) {
      g_propagate_error(error, g_steal_pointer(&problem));
      return FALSE;
    }
    if (!is_hint(message) && g_hash_table_add(clip->setup.warned, g_strdup(problem->message)))
      cli_warn("%s", problem->message);
  }
}

static gboolean play(CliClip *clip, GError **error)
{
  GstStateChangeReturn change = gst_element_set_state(clip->pipeline, GST_STATE_PAUSED);
  clip->is_live = change == GST_STATE_CHANGE_NO_PREROLL;
  /* A slow machine drops live frames instead of falling behind. */
  if (clip->is_live)
    gst_util_set_object_arg(G_OBJECT(clip->queue), "leaky", "downstream");
  clip->has_started = change != GST_STATE_CHANGE_FAILURE;
  if (clip->has_started &&
      gst_element_set_state(clip->pipeline, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE)
    return TRUE;
  if (check_bus(clip, 0, error))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot read it", clip->setup.name);
  return FALSE;
}

CliClip *cli_clip_start(const CliClipSetup *setup, GError **error)
{
  CliClip *clip = g_new0(CliClip, 1);
  clip->setup = *setup;
  clip->kind = cli_source_classify(setup->name);
  clip->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
  GError *problem = NULL;
  if (build(clip, &problem) && play(clip, &problem))
    return clip;
  g_propagate_error(error, problem);
  cli_clip_free(clip);
  return NULL;
}

gboolean cli_clip_is_still(const CliClip *clip)
{
  const gchar *name = clip->setup.name;
  gboolean is_sequence = clip->kind == CLI_SOURCE_PIPE || cli_has_suffix(name, ".mjpg") ||
                         cli_has_suffix(name, ".mjpeg");
  return g_atomic_int_get(&clip->is_image) && !is_sequence;
}

GstSample *cli_clip_pull(CliClip *clip, GError **error)
{
  /* Phones append depth and gain maps to a photograph as further JPEG images. */
  if (clip->n_frames > 0 && cli_clip_is_still(clip))
    return NULL;
  GstAppSink *sink = GST_APP_SINK(clip->video_sink);
  while (!cli_interrupted() && !clip->has_ended) {
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(sink, CLI_POLL_INTERVAL);
    /* The sound may go on after the last picture. */
    gboolean is_drained = !sample && gst_app_sink_is_eos(sink);
    if (!check_bus(clip, is_drained ? CLI_POLL_INTERVAL : 0, error))
      return NULL;
    if (sample && gst_buffer_get_size(gst_sample_get_buffer(sample)) > 0) {
      clip->n_frames++;
      return g_steal_pointer(&sample);
    }
  }
  if (clip->has_ended && clip->n_frames == 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: no frame of it could be decoded",
                clip->setup.name);
  return NULL;
}

gboolean cli_clip_is_live(const CliClip *clip)
{
  return clip->is_live;
}

gboolean cli_clip_has_audio(const CliClip *clip)
{
  return g_atomic_int_get(&clip->has_audio);
}

gint64 cli_clip_get_duration(const CliClip *clip)
{
  gint64 duration;
  return gst_element_query_duration(clip->video_sink, GST_FORMAT_TIME, &duration) ? duration : -1;
}

GstSample *cli_clip_pull_audio(CliClip *clip, GstClockTime until)
{
  gpointer sink = g_atomic_pointer_get(&clip->audio_sink);
  if (sink && !clip->early_audio)
    clip->early_audio = gst_app_sink_try_pull_sample(sink, 0);
  GstClockTime start = clip->early_audio ? cli_media_running_time(clip->early_audio) : 0;
  if (GST_CLOCK_TIME_IS_VALID(start) && start > until)
    return NULL;
  return g_steal_pointer(&clip->early_audio);
}

void cli_clip_free(CliClip *clip)
{
  g_clear_pointer(&clip->early_audio, gst_sample_unref);
  cli_media_free_pipeline(clip->pipeline);
  g_free(clip);
}
