#include "cli/media/refiner.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#include "cli/base/progress.h"
#include "cli/media/media.h"

/* What the sinks need of a frame beside its result and its pixels. */
typedef struct {
  guint64 number;
  const gchar *source;
  gboolean is_first, is_still, is_local_file;
  gint64 pts, time;
  GstClockTime running_time, duration;
  GstCaps *caps;
} Stub;

struct _CliRefiner {
  CliInput *input, *pictures;
  gboolean is_quiet;
  gboolean has_ended;
  GError *late_error;    /* of the input, which waits until its frames have been given */
  const CliFrame *ahead; /* the first of the next recording, which the input still holds */
  CtagRecording *recording;
  GArray *stubs; /* of that */
  guint n_given;
  CliFrame frame;
};

static void clear_stub(gpointer stub)
{
  gst_caps_unref(((Stub *)stub)->caps);
}

CliRefiner *cli_refiner_new(CliInput *input, CliInput *pictures, gboolean is_quiet)
{
  CliRefiner *refiner = g_new(CliRefiner, 1);
  *refiner = (CliRefiner){.input = input,
                          .pictures = pictures,
                          .is_quiet = is_quiet,
                          .stubs = g_array_new(FALSE, FALSE, sizeof(Stub))};
  g_array_set_clear_func(refiner->stubs, clear_stub);
  cli_input_set_mode(input, CLI_INPUT_RECORDS);
  if (pictures)
    cli_input_set_mode(pictures, CLI_INPUT_ONLY_DECODES);
  return refiner;
}

static void release_frame(CliRefiner *refiner)
{
  g_clear_pointer(&refiner->frame.sample, gst_sample_unref);
  g_clear_pointer(&refiner->frame.result, ctag_result_unref);
}

void cli_refiner_free(CliRefiner *refiner)
{
  release_frame(refiner);
  g_clear_pointer(&refiner->recording, ctag_recording_unref);
  g_clear_error(&refiner->late_error);
  g_array_unref(refiner->stubs);
  g_free(refiner);
}

static gboolean keep_stub(CliRefiner *refiner, const CliFrame *frame, GError **error)
{
  if (frame->is_live || (refiner->pictures && g_str_equal(frame->source, "-"))) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                frame->is_live
                    ? "--refine needs all frames before it gives the first, and %s is live; record "
                      "it to a file, and refine that"
                    : "--refine reads a video twice in order to draw it, which %s (standard input) "
                      "does not allow; save it to a file",
                frame->source);
    return FALSE;
  }
  Stub stub = {.number = frame->number,
               .source = frame->source,
               .is_first = frame->is_first,
               .is_still = frame->is_still,
               .is_local_file = frame->is_local_file,
               .pts = frame->pts,
               .time = ctag_result_get_time(frame->result),
               .running_time = cli_media_running_time(frame->sample),
               .duration = GST_BUFFER_DURATION(gst_sample_get_buffer(frame->sample)),
               .caps = gst_caps_ref(gst_sample_get_caps(frame->sample))};
  g_array_append_val(refiner->stubs, stub);
  if (!refiner->is_quiet)
    cli_progress(cli_input_get_fraction(refiner->input), "reading frame %" G_GUINT64_FORMAT,
                 frame->number);
  return TRUE;
}

/* Reads the frames that share a detector. */
static gboolean read_recording(CliRefiner *refiner, GError **error)
{
  g_clear_pointer(&refiner->recording, ctag_recording_unref);
  g_array_set_size(refiner->stubs, 0);
  refiner->n_given = 0;
  for (;;) {
    const CliFrame *frame = g_steal_pointer(&refiner->ahead);
    if (!frame)
      frame = cli_input_next(refiner->input, &refiner->late_error);
    refiner->has_ended = !frame;
    if (!frame)
      return TRUE;
    CtagRecording *recording = cli_input_get_recording(refiner->input);
    if (!refiner->recording)
      refiner->recording = ctag_recording_ref(recording);
    if (recording != refiner->recording) {
      refiner->ahead = frame;
      return TRUE;
    }
    if (!keep_stub(refiner, frame, error))
      return FALSE;
  }
}

static gboolean refine(CliRefiner *refiner, GError **error)
{
  gdouble done = 0;
  while (refiner->recording && done >= 0 && done < 1) {
    if (!refiner->is_quiet)
      cli_progress(done, "refining");
    done = ctag_recording_refine(refiner->recording, error);
  }
  return done >= 0;
}

static void dress(CliFrame *frame, const Stub *stub, const CliFrame *picture, CtagResult *result)
{
  GstBuffer *buffer =
      picture ? gst_buffer_copy(gst_sample_get_buffer(picture->sample)) : gst_buffer_new();
  GstSegment from_zero;
  gst_segment_init(&from_zero, GST_FORMAT_TIME);
  GST_BUFFER_PTS(buffer) = stub->running_time;
  GST_BUFFER_DURATION(buffer) = stub->duration;
  ctag_result_set_time(result, stub->time);
  gst_buffer_add_cylinder_tag_meta(buffer, result, "cylindertag", FALSE);
  *frame = (CliFrame){
      .number = stub->number,
      .source = stub->source,
      .is_first = stub->is_first,
      .is_still = stub->is_still,
      .is_local_file = stub->is_local_file,
      .has_audio = picture && picture->has_audio,
      .pts = stub->pts,
      .result = result,
      .sample = gst_sample_new(buffer, picture ? gst_sample_get_caps(picture->sample) : stub->caps,
                               &from_zero, NULL)};
  gst_buffer_unref(buffer);
}

const CliFrame *cli_refiner_next(CliRefiner *refiner, GError **error)
{
  release_frame(refiner);
  if (refiner->n_given == refiner->stubs->len && !refiner->has_ended &&
      !(read_recording(refiner, error) && refine(refiner, error)))
    return NULL;
  /* At the end, this hands over the last of the sound. */
  const CliFrame *picture = refiner->pictures ? cli_input_next(refiner->pictures, error) : NULL;
  if (refiner->n_given == refiner->stubs->len && refiner->late_error && !*error)
    g_propagate_error(error, g_steal_pointer(&refiner->late_error));
  if (refiner->n_given == refiner->stubs->len || (refiner->pictures && !picture))
    return NULL;
  CtagResult *result = ctag_recording_next(refiner->recording, error);
  if (!result)
    return NULL;
  dress(&refiner->frame, &g_array_index(refiner->stubs, Stub, refiner->n_given++), picture, result);
  return &refiner->frame;
}

gdouble cli_refiner_get_fraction(const CliRefiner *refiner)
{
  return (gdouble)refiner->n_given / MAX(refiner->stubs->len, 1);
}
