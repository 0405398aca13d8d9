#include "cli/measure/object-job.h"

gboolean cli_object_job_parse(CliObjectJob *job, GOptionContext *options, gchar **argv)
{
  cli_measure_add_id_option(options, &job->id,
                            "The tag on the object (default: the one seen most)");
  cli_settings_init(&job->settings, options, CLI_OBJECT_JOB_FLAGS);
  if (!cli_options_parse(options, argv, &job->names) || !cli_settings_check(&job->settings))
    return FALSE;
  if (job->settings.model || job->settings.diameter > 0)
    return TRUE;
  cli_usage_error("--diameter or --model is needed, to give the size");
  return FALSE;
}

gboolean cli_object_job_open(CliObjectJob *job, GError **error)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(job->settings.dictionary, error);
  if (!dictionary || !cli_measure_check_id(job->id, dictionary, error))
    return FALSE;
  job->survey = ctag_survey_new(dictionary);
  job->input = cli_input_new((const gchar *const *)job->names, &job->settings, error);
  return job->input != NULL;
}

/* A mat that is in view and not asked for has tags that are seen more often than the object's. */
static CtagResult *keep_and_count(const CliShot *shots, gpointer data)
{
  CliObjectJob *job = data;
  for (guint i = 0; i < ctag_result_get_n_tags(shots->result); i++) {
    const CtagTag *tag = ctag_result_get_tag(shots->result, i);
    g_array_set_size(job->pose_counts, MAX(job->pose_counts->len, tag->id + 1));
    g_array_index(job->pose_counts, guint, tag->id) += tag->has_pose;
  }
  ctag_survey_add(job->survey, shots->result, NULL);
  return ctag_result_ref(shots->result);
}

CliStatus cli_object_job_read(CliObjectJob *job)
{
  job->pose_counts = g_array_new(FALSE, TRUE, sizeof(guint));
  CliStatus status = cli_measure_read(&job->reading, job->input, NULL, keep_and_count, job);
  if (status != CLI_SUCCESS)
    return status;
  if (job->id == CLI_ANY_ID)
    job->id = (gint)cli_reading_commonest_id(&(CliReading){.id_counts = job->pose_counts});
  g_autoptr(GError) error = NULL;
  if (job->reading.diagnosis.frames_with_pose == 0) {
    g_autofree gchar *reason =
        ctag_diagnosis_explain(ctag_diagnosis_conclude(&job->reading.diagnosis));
    g_set_error_literal(&error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT, reason);
    cli_spell_flags_in_error(error);
  } else {
    cli_reading_check_seen(&job->reading, (guint)job->id, &error);
  }
  return error ? cli_fail(error) : CLI_SUCCESS;
}

void cli_object_job_clear(CliObjectJob *job)
{
  cli_reading_clear(&job->reading);
  g_clear_pointer(&job->pose_counts, g_array_unref);
  g_clear_pointer(&job->survey, ctag_survey_unref);
  g_clear_pointer(&job->input, cli_input_free);
  g_strfreev(job->names);
  cli_settings_clear(&job->settings);
}
