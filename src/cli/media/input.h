/* Reads the command's INPUT words through GStreamer and cylindertagdetect, a frame at a time. */
#pragma once

#include <gst/gst.h>

#include "cli/base/settings.h"

/* Valid until the next call of cli_input_next(). Copy or reference what you keep. */
typedef struct {
  guint64 number;      /* from 0, through all the inputs */
  const gchar *source; /* the file, URI or device that it came from */
  gboolean is_first;   /* of its source */
  gboolean is_still;   /* a photograph or a page, not a frame of a video */
  gboolean is_live;
  gboolean is_local_file;
  gboolean has_audio; /* and someone asked for it */
  gint64 pts;         /* nanoseconds into its source, or -1 */
  CtagResult *result;
  CtagImage image;
  GstSample *sample; /* the same pixels, with the result as metadata */
} CliFrame;

typedef struct _CliInput CliInput;

/* Each name is a video, an image, a folder of images, a URI, a camera, "-" for standard input or
 * "test:PROPERTY=VALUE,..." for the test source. This starts catching Ctrl-C. `settings` must be
 * checked, and outlive the reader. Several readers can run side by side. */
CliInput *cli_input_new(const gchar *const *names, const CliSettings *settings, GError **error);

/* The names, with folders expanded. Outputs must not overwrite these. */
const gchar *const *cli_input_get_names(const CliInput *input);

/* Before the first frame: where the detector writes its stages. Several inputs get a folder each.
 */
void cli_input_set_debug_folder(CliInput *input, const gchar *folder);

/* Before the first frame: the inputs are of one camera and the same objects, so what is learnt from
 * one serves the next. Otherwise each starts with nothing learnt. Tracks never carry over. */
void cli_input_keep_learning(CliInput *input);

typedef enum {
  CLI_INPUT_DETECTS,
  CLI_INPUT_RECORDS,      /* what each detector sees, too */
  CLI_INPUT_ONLY_DECODES, /* so that frames have no result; it names no unreadable input */
} CliInputMode;

/* Before the first frame. */
void cli_input_set_mode(CliInput *input, CliInputMode mode);

/* That of the latest frame, while the input records. */
CtagRecording *cli_input_get_recording(const CliInput *input);

/* Before the first frame: an input that cannot be read is then named, counted and passed over. */
void cli_input_skip_unreadable(CliInput *input);
guint cli_input_count_unreadable(const CliInput *input);

/* Before the first frame: `func` then gets the element's `learnt` at the end, with no `source`, or
 * after each video when several inputs learn apart. */
typedef void (*CliLearntFunc)(const GstStructure *learnt, const gchar *source, gpointer user_data);
void cli_input_set_learnt_func(CliInput *input, CliLearntFunc func, gpointer user_data);

/* Before the first frame: cli_input_next() then hands over the sound up to the frame that it gave
 * last, as raw samples. */
typedef void (*CliAudioFunc)(GstSample *sound, gpointer user_data);
void cli_input_set_audio_func(CliInput *input, CliAudioFunc func, gpointer user_data);

/* NULL at the end and after Ctrl-C, or with `error` set on failure. Warnings are printed. */
const CliFrame *cli_input_next(CliInput *input, GError **error);

/* Ends the reading early, as if the inputs had ended. */
gboolean cli_input_stop(CliInput *input, GError **error);

/* The cylindertagdetect of the latest input, to read what it has learnt. */
GstElement *cli_input_get_detector(const CliInput *input);

/* How much has been read, for cli_progress(): 0 to 1, or negative when unknown. */
gdouble cli_input_get_fraction(const CliInput *input);

void cli_input_free(CliInput *input);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CliInput, cli_input_free)
