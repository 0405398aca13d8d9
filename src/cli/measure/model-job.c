#include "cli/measure/model-job.h"

#include "print/cutout.h"
#include "write/write.h"

gboolean cli_model_job_check(CliSettings *settings, const gchar *path)
{
  if (!cli_settings_check(settings) || !cli_measure_check_lens(settings))
    return FALSE;
  if (!path)
    cli_usage_error("-o is needed, to name the model file");
  else if (!settings->model && settings->diameter == 0)
    cli_usage_error("--diameter or --model is needed, to give the size");
  else
    return TRUE;
  return FALSE;
}

gboolean cli_model_job_open(CliModelJob *job, const gchar *const *names,
                            const CliSettings *settings, const gchar *path, GError **error)
{
  job->settings = settings;
  job->dictionary = ctag_dictionary_open(settings->dictionary, error);
  if (!job->dictionary)
    return FALSE;
  job->survey = ctag_survey_new(job->dictionary);
  job->model = settings->model ? ctag_model_load(settings->model, error)
                               : ctag_model_new(ctag_dictionary_get_columns(job->dictionary));
  job->input = job->model ? cli_input_new(names, settings, error) : NULL;
  job->output =
      job->input ? cli_measure_open(path, CLI_CONTENT_MODEL, settings, job->input, error) : NULL;
  return job->output != NULL;
}

static CtagResult *keep_result(const CliShot *shots, gpointer survey)
{
  ctag_survey_add(survey, shots->result, NULL);
  return ctag_result_ref(shots->result);
}

CliStatus cli_model_job_read(CliModelJob *job)
{
  return cli_measure_read(&job->reading, job->input, NULL, keep_result, job->survey);
}

gboolean cli_model_job_complete(CliModelJob *job, guint id, GError **error)
{
  const CliSettings *settings = job->settings;
  if (ctag_model_get_anchor(job->model, id, NULL, NULL))
    return TRUE;
  if (settings->diameter == 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "%s has no tag %u; choose among its tags with --id, or give --diameter",
                settings->model, id);
    return FALSE;
  }
  guint n;
  const guint8 *codes = ctag_dictionary_get_codes(job->dictionary, id, &n);
  CtagCutout cutout = {.diameter = settings->diameter,
                       .height = settings->tag_height,
                       .columns = n,
                       .mirrored = settings->mirrored_print};
  if (!ctag_cutout_complete(&cutout, error))
    return FALSE;
  ctag_cutout_add_to_model(&cutout, id, codes, job->model);
  return TRUE;
}

CliStatus cli_model_job_save(CliModelJob *job)
{
  return cli_measure_save(job->output, ctag_model_to_text(job->model));
}

void cli_print_prints(GVariant *report)
{
  g_autoptr(GVariantIter) prints = NULL;
  if (!g_variant_lookup(report, "prints", "aa{sv}", &prints))
    return;
  for (GVariant *print; g_variant_iter_loop(prints, "@a{sv}", &print);) {
    guint id = 0;
    g_variant_lookup(print, "id", "u", &id);
    cli_say("Print:       tag %u is %.2f +- %.2f%% of the way round, %.2f%% of its height, and "
            "%.2f degrees askew",
            id, 100 * cli_report_number(print, "scale"),
            100 * cli_report_number(print, "scale-sigma"),
            100 * cli_report_number(print, "height-scale"), ABS(cli_report_number(print, "skew")));
  }
  cli_say("Scale:       +- %.2f%%, which is part of each error below",
          100 * cli_report_number(report, "size-sigma"));
}

GArray *cli_read_members(const gchar *text, const gchar *separator,
                         const CtagDictionary *dictionary)
{
  g_auto(GStrv) words = g_strsplit(text, separator, -1);
  g_autoptr(GArray) members = g_array_new(FALSE, FALSE, sizeof(guint));
  g_autoptr(GHashTable) named = g_hash_table_new(NULL, NULL);
  for (gchar **word = words; *word; word++) {
    guint64 number;
    if (!g_ascii_string_to_unsigned(g_strstrip(*word), 10, 0,
                                    ctag_dictionary_get_count(dictionary) - 1, &number, NULL) ||
        !g_hash_table_add(named, GUINT_TO_POINTER(number)))
      return NULL;
    guint id = (guint)number;
    g_array_append_val(members, id);
  }
  return g_steal_pointer(&members);
}

gchar *cli_spell_body(const GArray *members)
{
  GString *text = g_string_new(NULL);
  for (guint i = 0; i < members->len; i++)
    g_string_append_printf(text, "%s%u", i ? "+" : "", g_array_index(members, guint, i));
  return g_string_free(text, FALSE);
}

void cli_model_job_clear(CliModelJob *job)
{
  cli_reading_clear(&job->reading);
  g_clear_pointer(&job->survey, ctag_survey_unref);
  g_clear_pointer(&job->output, ctag_output_free);
  g_clear_pointer(&job->input, cli_input_free);
  g_clear_pointer(&job->model, ctag_model_unref);
  g_clear_pointer(&job->dictionary, ctag_dictionary_unref);
}
