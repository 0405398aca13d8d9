/* What check and align share: the results of a clip, and the tag that is meant. */
#pragma once

#include "cli/measure/measure.h"

#define CLI_OBJECT_JOB_FLAGS                                                                       \
  (CLI_FLAG_DICTIONARY | CLI_FLAG_SIZE | CLI_FLAG_MODEL | CLI_FLAG_CAMERA | CLI_FLAG_FOV |         \
   CLI_FLAG_INPUT | CLI_FLAG_PRINT | CLI_FLAG_READOUT | CLI_FLAG_ROI | CLI_FLAG_BODIES)

/* Declare `g_auto(CliObjectJob) job = {0}`. */
typedef struct {
  gint id; /* as --id gives it; once it is read, the tag's */
  CliSettings settings;
  GStrv names;
  CliInput *input;
  CtagSurvey *survey;
  CliReading reading;
  GArray *pose_counts; /* of guint, by ID */
} CliObjectJob;

/* Adds the shared options, and parses them all. On FALSE the message is printed: return CLI_USAGE.
 */
gboolean cli_object_job_parse(CliObjectJob *job, GOptionContext *options, gchar **argv);

gboolean cli_object_job_open(CliObjectJob *job, GError **error);

/* Anything but CLI_SUCCESS has been explained. */
CliStatus cli_object_job_read(CliObjectJob *job);

void cli_object_job_clear(CliObjectJob *job);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliObjectJob, cli_object_job_clear)
