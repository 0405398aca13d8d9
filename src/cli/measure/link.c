/* cylindertag link: measures how several tags sit on one rigid tool. */
#include <math.h>

#include "cli/base/progress.h"
#include "cli/measure/model-job.h"

#define SUMMARY                                                                                    \
  "Measures how several tags sit on one rigid tool, and writes the .model with which\n"            \
  "--bodies gives the tool one pose. Film the tool for about ten seconds, turning it once\n"       \
  "round and tilting it, with two tags or more in view at a time. The model's frame is that\n"     \
  "of the first ID."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag link turn.mp4 --id 3,4 --camera camera.yml --diameter 20 -o tool.model\n"         \
  "  cylindertag link turn.mp4 --id 7,8,9 --camera camera.yml --model shapes.model -o tool.model"

/* A member's place less certain than this deserves a warning, mm. */
#define DOUBTFUL_SIGMA 0.3

static GArray *parse_members(const gchar *text, const CtagDictionary *dictionary, GError **error)
{
  g_autoptr(GArray) members = cli_read_members(text, ",", dictionary);
  if (members && members->len >= 2)
    return g_steal_pointer(&members);
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
              "--id must name two or more different tags from 0 to %u, such as 3,4, not '%s'",
              ctag_dictionary_get_count(dictionary) - 1, text);
  return NULL;
}

static void print_report(const CliReading *reading, const GArray *members, GVariant *report)
{
  cli_measure_print_views(reading, report);
  cli_print_prints(report);
  g_autoptr(GVariantIter) links = NULL;
  g_variant_lookup(report, "links", "a(uuudd)", &links);
  guint id, through, n_together;
  gdouble distance, sigma;
  while (g_variant_iter_next(links, "(uuudd)", &id, &through, &n_together, &distance, &sigma)) {
    cli_say("Link:        tag %u is %.3f +- %.3f mm from tag %u, and seen with tag %u in %u frames",
            id, distance, sigma, g_array_index(members, guint, 0), through, n_together);
    if (sigma > hypot(DOUBTFUL_SIGMA, distance * cli_report_number(report, "size-sigma")))
      cli_warn("the place of tag %u is uncertain; film from closer, and turn the tool all the way "
               "round",
               id);
  }
  g_autofree gchar *body = cli_spell_body(members);
  cli_say("Track it with this model and --bodies %s", body);
}

static CliStatus link_tags(const gchar *const *names, const CliSettings *settings, const gchar *ids,
                           const gchar *path)
{
  g_autoptr(GError) error = NULL;
  g_auto(CliModelJob) job = {0};
  if (!cli_model_job_open(&job, names, settings, path, &error))
    return cli_fail(error);
  g_autoptr(GArray) members = parse_members(ids, job.dictionary, &error);
  for (guint i = 0; members && i < members->len && !error; i++)
    cli_model_job_complete(&job, g_array_index(members, guint, i), &error);
  if (!members || error)
    return cli_fail(error);
  CliStatus status = cli_model_job_read(&job);
  if (status != CLI_SUCCESS)
    return status;
  for (guint i = 0; i < members->len; i++)
    if (!cli_reading_check_seen(&job.reading, g_array_index(members, guint, i), &error))
      return cli_fail(error);
  cli_progress(-1, "linking the tags");
  g_autoptr(GVariant) report = NULL;
  if (!ctag_survey_link(job.survey, (const guint *)members->data, members->len, job.model, &report,
                        &error))
    return cli_fail(error);
  print_report(&job.reading, members, report);
  return cli_model_job_save(&job);
}

CliStatus cli_link(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL;
  g_autofree gchar *ids = NULL;
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The .model file to write", "FILE"},
      {"id", 0, 0, G_OPTION_ARG_STRING, &ids, "The tags on the tool, such as 3,4", "LIST"},
      {NULL},
  };
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options =
      cli_options_new("INPUT... --id LIST -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_settings_init(&settings, options, CLI_MODEL_JOB_FLAGS);
  if (!cli_options_parse(options, argv, &names) || !cli_model_job_check(&settings, output))
    return CLI_USAGE;
  if (!ids)
    return cli_usage_error("--id is needed, to name the tags on the tool, such as 3,4");
  return link_tags((const gchar *const *)names, &settings, ids, output);
}
