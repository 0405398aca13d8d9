#include "cli/media/clip.h"

#include <gst/app/gstappsink.h>

#include "cli/base/command.h"
#include "cli/media/media.h"
#include "cli/media/source.h"
#include "gst/common/timing.h"

/* Decoded frames that may wait. A live input drops the oldest instead of falling behind. */
#define WAITING_FRAMES 3
#define WAITING_LIVE_FRAMES 2
/* Pieces of an endless picture file that may wait, of some kB each. None can be dropped unread. */
#define WAITING_PIECES 4096

struct _CliClip {
  const gchar *name;
  gboolean with_audio;
  gboolean is_camera;
  gboolean has_start_time; /* which outranks the clock */
  GstElement *pipeline;
  GstElement *converter; /* where raw video goes */
  GstElement *filter, *video_sink;
  gboolean has_ended;     /* the sinks have had everything, and the last frame was pulled */
  GError *problem;        /* reported once the frames before it are pulled */
  GstSample *early_audio; /* pulled before its time */

  /* Set by the streaming threads. */
  gint is_live;
  gint is_endless;
  gint has_seen_type;
  const CliStillFormat *_Atomic still_format;
  gint orientation;
  gint has_video;
  gint has_audio;
  gint lacks_decoder;
  gint n_indexed;
  gpointer audio_sink;
  GstClockTime first_arrival;
};

static gboolean caps_begin_with(const GstCaps *caps, const gchar *prefix)
{
  return gst_caps_get_size(caps) > 0 &&
         g_str_has_prefix(gst_structure_get_name(gst_caps_get_structure(caps, 0)), prefix);
}

static GstPadProbeReturn count_frame(GstPad *pad, GstPadProbeInfo *info, gpointer clip)
{
  g_atomic_int_inc(&((CliClip *)clip)->n_indexed);
  return GST_PAD_PROBE_OK;
}

/* An MP4's demuxer goes by an index, so it gives every frame that was recorded, damaged or not. */
static void count_indexed_frames(CliClip *clip, GstPad *pad, const GstCaps *caps)
{
  g_autoptr(GstPad) target =
      GST_IS_GHOST_PAD(pad) ? gst_ghost_pad_get_target(GST_GHOST_PAD(pad)) : NULL;
  g_autoptr(GstElement) owner = target ? gst_pad_get_parent_element(target) : NULL;
  if (owner && g_str_has_prefix(GST_OBJECT_NAME(owner), "qtdemux") &&
      (caps_begin_with(caps, "video/") || caps_begin_with(caps, "image/")))
    gst_pad_add_probe(target, GST_PAD_PROBE_TYPE_BUFFER, count_frame, clip, NULL);
}

static void go_live(CliClip *clip)
{
  g_object_set(clip->video_sink, "drop", TRUE, "max-buffers", WAITING_LIVE_FRAMES, NULL);
  /* The detector is in another pipeline, and cannot see this one's clock. */
  if (!clip->has_start_time)
    sink_stamp_frames(clip->video_sink);
  g_atomic_int_set(&clip->is_live, TRUE);
}

/* The pictures of an HTTP camera carry no times. */
static GstPadProbeReturn stamp_arrival(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  CliClip *clip = data;
  GstClockTime now = gst_util_get_timestamp();
  clip->first_arrival = clip->first_arrival ? clip->first_arrival : now;
  info->data = gst_buffer_make_writable(info->data);
  GST_BUFFER_PTS(info->data) = now - clip->first_arrival;
  if (!clip->has_start_time)
    frame_set_reference_time(info->data, g_get_real_time() * (gint64)GST_USECOND);
  return GST_PAD_PROBE_OK;
}

/* GStreamer takes all of HTTP for files. A camera sends picture after picture, of no set length. */
static gboolean is_endless(const CliClip *clip, GstPad *pad)
{
  gint64 size;
  return cli_source_classify(clip->name) == CLI_SOURCE_URI &&
         !(gst_pad_query_duration(pad, GST_FORMAT_BYTES, &size) && size > 0);
}

