#include "cli/media/input.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/detector.h"
#include "cli/media/media.h"
#include "cli/media/source.h"
#include "gst/common/elements.h"
#include "gst/common/picture.h"

struct _CliInput {
  GStrv names;
  guint n_names;
  const CliSettings *settings;
  CliSettings own_settings; /* of the name being read */
  gchar *debug_root;
  CliInputMode mode;
  gboolean keeps_learning;
  gboolean skips_unreadable;
  CliAudioFunc audio_func;
  gpointer audio_data;
  CliLearntFunc learnt_func;
  gpointer learnt_data;

  guint index; /* of the name being read */
  guint n_unreadable;
  CliReader *reader;
  CliDetector detector;
  gboolean is_detecting; /* the detector has had frames, and has not been finished */

  guint64 n_frames;
  GstVideoOrientationMethod first_orientation;
  GstSample *decoded; /* kept with the frame, so that its buffer goes back to its pool unshared */
  CliFrame frame;
  Picture picture; /* mapped while the frame has a sample */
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
  if (!cli_settings_check_cameras(settings, g_strv_length(expanded), error)) {
    g_strfreev(expanded);
    return NULL;
  }
  CliInput *input = g_new(CliInput, 1);
  *input = (CliInput){expanded, g_strv_length(expanded), settings};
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

void cli_input_keep_learning(CliInput *input)
{
  input->keeps_learning = TRUE;
}

void cli_input_set_mode(CliInput *input, CliInputMode mode)
{
  input->mode = mode;
}

CtagRecording *cli_input_get_recording(const CliInput *input)
{
  return g_object_get_qdata(G_OBJECT(input->detector.element), ELEMENT_RECORDING);
}

void cli_input_skip_unreadable(CliInput *input)
{
  input->skips_unreadable = TRUE;
}

guint cli_input_count_unreadable(const CliInput *input)
{
  return input->n_unreadable;
}

void cli_input_set_audio_func(CliInput *input, CliAudioFunc func, gpointer user_data)
{
  input->audio_func = func;
  input->audio_data = user_data;
}

void cli_input_set_learnt_func(CliInput *input, CliLearntFunc func, gpointer user_data)
{
  input->learnt_func = func;
  input->learnt_data = user_data;
}

GstElement *cli_input_get_detector(const CliInput *input)
{
  return input->detector.element;
}

static gboolean finish_detector(CliInput *input, GError **error)
{
  if (!input->is_detecting)
    return TRUE;
  input->is_detecting = FALSE;
  if (!cli_detector_finish(&input->detector, error))
    return FALSE;
  g_autoptr(GstStructure) learnt = NULL;
  g_object_get(input->detector.element, "learnt", &learnt, NULL);
  gboolean is_of_all = input->keeps_learning || input->n_names == 1;
  if (input->learnt_func && (is_of_all || !input->frame.is_still))
    input->learnt_func(learnt, is_of_all ? NULL : input->frame.source, input->learnt_data);
  return TRUE;
}

static gboolean prepare_detector(CliInput *input, GError **error)
{
  g_autofree gchar *folder = input->debug_root && input->n_names > 1
                                 ? g_strdup_printf("%s/input-%u", input->debug_root, input->index)
                                 : g_strdup(input->debug_root);
  if (input->mode == CLI_INPUT_ONLY_DECODES)
    return TRUE;
  if (input->keeps_learning && input->detector.element) {
    if (folder)
      g_object_set(input->detector.element, "debug-location", folder, NULL);
    return TRUE;
  }
  if (!finish_detector(input, error) ||
      !cli_detector_start(&input->detector, &input->own_settings, folder, error))
    return FALSE;
  if (input->mode == CLI_INPUT_RECORDS)
    g_object_set_qdata_full(G_OBJECT(input->detector.element), ELEMENT_RECORDING,
                            ctag_recording_new(), (GDestroyNotify)ctag_recording_unref);
  return TRUE;
}

static void deliver_audio(CliInput *input, GstClockTime until)
{
  for (GstSample *sound; input->reader && (sound = cli_reader_pull_audio(input->reader, until));) {
    input->audio_func(sound, input->audio_data);
    gst_sample_unref(sound);
  }
}

static void release_frame(CliInput *input)
{
  if (input->frame.sample)
    picture_unmap(&input->picture);
  g_clear_pointer(&input->frame.sample, gst_sample_unref);
  g_clear_pointer(&input->decoded, gst_sample_unref);
}

/* Half a turn keeps a picture's shape, so nothing else would notice. */
static void compare_orientation(CliInput *input, const CliReaderState *state, const gchar *name)
{
  if (input->n_frames == 0)
    input->first_orientation = state->orientation;
  gboolean shares_lens =
      (input->settings->cameras && !input->settings->cameras[1]) || input->keeps_learning;
  if (shares_lens && input->settings->rotate && state->orientation != input->first_orientation)
    cli_warn_once("orientation",
                  "%s is turned upright another way than the first picture, and one calibration "
                  "cannot fit both; --no-rotate leaves them all as the camera stored them",
                  name);
}

static gboolean examine(CliInput *input, const CliReaderState *state, gboolean is_first,
                        GError **error)
{
  const gchar *name = input->names[input->index];
  compare_orientation(input, state, name);
  if (is_first && state->is_live && input->names[input->index + 1])
    cli_warn("%s is live, and %s is read only once that ends. For cameras that run together, see "
             "'cylindertag rig' and --rig",
             name, input->names[input->index + 1]);
  input->is_detecting = input->mode != CLI_INPUT_ONLY_DECODES;
  g_autoptr(GstSample) sample =
      input->is_detecting
          ? cli_detector_examine(&input->detector, input->decoded, state, name, error)
          : gst_sample_ref(input->decoded);
  if (!sample)
    return FALSE;
  GstBuffer *buffer = gst_sample_get_buffer(sample);
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  GstVideoInfo info;
  if ((input->is_detecting && !meta) ||
      !gst_video_info_from_caps(&info, gst_sample_get_caps(sample))) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s: a frame was not examined", name);
    return FALSE;
  }
  if (!picture_map(&input->picture, &info, buffer, GST_MAP_READ, error))
    return FALSE;
  input->frame = (CliFrame){
      .number = input->n_frames++,
      .source = name,
      .is_first = is_first,
      .is_still = state->is_still,
      .is_live = state->is_live,
      .is_local_file = state->is_local_file,
      .has_audio = state->has_audio,
      .pts = cli_media_stream_time(sample),
      .result = meta ? meta->result : NULL,
      .image = picture_get_image(&input->picture),
      .sample = gst_sample_ref(sample),
  };
  return TRUE;
}

