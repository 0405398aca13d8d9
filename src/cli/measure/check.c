/* cylindertag check: measures the real error of a set-up, on the mat. */
#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "cli/measure/check-plot.h"
#include "cli/measure/object-job.h"

#define SUMMARY                                                                                    \
  "Measures how right the poses are on your own desk. Lay the page of 'print --mat' flat,\n"       \
  "and roll the object to and fro across its middle, or slide a tip that 'tip' has found.\n"       \
  "Its height over the page is then known, and the poses are held against that."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag check /dev/video0 --diameter 30\n"                                                \
  "  cylindertag check slide.mp4 --camera camera.yml --model pen.model --plot errors.svg\n\n"      \
  "Exit status: 0 passed, 1 no verdict, 2 wrong command line, 3 the error is beyond --tolerance."

#define DEFAULT_TOLERANCE 1
/* Errors of one clip go together, so fewer than 95% may be within what honest covariances claim. */
#define HONEST_SHARE 0.8
/* The thickness of the paper hides a smaller error, mm. */
#define LEAST_MEASURABLE 0.15

typedef struct {
  gdouble tolerance;
  gchar *format, *plot;
} Request;

static gchar *advise_on_size(GVariant *report, const CliSettings *settings)
{
  gdouble share = cli_report_number(report, "size-error");
  return g_strdup_printf(
      "the ruler. The tag is taken to be %.1f%% too %s against the mat. %s", 100 * fabs(share),
      share > 0 ? "large" : "small",
      settings->ruler > 0
          ? "Check --diameter and --tag-height, and that both pages were printed at one size."
          : "Measure the pages' 100 mm rulers for --ruler, and check --diameter and --tag-height.");
}

static gchar *advise(GVariant *report, const CliSettings *settings)
{
  const gchar *cause = "";
  g_variant_lookup(report, "cause", "&s", &cause);
  if (cli_report_number(report, "error") < LEAST_MEASURABLE)
    return g_strdup("nothing that this check can show.");
  if (g_str_equal(cause, "ruler"))
    return advise_on_size(report, settings);
  if (g_str_equal(cause, "camera"))
    return g_strdup_printf("the camera. The error changes across the page: tape that flat, and %s.",
                           settings->camera ? "calibrate again with the focus locked"
                                            : "give --camera, from 'cylindertag calibrate'");
  if (g_str_equal(cause, "distance"))
    return g_strdup(
        "the distance. The bars are thin and the poses jitter: bring the camera closer, "
        "or print a taller tag.");
  if (g_str_equal(cause, "light"))
    return g_strdup("the light. The poses jitter: add light, check the focus, and move slowly.");
  return g_strdup("the print. The error changes as the object turns: wrap the tag tightly, with no "
                  "ridge at its seam, or measure the object with 'cylindertag reconstruct'.");
}

static guint count_views(GVariant *report)
{
  g_autoptr(GVariant) views = g_variant_lookup_value(report, "views", NULL);
  return (guint)g_variant_n_children(views);
}

static void print_text(GVariant *report, gint id, const gchar *advice, gdouble tolerance)
{
  guint n_lifted = 0;
  g_variant_lookup(report, "lifted", "u", &n_lifted);
  gdouble height = cli_report_number(report, "height"), error = cli_report_number(report, "error"),
          honest = cli_report_number(report, "honest");
  printf("Tag %d %s over %.0f mm of the mat, in %u frames; %u were off the page\n", id,
         height > 0 ? "rolled" : "slid", cli_report_number(report, "travel"), count_views(report),
         n_lifted);
  printf("Error:       %.2f mm RMS in a height of %.2f mm; %+.2f mm on average, %.2f mm at worst\n",
         error, height, cli_report_number(report, "mean"), cli_report_number(report, "worst"));
  printf("Covariance:  %s: it claimed %.2f mm, and %.0f%% of the errors are within its 95%%\n",
         honest >= HONEST_SHARE ? "honest" : "too confident", cli_report_number(report, "claimed"),
         100 * honest);
  printf("Would help:  %s\n", advice);
  printf("Verdict:     %s the tolerance of %g mm\n",
         error <= tolerance ? "passed, within" : "FAILED, beyond", tolerance);
}

