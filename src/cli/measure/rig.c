/* cylindertag rig: the lenses and places of several cameras, from a tag that is waved about. */
#include <math.h>

#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/measure/measure.h"
#include "cli/media/group.h"
#include "pose/camera.h"
#include "write/write.h"

#define SUMMARY                                                                                    \
  "Measures the lens, the shutter and the place of each of 2 to 8 fixed cameras, for\n"            \
  "'detect --rig'. Wave one large tag through the whole space for ten seconds or more,\n"          \
  "tilting and turning it. Recordings may start up to 10 seconds apart. Each camera must\n"        \
  "share part of its view with another. With live cameras, Ctrl-C ends the filming."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag rig /dev/video0 /dev/video2 --diameter 30 -o rig.yml\n"                           \
  "  cylindertag rig a.mp4 b.mp4 --camera a.yml --camera b.yml --diameter 30 -o rig.yml"

/* A place that is in doubt by more than this share of the tag's distance deserves a warning. */
#define DOUBTFUL_PLACE 0.008

static void print_camera(const CtagRig *rig, guint index, const gchar *name, GVariant *report)
{
  const CtagCamera *camera = ctag_rig_get_camera(rig, index);
  const gdouble *covariance = ctag_camera_get_covariance(camera, NULL);
  gdouble k[9], readout[2], rotation[9], t[3],
      place_sigma = cli_report_number(report, "place-sigma");
  guint width, height;
  ctag_camera_get_matrix(camera, k);
  ctag_camera_get_size(camera, &width, &height);
  ctag_camera_get_readout(camera, readout);
  ctag_rig_get_place(rig, index, rotation, t);
  cli_say("Camera %u:    %s, %ux%u; %.0f shared views fit to %.2f px", index, name, width, height,
          cli_report_number(report, "views"), cli_report_number(report, "rms"));
  cli_say(
      "  Lens:      focal length %.1f +- %.1f px, centre %.1f, %.1f +- %.1f px; readout %.1f ms",
      k[0], k[0] * sqrt(covariance[0]), k[2], k[5],
      k[0] * sqrt(covariance[(gsize)CTAG_OPTIC_CENTRE_X * (CTAG_N_OPTICS + 1)]),
      readout[0] + readout[1]);
  if (index == 0)
    return;
  cli_say("  Place:     %.1f mm from the first, +- %.1f mm", hypot(hypot(t[0], t[1]), t[2]),
          place_sigma);
  cli_say("  Clock:     %+.1f +- %.1f ms", 1e3 * cli_report_number(report, "clock"),
          1e3 * cli_report_number(report, "clock-sigma"));
  if (place_sigma > DOUBTFUL_PLACE * cli_report_number(report, "distance"))
    cli_warn("the place of camera %u (%s) is uncertain; wave a larger tag, and through more of "
             "each camera's view",
             index, name);
}

static CliStatus film(CliGroup *group)
{
  g_autoptr(GError) error = NULL;
  gboolean is_live = FALSE;
  for (const CliFrame *frame; (frame = cli_group_next(group, &error));) {
    is_live = frame->is_live;
    cli_progress(cli_input_get_fraction(cli_group_get_first(group)),
                 "frame %" G_GUINT64_FORMAT "%s", frame->number,
                 is_live ? "; Ctrl-C ends the filming" : "");
  }
  cli_progress_clear();
  if (error)
    return cli_fail(error);
  return cli_interrupted() && !is_live ? CLI_INTERRUPTED : CLI_SUCCESS;
}

static CliStatus measure(const gchar *const *names, const CliSettings *settings, const gchar *path)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CliGroup) group = cli_group_new(names, settings, NULL, NULL, &error);
  g_auto(GStrv) files = cli_settings_list_files(settings, names);
  g_autoptr(CtagOutput) output =
      group ? ctag_output_open(path, (const gchar *const *)files, &error) : NULL;
  if (!output || !cli_check_overwrite(path, CLI_CONTENT_RIG, &error))
    return cli_fail(error);
  CliStatus status = film(group);
  if (status != CLI_SUCCESS)
    return status;
  cli_progress(-1, "fitting the cameras");
  g_autoptr(GVariant) report = NULL;
  g_autoptr(CtagRig) rig = cli_group_measure(group, &report, &error);
  if (!rig)
    return cli_fail(error);
  for (guint index = 0; names[index]; index++) {
    g_autoptr(GVariant) part = g_variant_get_child_value(report, index);
    print_camera(rig, index, names[index], part);
  }
  return cli_measure_save(output, ctag_rig_to_text(rig));
}

CliStatus cli_rig(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL;
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The rig file to write", "FILE"},
      {NULL},
  };
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT... -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  cli_settings_init(&settings, options,
                    CLI_FLAG_DICTIONARY | CLI_FLAG_SIZE | CLI_FLAG_MODEL | CLI_FLAG_PRINT |
                        CLI_FLAG_CAMERA | CLI_FLAG_INPUT);
  settings.takes_cameras = TRUE;
  if (!cli_options_parse(options, argv, &names) || !cli_settings_check(&settings))
    return CLI_USAGE;
  if (!output)
    return cli_usage_error("-o is needed, to name the rig file");
  if (settings.diameter == 0 && !settings.model)
    return cli_usage_error("the tag gives the rig its scale, so give --diameter or --model");
  return measure((const gchar *const *)names, &settings, output);
}