/* Whether decodebin should go on decoding a stream. The first caps are those of the whole file. */
static gboolean on_autoplug_continue(GstElement *bin, GstPad *pad, GstCaps *caps, CliClip *clip)
{
  gboolean is_whole = g_atomic_int_compare_and_exchange(&clip->has_seen_type, FALSE, TRUE);
  if (is_whole && !clip->is_camera && cli_still_format_of_caps(caps)) {
    clip->still_format = cli_still_format_of_caps(caps);
    if (is_endless(clip, pad)) {
      g_object_set(clip->video_sink, "max-buffers", WAITING_PIECES, NULL);
      cli_media_probe_input(clip->video_sink, GST_PAD_PROBE_TYPE_BUFFER, stamp_arrival, clip);
      g_atomic_int_set(&clip->is_endless, TRUE);
    }
    return FALSE;
  }
  if (is_whole && caps_begin_with(caps, "multipart/x-mixed-replace") && is_endless(clip, pad)) {
    go_live(clip);
    cli_media_probe_input(clip->converter, GST_PAD_PROBE_TYPE_BUFFER, stamp_arrival, clip);
  }
  count_indexed_frames(clip, pad, caps);
  return !caps_begin_with(caps, "video/x-bayer") &&
         (clip->with_audio || !caps_begin_with(caps, "audio/"));
}

/* Feeds `pad` to a new element, and that to `next` unless it is NULL. */
static GstElement *attach(CliClip *clip, GstPad *pad, const gchar *description, GstElement *next)
{
  g_autoptr(GError) error = NULL;
  GstElement *element = NULL;
  if (!cli_media_append(clip->pipeline, &element, description, &error)) {
    gst_element_post_message(clip->pipeline,
                             gst_message_new_error(GST_OBJECT(clip->pipeline), error, NULL));
    return NULL;
  }
  if (next)
    gst_element_link(element, next);
  gst_element_sync_state_with_parent(element);
  g_autoptr(GstPad) sink = gst_element_get_static_pad(element, "sink");
  gst_pad_link(pad, sink);
  return element;
}

/* Unless it is given a pool, the bayer2rgb of GStreamer 1.24 and 1.26 makes its buffers a quarter
 * of the size that they need. */
static GstPadProbeReturn offer_pool(GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  GstCaps *caps = NULL;
  GstVideoInfo video;
  if (GST_QUERY_TYPE(info->data) == GST_QUERY_ALLOCATION)
    gst_query_parse_allocation(info->data, &caps, NULL);
  if (!caps || !gst_video_info_from_caps(&video, caps))
    return GST_PAD_PROBE_OK;
  g_autoptr(GstBufferPool) pool = gst_video_buffer_pool_new();
  gst_query_add_allocation_pool(info->data, pool, video.size, 0, 0);
  return GST_PAD_PROBE_HANDLED;
}

static void attach_video(CliClip *clip, GstPad *pad, const GstCaps *caps)
{
  gboolean is_file = cli_clip_get_still_format(clip) != NULL;
  if (is_file)
    gst_element_unlink(clip->filter, clip->video_sink);
  gboolean is_bayer = caps_begin_with(caps, "video/x-bayer");
  if (is_bayer)
    cli_media_probe_input(clip->converter, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, offer_pool, NULL);
  attach(clip, pad, is_bayer ? "bayer2rgb" : "identity",
         is_file ? clip->video_sink : clip->converter);
}