static void print_json(GVariant *report, gint id, const gchar *advice, gdouble tolerance)
{
  static const gchar *const lengths[] = {"error", "mean", "worst", "claimed", "height", "travel"};
  const gchar *cause = "";
  g_variant_lookup(report, "cause", "&s", &cause);
  gdouble honest = cli_report_number(report, "honest");
  printf("{\"passed\": %s, \"id\": %d, \"frames\": %u, \"tolerance_mm\": %g",
         cli_report_number(report, "error") <= tolerance ? "true" : "false", id,
         count_views(report), tolerance);
  for (guint i = 0; i < G_N_ELEMENTS(lengths); i++)
    printf(", \"%s_mm\": %.4f", lengths[i], cli_report_number(report, lengths[i]));
  printf(", \"honest\": %s, \"within_95\": %.3f, \"cause\": \"%s\", \"advice\": \"%s\"}\n",
         honest >= HONEST_SHARE ? "true" : "false", honest, cause, advice);
}

static CliStatus check(CliObjectJob *job, const Request *request)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagOutput) plot = NULL;
  job->settings.world = g_strdup("mat");
  if (cli_object_job_open(job, &error) && request->plot)
    plot = cli_measure_open(request->plot, CLI_CONTENT_RESULTS, &job->settings, job->input, &error);
  if (error)
    return cli_fail(error);
  cli_input_keep_learning(job->input);
  CliStatus status = cli_object_job_read(job);
  if (status != CLI_SUCCESS)
    return status;
  g_autoptr(GVariant) report = NULL;
  if (!ctag_survey_check_heights(job->survey, (guint)job->id, &report, &error)) {
    cli_spell_flags_in_error(error);
    return cli_fail(error);
  }
  g_autofree gchar *advice = advise(report, &job->settings);
  (g_strcmp0(request->format, "json") == 0 ? print_json : print_text)(report, job->id, advice,
                                                                      request->tolerance);
  if (fflush(stdout) != 0) {
    g_set_error(&error, CTAG_ERROR, CTAG_ERROR_IO, "standard output: %s", g_strerror(errno));
    return cli_fail(error);
  }
  if (plot)
    status = cli_measure_save(plot, cli_check_plot(report, request->tolerance));
  return status == CLI_SUCCESS && !(cli_report_number(report, "error") <= request->tolerance)
             ? CLI_NOTHING_FOUND
             : status;
}

static CliStatus check_request(const Request *request)
{
  if (!(request->tolerance > 0 && isfinite(request->tolerance)))
    return cli_usage_error("--tolerance must be millimetres above 0, not %g", request->tolerance);
  if (request->format && !g_strv_contains((const gchar *[]){"text", "json", NULL}, request->format))
    return cli_usage_error("--format must be text or json, not '%s'", request->format);
  if (request->plot && !cli_has_suffix(request->plot, ".svg"))
    return cli_usage_error("--plot writes .svg, not '%s'", request->plot);
  return CLI_SUCCESS;
}

CliStatus cli_check(gint argc, gchar **argv)
{
  g_autofree gchar *format = NULL, *plot = NULL;
  gdouble tolerance = DEFAULT_TOLERANCE;
  const GOptionEntry entries[] = {
      {"tolerance", 0, 0, G_OPTION_ARG_DOUBLE, &tolerance,
       "The largest RMS error that passes (default " G_STRINGIFY(DEFAULT_TOLERANCE) ")", "MM"},
      {"format", 0, 0, G_OPTION_ARG_STRING, &format, "text (the default) or json", "FORMAT"},
      {"plot", 0, 0, G_OPTION_ARG_FILENAME, &plot, "Draw each frame's error in an .svg", "FILE"},
      {NULL},
  };
  g_auto(CliObjectJob) job = {0};
  g_autoptr(GOptionContext) options = cli_options_new("INPUT...", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  if (!cli_object_job_parse(&job, options, argv))
    return CLI_USAGE;
  Request request = {.tolerance = tolerance, .format = format, .plot = plot};
  return check_request(&request) == CLI_SUCCESS ? check(&job, &request) : CLI_USAGE;
}