/* FALSE at the end of the current input, with `error` set if that input is at fault. */
static gboolean decode(CliInput *input, CliReaderState *state, GError **error)
{
  if (!input->reader)
    input->reader = cli_reader_open(input->names[input->index], &input->own_settings,
                                    input->audio_func != NULL, error);
  input->decoded = input->reader ? cli_reader_pull(input->reader, state, error) : NULL;
  return input->decoded != NULL;
}

/* Takes `problem`. A wrong command line is no input's fault. */
static gboolean pass_over(CliInput *input, GError *problem, GError **error)
{
  if (!input->skips_unreadable || problem->domain == G_OPTION_ERROR) {
    g_propagate_error(error, problem);
    return FALSE;
  }
  if (input->mode != CLI_INPUT_ONLY_DECODES)
    cli_fail(problem);
  g_error_free(problem);
  input->n_unreadable++;
  return TRUE;
}

const CliFrame *cli_input_next(CliInput *input, GError **error)
{
  deliver_audio(input, input->frame.sample ? cli_media_running_time(input->frame.sample) : 0);
  release_frame(input);
  for (; input->index < input->n_names && !cli_interrupted(); input->index++) {
    gboolean is_first = !input->reader;
    if (is_first)
      input->own_settings = cli_settings_of_input(input->settings, input->index);
    if (is_first && !prepare_detector(input, error))
      return NULL;
    CliReaderState state;
    GError *problem = NULL;
    if (decode(input, &state, &problem))
      return examine(input, &state, is_first, error) ? &input->frame : NULL;
    if (problem && !pass_over(input, problem, error))
      return NULL;
    if (!cli_interrupted())
      deliver_audio(input, GST_CLOCK_TIME_NONE);
    g_clear_pointer(&input->reader, cli_reader_free);
  }
  finish_detector(input, error);
  return NULL;
}

gboolean cli_input_stop(CliInput *input, GError **error)
{
  release_frame(input);
  g_clear_pointer(&input->reader, cli_reader_free);
  input->index = input->n_names;
  return finish_detector(input, error);
}

gdouble cli_input_get_fraction(const CliInput *input)
{
  gint64 duration =
      input->reader && input->frame.pts >= 0 ? cli_reader_get_duration(input->reader) : -1;
  if (duration <= 0 && input->n_names == 1)
    return -1;
  gdouble within = duration > 0 ? MIN(1, (gdouble)input->frame.pts / duration) : 0;
  return (input->index + within) / input->n_names;
}

void cli_input_free(CliInput *input)
{
  release_frame(input);
  cli_detector_clear(&input->detector);
  g_clear_pointer(&input->reader, cli_reader_free);
  g_strfreev(input->names);
  g_free(input->debug_root);
  g_free(input);
}
