#include "cli/media/input.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/clip.h"
#include "cli/media/media.h"
#include "cli/media/source.h"
#include "gst/common/picture.h"

/* Sound often outlasts the pictures by a fraction of this. */
#define MAX_MISSING_TIME GST_SECOND

struct _CliInput {
  GStrv names;
  guint n_names;
  guint index; /* of the name being read */
  CliClipSetup setup;
  CliClip *clip;
  gchar *debug_root;
  gchar *debug_folder;
  CliAudioFunc audio_func;
  gpointer audio_data;

  guint64 n_frames;
  CliFrame frame;
  gint64 frame_end; /* when the frame stops showing, nanoseconds */
  Picture picture;  /* mapped while the frame has a sample */
};

CliInput *cli_input_new(const gchar *const *names, const CliSettings *settings, GError **error)
{
  if (!names || !*names) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_FAILED,
                "no INPUT was given: name a video, images, a URI or a camera device");
    return NULL;
  }
  GStrv expanded = cli_source_expand(names, error);
  if (!expanded)
    return NULL;
  CliInput *input = g_new0(CliInput, 1);
  input->names = expanded;
  input->n_names = g_strv_length(expanded);
  input->setup.settings = settings;
  input->setup.warned = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  cli_interrupt_catch();
  return input;
}

const gchar *const *cli_input_get_names(const CliInput *input)
{
  return (const gchar *const *)input->names;
}

void cli_input_set_debug_folder(CliInput *input, const gchar *folder)
{
  g_free(input->debug_root);
  input->debug_root = g_strdup(folder);
}

void cli_input_set_audio_func(CliInput *input, CliAudioFunc func, gpointer user_data)
{
  input->audio_func = func;
  input->audio_data = user_data;
  input->setup.with_audio = func != NULL;
}

static gboolean start_clip(CliInput *input, GError **error)
{
  g_clear_pointer(&input->debug_folder, g_free);
  if (input->debug_root && input->n_names > 1)
    input->debug_folder = g_strdup_printf("%s/input-%u", input->debug_root, input->index);
  else
    input->debug_folder = g_strdup(input->debug_root);
  input->setup.debug_folder = input->debug_folder;
  input->setup.name = input->names[input->index];
  input->clip = cli_clip_start(&input->setup, error);
  return input->clip != NULL;
}

static void deliver_audio(CliInput *input, GstClockTime until)
{
  for (GstSample *sound; (sound = cli_clip_pull_audio(input->clip, until));) {
    input->audio_func(sound, input->audio_data);
    gst_sample_unref(sound);
  }
}

static void release_frame(CliInput *input)
{
  if (input->frame.sample)
    picture_unmap(&input->picture);
  g_clear_pointer(&input->frame.sample, gst_sample_unref);
}

static gint64 stream_time(GstSample *sample)
{
  return (gint64)gst_segment_to_stream_time(gst_sample_get_segment(sample), GST_FORMAT_TIME,
                                            GST_BUFFER_PTS(gst_sample_get_buffer(sample)));
}

static gboolean hold_frame(CliInput *input, GstSample *sample, gboolean is_first, GError **error)
{
  GstBuffer *buffer = gst_sample_get_buffer(sample);
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  GstVideoInfo info;
  if (!meta || !gst_video_info_from_caps(&info, gst_sample_get_caps(sample))) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s: a frame was not examined",
                input->setup.name);
    return FALSE;
  }
  if (!picture_map(&input->picture, &info, buffer, GST_MAP_READ, error))
    return FALSE;
  gboolean is_still = cli_clip_is_still(input->clip);
  input->frame = (CliFrame){
      .number = input->n_frames++,
      .source = input->setup.name,
      .is_first = is_first,
      .is_still = is_still,
      .is_live = cli_clip_is_live(input->clip),
      .has_audio = cli_clip_has_audio(input->clip),
      .pts = is_still ? -1 : stream_time(sample),
      .result = meta->result,
      .image = picture_get_image(&input->picture),
      .sample = gst_sample_ref(sample),
  };
  input->frame_end =
      input->frame.pts +
      (GST_BUFFER_DURATION_IS_VALID(buffer) ? (gint64)GST_BUFFER_DURATION(buffer) : 0);
  return TRUE;
}

/* Some demuxers take the end of a half-copied file for the end of the film. */
static void warn_if_cut_short(const CliInput *input)
{
  gint64 last = input->frame.pts, duration = cli_clip_get_duration(input->clip);
  if (last >= 0 && duration - input->frame_end > MAX_MISSING_TIME)
    cli_warn("%s: the pictures end at %.1f s of %.1f s; the file may be cut short",
             input->setup.name, (gdouble)last / GST_SECOND, (gdouble)duration / GST_SECOND);
}

const CliFrame *cli_input_next(CliInput *input, GError **error)
{
  GstClockTime time = input->frame.sample ? cli_media_running_time(input->frame.sample) : 0;
  if (input->clip)
    deliver_audio(input, time);
  release_frame(input);
  for (; input->index < input->n_names && !cli_interrupted(); input->index++) {
    gboolean is_first = !input->clip;
    if (is_first && !start_clip(input, error))
      return NULL;
    GError *problem = NULL;
    g_autoptr(GstSample) sample = cli_clip_pull(input->clip, &problem);
    if (sample)
      return hold_frame(input, sample, is_first, error) ? &input->frame : NULL;
    if (problem) {
      g_propagate_error(error, problem);
      return NULL;
    }
    if (!cli_interrupted()) {
      deliver_audio(input, GST_CLOCK_TIME_NONE);
      warn_if_cut_short(input);
    }
    g_clear_pointer(&input->clip, cli_clip_free);
  }
  return NULL;
}

gdouble cli_input_get_fraction(const CliInput *input)
{
  gint64 duration = input->clip && input->frame.pts >= 0 ? cli_clip_get_duration(input->clip) : -1;
  if (duration <= 0 && input->n_names == 1)
    return -1;
  gdouble within = duration > 0 ? MIN(1, (gdouble)input->frame.pts / duration) : 0;
  return (input->index + within) / input->n_names;
}

void cli_input_free(CliInput *input)
{
  release_frame(input);
  g_clear_pointer(&input->clip, cli_clip_free);
  g_hash_table_unref(input->setup.warned);
  g_strfreev(input->names);
  g_free(input->debug_root);
  g_free(input->debug_folder);
  g_free(input);
}