static void on_pad_added(GstElement *bin, GstPad *pad, CliClip *clip)
{
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  if (!caps)
    caps = gst_pad_query_caps(pad, NULL);
  if ((caps_begin_with(caps, "video/x-raw") || caps_begin_with(caps, "video/x-bayer") ||
       cli_clip_get_still_format(clip)) &&
      g_atomic_int_compare_and_exchange(&clip->has_video, FALSE, TRUE)) {
    attach_video(clip, pad, caps);
  } else if (clip->with_audio && caps_begin_with(caps, "audio/x-raw") &&
             g_atomic_int_compare_and_exchange(&clip->has_audio, FALSE, TRUE)) {
    /* It never blocks, or sound that nobody has asked for yet would hold up the pictures. */
    const gchar *sink = "appsink sync=false async=false wait-on-eos=false";
    g_atomic_pointer_set(&clip->audio_sink, attach(clip, pad, sink, NULL));
  } else {
    attach(clip, pad, "fakesink sync=false async=false", NULL);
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

static GstPadProbeReturn note_orientation(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  GstTagList *tags = NULL;
  GstVideoOrientationMethod orientation;
  if (GST_EVENT_TYPE(info->data) == GST_EVENT_TAG)
    gst_event_parse_tag(info->data, &tags);
  if (tags && gst_video_orientation_from_tag(tags, &orientation))
    g_atomic_int_set(&((CliClip *)data)->orientation, orientation);
  return GST_PAD_PROBE_OK;
}

/* A decoder that may leave its rows padded need not copy each frame. */
static GstPadProbeReturn allow_strides(GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  if (GST_QUERY_TYPE(info->data) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_meta(info->data, GST_VIDEO_META_API_TYPE, NULL);
  return GST_PAD_PROBE_HANDLED;
}

static GstPadProbeReturn refuse_to_pull_past_end(GstPad *pad, GstPadProbeInfo *info,
                                                 gpointer unused)
{
  gint64 size;
  gboolean is_past_end =
      gst_pad_peer_query_duration(pad, GST_FORMAT_BYTES, &size) && info->offset >= (guint64)size;
  return is_past_end ? GST_PAD_PROBE_HANDLED : GST_PAD_PROBE_PASS;
}

/* In some versions of gst-libav, its demuxers, as for GIF and NUT, pull for ever at the end of the
 * file. A pull that fails in any other way ends their stream properly. What is pushed to them has
 * no such way out. */
static void on_element_added(GstBin *pipeline, GstBin *bin, GstElement *element, CliClip *clip)
{
  const GstPadProbeType before_pull = GST_PAD_PROBE_TYPE_PULL | GST_PAD_PROBE_TYPE_BLOCK;
  if (!g_str_has_prefix(GST_OBJECT_NAME(element), "avdemux_"))
    return;
  if (cli_source_classify(clip->name) == CLI_SOURCE_FILE)
    cli_media_probe_input(element, before_pull | GST_PAD_PROBE_TYPE_BUFFER, refuse_to_pull_past_end,
                          NULL);
  else
    cli_warn("%s: GStreamer may hang at the end of a stream in this format; prefer Matroska",
             clip->name);
}

static gboolean build(CliClip *clip, const CliSettings *settings, GError **error)
{
  GstElement *bin = clip->pipeline, *tail = NULL;
  GstElement *decoder = cli_source_build(bin, clip->name, settings, error);
  clip->converter = cli_media_append(bin, &tail, "videoconvert", error);
  /* It passes progressive video untouched, and a file may turn interlaced part of the way in. */
  cli_media_append(bin, &tail,
                   settings->deinterlace ? "deinterlace fields=top mode=interlaced"
                                         : "deinterlace fields=top | identity",
                   error);
  cli_media_append(bin, &tail, "videoconvert", error);
  cli_media_append_caps(bin, &tail, cli_media_new_detector_caps(), error);
  clip->filter = tail;
  clip->video_sink =
      cli_media_append(bin, &tail, "appsink sync=false enable-last-sample=false", error);
  if (*error)
    return FALSE;
  g_object_set(clip->video_sink, "max-buffers", WAITING_FRAMES, NULL);
  cli_media_probe_input(clip->converter, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, note_orientation,
                        clip);
  cli_media_probe_input(clip->video_sink, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, allow_strides, clip);
  g_signal_connect(bin, "deep-element-added", G_CALLBACK(on_element_added), clip);
  g_signal_connect(decoder, "autoplug-continue", G_CALLBACK(on_autoplug_continue), clip);
  g_signal_connect(decoder, "pad-added", G_CALLBACK(on_pad_added), clip);
  g_signal_connect(decoder, "unknown-type", G_CALLBACK(on_unknown_type), clip);
  g_signal_connect(decoder, "no-more-pads", G_CALLBACK(on_no_more_pads), clip);
  return TRUE;
}

/* Prints the warnings, and notes the first error and the end. */
static void read_bus(CliClip *clip, GstClockTime wait)
{
  while (!clip->problem && !clip->has_ended) {
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(clip->pipeline), wait,
                                   GST_MESSAGE_ERROR | GST_MESSAGE_WARNING | GST_MESSAGE_EOS);
    if (!message)
      return;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) {
      clip->has_ended = TRUE;
    } else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
      clip->problem = cli_media_explain(message, clip->name);
    } else {
      g_autoptr(GError) warning = cli_media_explain(message, clip->name);
      cli_warn_once(warning->message, "%s", warning->message);
    }
  }
}

