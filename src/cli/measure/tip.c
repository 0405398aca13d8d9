/* cylindertag tip: moves a model's base point to the tip that the object pivots about. */
#include "cli/measure/measure.h"
#include "print/wrap.h"
#include "write/write.h"

#define SUMMARY                                                                                    \
  "Finds the tip of a pen or an instrument, and writes a model whose base point it is, so\n"       \
  "that 'position' is the tip from then on. Fix the camera, rest the tip on one spot, and\n"       \
  "lean the object about 30 degrees in every direction."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag tip swing.mp4 --id 3 --camera camera.yml --diameter 12 -o pen.model\n"            \
  "  cylindertag tip swing.mp4 --camera camera.yml --model shape.model -o pen.model"

/* A tip less certain than this deserves a warning, mm. */
#define DOUBTFUL_SIGMA 0.3

static void keep_result(const CtagShot *shots, gpointer survey)
{
  ctag_survey_add(survey, shots->result, NULL);
}

/* Gives the model the tag as the detector posed it, if that was by --diameter. */
static gboolean complete_model(CtagModel *model, guint id, const CtagDictionary *dictionary,
                               const CliSettings *settings, GError **error)
{
  guint n;
  if (ctag_model_get_corners(model, id, &n))
    return TRUE;
  if (settings->diameter == 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "%s has no tag %u; choose one of its tags with --id, or give --diameter",
                settings->model, id);
    return FALSE;
  }
  const guint8 *codes = ctag_dictionary_get_codes(dictionary, id, &n);
  CtagWrap wrap = {.diameter = settings->diameter, .height = settings->tag_height, .columns = n};
  if (!ctag_wrap_complete(&wrap, error))
    return FALSE;
  ctag_wrap_add_to_model(&wrap, id, codes, model);
  return TRUE;
}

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

static void print_report(const CtagModel *model, guint id, GVariant *report)
{
  gdouble tip[3], axis[3], worst = 0, sigma = cli_report_number(report, "sigma");
  ctag_model_get_anchor(model, id, tip, axis);
  guint n_frames = 0, n_outliers = 0;
  g_autoptr(GVariantIter) views = NULL;
  g_variant_lookup(report, "frames", "u", &n_frames);
  g_variant_lookup(report, "outliers", "u", &n_outliers);
  g_variant_lookup(report, "views", "a(ud)", &views);
  for (gdouble miss; g_variant_iter_next(views, "(ud)", NULL, &miss);)
    worst = MAX(worst, miss);
  cli_say("Tag %u", id);
  cli_say("Poses:       %" G_GSIZE_FORMAT " used, of %u; %u were off the spot",
          g_variant_iter_n_children(views), n_frames, n_outliers);
  cli_say("Swing:       %.1f degrees RMS in the weakest direction",
          cli_report_number(report, "swing"));
  cli_say("Residual:    %.3f mm RMS, %.3f mm at worst", cli_report_number(report, "rms"), worst);
  cli_say("Tip:         (%.3f, %.3f, %.3f) +- %.3f mm, %.2f mm from the tag's centre", tip[0],
          tip[1], tip[2], sigma, distance_from_tag(model, id, vec3_load(tip)));
  if (sigma > DOUBTFUL_SIGMA)
    cli_warn("the tip is uncertain; film from closer, for longer, and swing further");
}

static CtagModel *open_model(const CliSettings *settings, const CtagDictionary *dictionary,
                             GError **error)
{
  return settings->model ? ctag_model_load(settings->model, error)
                         : ctag_model_new(ctag_dictionary_get_columns(dictionary));
}

static CliStatus find_tip(const gchar *const *names, const CliSettings *settings, gint wanted_id,
                          const gchar *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(settings->dictionary, &error);
  if (!dictionary || !cli_measure_check_id(wanted_id, dictionary, &error))
    return cli_fail(error);
  g_autoptr(CtagModel) model = open_model(settings, dictionary, &error);
  g_autoptr(CliInput) input = model ? cli_input_new(names, settings, &error) : NULL;
  g_autoptr(CtagOutput) output = input ? cli_measure_open(path, settings, input, &error) : NULL;
  if (!output)
    return cli_fail(error);

  g_autoptr(CtagSurvey) survey = ctag_survey_new(dictionary);
  g_auto(CliReading) reading = {0};
  CliStatus status = cli_measure_read(&reading, input, NULL, keep_result, survey);
  if (status != CLI_SUCCESS)
    return status;
  guint id = wanted_id == CLI_ANY_ID ? cli_reading_commonest_id(&reading) : (guint)wanted_id;
  g_autoptr(GVariant) report = NULL;
  if (!cli_reading_check_seen(&reading, id, &error) ||
      !complete_model(model, id, dictionary, settings, &error) ||
      !ctag_survey_find_tip(survey, id, model, &report, &error))
    return cli_fail(error);
  print_report(model, id, report);
  return cli_measure_save(output, ctag_model_to_text(model));
}

CliStatus cli_tip(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL;
  gint id;
  gdouble fov = 0;
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The .model file to write", "FILE"},
      {NULL},
  };
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT... -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_measure_add_id_option(options, &id, "The tag on the object (default: the one seen most)");
  cli_measure_add_fov_option(options, &fov);
  cli_settings_init(&settings, options, CLI_FLAG_ALL & ~(CLI_FLAG_FOV | CLI_FLAG_SMOOTHING));
  if (!cli_options_parse(options, argv, &names) || !cli_measure_check_lens(&settings, fov) ||
      !cli_settings_check(&settings))
    return CLI_USAGE;
  if (!output)
    return cli_usage_error("-o is needed, to name the model file");
  if (!settings.model && settings.diameter == 0)
    return cli_usage_error("--diameter or --model is needed, to pose the tag");
  return find_tip((const gchar *const *)names, &settings, id, output);
}
