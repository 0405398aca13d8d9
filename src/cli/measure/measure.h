/* What reconstruct, link, tip and calibrate share: reading frames, and the table of views. */
#pragma once

#include "cli/base/command.h"
#include "cli/base/overwrite.h"
#include "cli/measure/looks.h"
#include "cli/media/input.h"
#include "diagnose/diagnosis.h"
#include "write/output.h"

/* What was read. Declare `g_auto(CliReading) reading = {0}`. */
typedef struct {
  CtagDiagnosis diagnosis;
  GArray *id_counts;    /* of guint: the frames that show each ID */
  GArray *origins;      /* where the frames came from */
  gboolean is_fleeting; /* some came from a camera, a stream or a pipe */
} CliReading;

/* Reads one input, or two in step, to the end or for a camera until Ctrl-C. Anything but
 * CLI_SUCCESS has been explained; finding no tag at all is a failure. */
CliStatus cli_measure_read(CliReading *reading, CliInput *left, CliInput *right, CliShotFunc func,
                           gpointer user_data);

/* The source of a CliLooks whose `replay` is cli_measure_replay(). */
typedef struct {
  const CliReading *reading;
  const CliInput *inputs[2];
  const CliSettings *settings[2];
} CliRecording;

gboolean cli_measure_replay(gpointer recording, CliShotFunc func, gpointer user_data);

guint cli_reading_count(const CliReading *reading, guint id);
guint cli_reading_commonest_id(const CliReading *reading);
gboolean cli_reading_check_seen(const CliReading *reading, guint id, GError **error);

/* An output that is none of the input's files or the settings', nor another kind of file. */
CtagOutput *cli_measure_open(const gchar *path, CliContent content, const CliSettings *settings,
                             const CliInput *input, GError **error);
/* Takes `text` and puts it in place, unless Ctrl-C came first. */
CliStatus cli_measure_save(CtagOutput *output, gchar *text);

/* Prints a report's "views", how they and their edges were chosen, and its readout. */
void cli_measure_print_views(const CliReading *reading, GVariant *report);

/* Prints nothing when no readout was measured. */
void cli_measure_print_readout(GVariant *report);

/* A report's number of type "d". */
gdouble cli_report_number(GVariant *report, const gchar *key);

/* Adds --id, which leaves `id` at CLI_ANY_ID unless given. */
#define CLI_ANY_ID G_MININT
void cli_measure_add_id_option(GOptionContext *options, gint *id, const gchar *description);
gboolean cli_measure_check_id(gint id, const CtagDictionary *dictionary, GError **error);

/* These commands do not guess a lens unasked. Call it after cli_settings_check(). On FALSE the
 * message is printed: return CLI_USAGE. */
gboolean cli_measure_check_lens(const CliSettings *settings);

void cli_reading_clear(CliReading *reading);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliReading, cli_reading_clear)
