/* What link and tip share: each surveys tags of a given size, and writes a model. */
#pragma once

#include "cli/measure/measure.h"

#define CLI_MODEL_JOB_FLAGS                                                                        \
  (CLI_FLAG_DICTIONARY | CLI_FLAG_SIZE | CLI_FLAG_MODEL | CLI_FLAG_PRINT | CLI_FLAG_CAMERA |       \
   CLI_FLAG_FOV | CLI_FLAG_INPUT)

/* Declare `g_auto(CliModelJob) job = {0}`. */
typedef struct {
  const CliSettings *settings;
  CtagDictionary *dictionary;
  CtagModel *model; /* that of --model, or empty */
  CliInput *input;
  CtagOutput *output;
  CtagSurvey *survey;
  CliReading reading;
} CliModelJob;

/* After parsing. On FALSE the message is printed: return CLI_USAGE. */
gboolean cli_model_job_check(CliSettings *settings, const gchar *path);

gboolean cli_model_job_open(CliModelJob *job, const gchar *const *names,
                            const CliSettings *settings, const gchar *path, GError **error);
/* Fills the survey, as cli_measure_read(). */
CliStatus cli_model_job_read(CliModelJob *job);
/* If the model lacks the tag, gives it the one that --diameter describes. */
gboolean cli_model_job_complete(CliModelJob *job, guint id, GError **error);
CliStatus cli_model_job_save(CliModelJob *job);

/* Prints a report's "prints". */
void cli_print_prints(GVariant *report);
/* Different IDs of the dictionary, in the order given; NULL for any other text. */
GArray *cli_read_members(const gchar *text, const gchar *separator,
                         const CtagDictionary *dictionary);
/* IDs as --bodies takes them. */
gchar *cli_spell_body(const GArray *members);

void cli_model_job_clear(CliModelJob *job);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliModelJob, cli_model_job_clear)