static gboolean play(CliClip *clip, GError **error)
{
  GstStateChangeReturn change = gst_element_set_state(clip->pipeline, GST_STATE_PAUSED);
  if (change == GST_STATE_CHANGE_NO_PREROLL)
    go_live(clip);
  if (change != GST_STATE_CHANGE_FAILURE &&
      gst_element_set_state(clip->pipeline, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE)
    return TRUE;
  read_bus(clip, 0);
  if (clip->problem)
    g_propagate_error(error, g_steal_pointer(&clip->problem));
  else
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot read it", clip->name);
  return FALSE;
}

CliClip *cli_clip_start(const gchar *name, const CliSettings *settings, gboolean with_audio,
                        GError **error)
{
  CliClip *clip = g_new(CliClip, 1);
  *clip = (CliClip){
      .name = name,
      .with_audio = with_audio,
      .is_camera = cli_source_classify(name) == CLI_SOURCE_CAMERA,
      .has_start_time = settings->start_time != NULL,
      .pipeline = gst_object_ref_sink(gst_pipeline_new(NULL)),
  };
  GError *problem = NULL;
  if (build(clip, settings, &problem) && play(clip, &problem))
    return clip;
  g_propagate_error(error, problem);
  cli_clip_free(clip);
  return NULL;
}

/* 0 for a demuxer that has given up before it found a stream. */
static gint compare_to_stranded(gconstpointer item, gconstpointer unused)
{
  GstElement *element = g_value_get_object(item);
  g_autoptr(GstPad) sink = gst_element_get_static_pad(element, "sink");
  return !(sink && element->numsrcpads == 0 && gst_pad_get_task_state(sink) == GST_TASK_PAUSED);
}

/* Decodebin loses an error that comes just as it starts a demuxer, and then nothing ever ends. */
static void notice_lost_error(CliClip *clip)
{
  g_autoptr(GstIterator) elements = gst_bin_iterate_recurse(GST_BIN(clip->pipeline));
  g_auto(GValue) found = G_VALUE_INIT;
  if (!gst_iterator_find_custom(elements, compare_to_stranded, &found, NULL))
    return;
  read_bus(clip, CLI_POLL_INTERVAL);
  if (!clip->problem)
    clip->problem = g_error_new(CTAG_ERROR, CTAG_ERROR_IO,
                                "%s: it holds no stream that can be read", clip->name);
}

GstSample *cli_clip_poll(CliClip *clip, GError **error)
{
  GstAppSink *sink = GST_APP_SINK(clip->video_sink);
  g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(sink, CLI_POLL_INTERVAL);
  if (!sample && clip->problem) {
    clip->has_ended = TRUE;
    g_propagate_error(error, g_steal_pointer(&clip->problem));
    return NULL;
  }
  /* The sound may go on after the last picture. */
  read_bus(clip, !sample && gst_app_sink_is_eos(sink) ? CLI_POLL_INTERVAL : 0);
  if (!sample && !g_atomic_int_get(&clip->has_video))
    notice_lost_error(clip);
  gboolean is_empty = !sample || gst_buffer_get_size(gst_sample_get_buffer(sample)) == 0;
  return is_empty ? NULL : g_steal_pointer(&sample);
}

GstBufferList *cli_clip_pull_waiting(CliClip *clip)
{
  GstBufferList *pieces = gst_buffer_list_new();
  for (guint i = 0; i < WAITING_PIECES; i++) {
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(GST_APP_SINK(clip->video_sink), 0);
    if (!sample)
      break;
    gst_buffer_list_add(pieces, gst_buffer_ref(gst_sample_get_buffer(sample)));
  }
  return pieces;
}

gboolean cli_clip_is_endless(const CliClip *clip)
{
  return g_atomic_int_get(&clip->is_endless);
}

gboolean cli_clip_has_ended(const CliClip *clip)
{
  return clip->has_ended;
}

gboolean cli_clip_is_live(const CliClip *clip)
{
  return g_atomic_int_get(&clip->is_live);
}

const CliStillFormat *cli_clip_get_still_format(const CliClip *clip)
{
  return clip->still_format;
}

gboolean cli_clip_has_audio(const CliClip *clip)
{
  return g_atomic_int_get(&clip->has_audio);
}

GstVideoOrientationMethod cli_clip_get_orientation(const CliClip *clip)
{
  return g_atomic_int_get(&clip->orientation);
}

guint cli_clip_count_recorded(const CliClip *clip)
{
  return (guint)g_atomic_int_get(&clip->n_indexed);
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
  g_clear_error(&clip->problem);
  g_free(clip);
}
