/* cylindertag calibrate: a camera's intrinsics from a flat sheet of tags. */
#include "cli/base/progress.h"
#include "cli/measure/measure.h"
#include "write/write.h"

#define SUMMARY                                                                                    \
  "Finds a camera's focal length, principal point and distortion, and writes them as\n"            \
  "OpenCV YAML. Film a flat page of tags, or take about 20 photographs of it, tilted some\n"       \
  "30 degrees in every direction and reaching into the frame's corners. Any layout and\n"          \
  "size of tags will do, as long as their IDs differ."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag print --id 0-11 --diameter 16 -o sheet.pdf\n"                                     \
  "  cylindertag calibrate sheet.mp4 -o camera.yml\n"                                              \
  "  cylindertag calibrate photos/ --fisheye -o camera.yml"

/* Beyond these the answer deserves a warning: the focal length's standard deviation as a share of
 * it, the share of the frame in which tags were seen, and the range of tilts in degrees. */
#define DOUBTFUL_FOCAL_SIGMA 0.002
#define THIN_COVERAGE 0.6
#define NARROW_TILT_RANGE 30

static void print_report(const CliReading *reading, const CtagCamera *camera, GVariant *report)
{
  gdouble k[9], sigma[4] = {0};
  guint width, height, n_distortion;
  ctag_camera_get_matrix(camera, k);
  ctag_camera_get_size(camera, &width, &height);
  g_variant_lookup(report, "sigmas", "(dddd)", &sigma[0], &sigma[1], &sigma[2], &sigma[3]);
  const gdouble *distortion = ctag_camera_get_distortion(camera, &n_distortion);
  g_autoptr(GString) coefficients = g_string_new(NULL);
  for (guint i = 0; i < n_distortion; i++)
    g_string_append_printf(coefficients, " %.5f", distortion[i]);
  gdouble coverage = cli_report_number(report, "coverage");
  gdouble tilt_range = cli_report_number(report, "tilt-range");

  cli_measure_print_views(reading, report);
  cli_say("Spread:      tilts differ by up to %.0f degrees; tags seen in %.0f%% of the %ux%u frame",
          tilt_range, 100 * coverage, width, height);
  cli_say("Focal:       fx %.2f +- %.2f px, fy %.2f +- %.2f px", k[0], sigma[0], k[4], sigma[1]);
  cli_say("Centre:      cx %.2f +- %.2f px, cy %.2f +- %.2f px", k[2], sigma[2], k[5], sigma[3]);
  cli_say("Distortion: %s (%s)", coefficients->str,
          ctag_camera_get_lens(camera) == CTAG_LENS_FISHEYE ? "fisheye k1 to k4"
                                                            : "k1 k2 p1 p2 k3");
  if (sigma[0] > DOUBTFUL_FOCAL_SIGMA * k[0] || tilt_range < NARROW_TILT_RANGE)
    cli_warn("the views are much alike, so the focal length is uncertain; add closer views with "
             "the sheet tilted further");
  if (coverage < THIN_COVERAGE)
    cli_warn("the distortion is a guess where no tag was seen; add views with the sheet in the "
             "frame's corners");
}

static CliStatus calibrate(const gchar *const *names, const CliSettings *settings, CtagLens lens,
                           const gchar *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(settings->dictionary, &error);
  g_autoptr(CliInput) input = dictionary ? cli_input_new(names, settings, &error) : NULL;
  g_autoptr(CtagOutput) output =
      input ? cli_measure_open(path, CLI_CONTENT_CAMERA, settings, input, &error) : NULL;
  if (!output)
    return cli_fail(error);

  g_auto(CliReading) reading = {0};
  CliRecording recording = {&reading, {input}, {settings}};
  g_auto(CliLooks) looks = {
      .dictionary = dictionary, .replay = cli_measure_replay, .source = &recording};
  CliStatus status = cli_measure_read(&reading, input, NULL, cli_looks_add, &looks);
  if (status != CLI_SUCCESS)
    return status;
  cli_progress(-1, "fitting the camera");
  g_autoptr(GVariant) report = NULL;
  g_autoptr(CtagCamera) camera = cli_looks_calibrate(&looks, lens, &report, &error);
  if (!camera)
    return cli_fail(error);
  print_report(&reading, camera, report);
  return cli_measure_save(output, ctag_camera_to_text(camera));
}

CliStatus cli_calibrate(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL;
  gboolean fisheye = FALSE;
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The camera file to write", "FILE"},
      {"fisheye", 0, 0, G_OPTION_ARG_NONE, &fisheye,
       "Fit the equidistant model, for lenses wider than about 120 degrees"},
      {NULL},
  };
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT... -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_settings_init(&settings, options, CLI_FLAG_DICTIONARY | CLI_FLAG_INPUT);
  if (!cli_options_parse(options, argv, &names) || !cli_settings_check(&settings))
    return CLI_USAGE;
  if (!output)
    return cli_usage_error("-o is needed, to name the camera file");
  return calibrate((const gchar *const *)names, &settings,
                   fisheye ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD, output);
}
