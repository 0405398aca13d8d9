/* cylindertag tip: moves a model's base point to the tip that the object pivots about. */
#include "cli/measure/model-job.h"
#include "math/vector.h"

#define SUMMARY                                                                                    \
  "Finds the tip of a pen or an instrument, and writes a model whose base point it is, so\n"       \
  "that 'position' is the tip from then on. Fix the camera, rest the tip on one spot, and\n"       \
  "lean the object about 30 degrees in every direction."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag tip swing.mp4 --id 3 --camera camera.yml --diameter 12 -o pen.model\n"            \
  "  cylindertag tip swing.mp4 --camera camera.yml --model shape.model -o pen.model\n"             \
  "  cylindertag tip swing.mp4 --camera camera.yml --model tool.model --bodies 3+4 -o tip.model"

/* A tip less certain than this, apart from the scale, deserves a warning, mm. */
#define DOUBTFUL_SIGMA 0.3

static gdouble distance_from_tag(const CtagModel *model, guint id, Vec3 tip)
{
  guint n_values, n = 0;
  const gdouble *corners = ctag_model_get_corners(model, id, &n_values);
  Vec3 sum = {0};
  for (gsize column = 0; column < ctag_model_get_columns(model); column++) {
    /* Corners 0 and 4 are diagonally opposite. */
    const gdouble *first = corners + 3 * CTAG_CORNERS_PER_COLUMN * column;
    sum = vec3_add(sum, vec3_lerp(vec3_load(first), vec3_load(first + 3 * 4), 0.5));
    n += ctag_model_has_column(model, id, column);
  }
  return vec3_distance(tip, vec3_scale(sum, 1.0 / MAX(n, 1)));
}

static void print_report(const CtagModel *model, const GArray *members, GVariant *report)
{
  guint id = g_array_index(members, guint, 0);
  gdouble tip[3], axis[3], worst = 0, sigma = cli_report_number(report, "sigma");
  ctag_model_get_anchor(model, id, tip, axis);
  guint n_frames = 0, n_outliers = 0;
  g_autoptr(GVariantIter) views = NULL;
  g_variant_lookup(report, "frames", "u", &n_frames);
  g_variant_lookup(report, "outliers", "u", &n_outliers);
  g_variant_lookup(report, "views", "a(ud)", &views);
  for (gdouble miss; g_variant_iter_next(views, "(ud)", NULL, &miss);)
    worst = MAX(worst, miss);
  g_autofree gchar *name = cli_spell_body(members);
  cli_say("%s %s", members->len > 1 ? "Body" : "Tag", name);
  cli_say("Poses:       %" G_GSIZE_FORMAT " used, of %u; %u were off the spot",
          g_variant_iter_n_children(views), n_frames, n_outliers);
  cli_say("Swing:       %.1f degrees RMS in the weakest direction",
          cli_report_number(report, "swing"));
  cli_measure_print_readout(report);
  cli_print_prints(report);
  cli_say("Residual:    %.3f mm RMS, %.3f mm at worst", cli_report_number(report, "rms"), worst);
  gdouble distance = distance_from_tag(model, id, vec3_load(tip));
  cli_say("Tip:         (%.3f, %.3f, %.3f) +- %.3f mm, %.2f mm from tag %u's centre", tip[0],
          tip[1], tip[2], sigma, distance, id);
  if (sigma > hypot(DOUBTFUL_SIGMA, distance * cli_report_number(report, "size-sigma")))
    cli_warn("the tip is uncertain; film from closer, for longer, swing further, and turn the "
             "object about its axis as it swings");
}

/* The body that has the tag, or else that tag alone. The element has checked --bodies. */
static GArray *list_members(const CliModelJob *job, guint id)
{
  g_auto(GStrv) bodies = g_strsplit(job->settings->bodies ? job->settings->bodies : "", ",", -1);
  for (gchar **body = bodies; *body; body++) {
    g_autoptr(GArray) members = cli_read_members(*body, "+", job->dictionary);
    for (guint i = 0; members && i < members->len; i++)
      if (g_array_index(members, guint, i) == id)
        return g_steal_pointer(&members);
  }
  GArray *alone = g_array_new(FALSE, FALSE, sizeof id);
  return g_array_append_val(alone, id);
}

static CliStatus find_tip(const gchar *const *names, const CliSettings *settings, gint wanted_id,
                          const gchar *path)
{
  g_autoptr(GError) error = NULL;
  g_auto(CliModelJob) job = {0};
  if (!cli_model_job_open(&job, names, settings, path, &error) ||
      !cli_measure_check_id(wanted_id, job.dictionary, &error))
    return cli_fail(error);
  CliStatus status = cli_model_job_read(&job);
  if (status != CLI_SUCCESS)
    return status;
  guint id = wanted_id == CLI_ANY_ID ? cli_reading_commonest_id(&job.reading) : (guint)wanted_id;
  g_autoptr(GArray) members = list_members(&job, id);
  g_autoptr(GVariant) report = NULL;
  if (!cli_reading_check_seen(&job.reading, id, &error) ||
      !cli_model_job_complete(&job, id, &error) ||
      !ctag_survey_find_body_tip(job.survey, (const guint *)members->data, members->len, job.model,
                                 &report, &error))
    return cli_fail(error);
  print_report(job.model, members, report);
  return cli_model_job_save(&job);
}

CliStatus cli_tip(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL;
  gint id;
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The .model file to write", "FILE"},
      {NULL},
  };
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT... -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_measure_add_id_option(options, &id, "The tag on the object (default: the one seen most)");
  cli_settings_init(&settings, options, CLI_MODEL_JOB_FLAGS | CLI_FLAG_BODIES);
  if (!cli_options_parse(options, argv, &names) || !cli_model_job_check(&settings, output))
    return CLI_USAGE;
  if (settings.bodies && !settings.model)
    return cli_usage_error("--bodies needs the --model that 'cylindertag link' makes");
  return find_tip((const gchar *const *)names, &settings, id, output);
}
