/* cylindertag align: finds the camera's place in the frame of a robot or another tracker. */
#include "cli/measure/object-job.h"
#include "write/world.h"

#define SUMMARY                                                                                    \
  "Finds the camera's place in the frame of a robot or another tracker, for --world. Film the\n"   \
  "arm as it moves the tag about the frame and tilts it every way, for ten seconds or more,\n"     \
  "and log its poses as rows of 'time x y z qx qy qz qw', in metres, on any clock. The camera\n"   \
  "may also ride on the arm, before a tag that stands still."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag align arm.mp4 --log arm.tum --camera camera.yml --diameter 30 -o world.yml\n"     \
  "  cylindertag detect work.mp4 --world world.yml --camera camera.yml --diameter 30"

/* A larger error that is left deserves a warning, mm; and so does a scale that is off by this. */
#define DOUBTFUL_RMS 2.0
#define DOUBTFUL_SCALE 0.015

static void print_report(GVariant *report, gint id)
{
  guint n_frames = 0, n_used = 0;
  gboolean rides = FALSE;
  gdouble camera[3] = {0}, tag[3] = {0}, turn[4] = {0}, scale = cli_report_number(report, "scale");
  g_variant_lookup(report, "frames", "u", &n_frames);
  g_variant_lookup(report, "used", "u", &n_used);
  g_variant_lookup(report, "camera-rides", "b", &rides);
  g_variant_lookup(report, "camera", "(ddd)", &camera[0], &camera[1], &camera[2]);
  g_variant_lookup(report, "tag", "(ddd)", &tag[0], &tag[1], &tag[2]);
  g_variant_lookup(report, "tag-quaternion", "(dddd)", &turn[0], &turn[1], &turn[2], &turn[3]);
  const gchar *frames[2] = {"in the log's frame", "on the arm"};
  cli_say("Poses:       %u of tag %d's %u are in the log", n_used, id, n_frames);
  cli_say("Clock:       the clip begins at %.4f +- %.4f s of the log's",
          cli_report_number(report, "lag"), cli_report_number(report, "lag-sigma"));
  cli_say("Camera:      (%.2f, %.2f, %.2f) mm %s", camera[0], camera[1], camera[2], frames[rides]);
  cli_say("Tag:         (%.2f, %.2f, %.2f) mm %s, quaternion (%.5f, %.5f, %.5f, %.5f)", tag[0],
          tag[1], tag[2], frames[!rides], turn[0], turn[1], turn[2], turn[3]);
  cli_say("Scale:       the log's lengths are %.3f +- %.3f%% of the pictures'", 100 * scale,
          100 * cli_report_number(report, "scale-sigma"));
  cli_say("Error:       %.3f mm and %.3f degrees RMS, %.3f mm at worst",
          cli_report_number(report, "rms"), cli_report_number(report, "rms-degrees"),
          cli_report_number(report, "worst"));
  if (rides)
    cli_say("The camera rides on the arm, so the world is the frame of the arm's end.");
  if (ABS(scale - 1) > DOUBTFUL_SCALE)
    cli_warn("the two scales differ by more than a printer explains; the world corrects this tag "
             "alone, so check --diameter, --tag-height and --ruler");
  if (cli_report_number(report, "rms") > DOUBTFUL_RMS)
    cli_warn("the error is large; film from closer, move more slowly, and see that neither the tag "
             "nor the camera gives way");
}

static CliStatus align(CliObjectJob *job, const gchar *log_path, const gchar *path)
{
  g_autoptr(GError) error = NULL;
  if (!cli_object_job_open(job, &error))
    return cli_fail(error);
  if (cli_input_get_names(job->input)[1])
    return cli_usage_error("give one INPUT, a video that was filmed while the log was kept");
  if (ctag_output_is_same(path, log_path))
    return cli_usage_error("-o and --log both name %s", path);
  g_autoptr(CtagOutput) output =
      cli_measure_open(path, CLI_CONTENT_WORLD, &job->settings, job->input, &error);
  if (!output)
    return cli_fail(error);
  /* The log is read last, since it may be kept while a camera films. */
  CliStatus status = cli_object_job_read(job);
  if (status != CLI_SUCCESS)
    return status;
  g_autoptr(GVariant) report = NULL;
  g_autoptr(CtagWorld) world =
      ctag_survey_align(job->survey, (guint)job->id, log_path, &report, &error);
  if (!world) {
    cli_spell_flags_in_error(error);
    return cli_fail(error);
  }
  print_report(report, job->id);
  if (!job->settings.camera && job->settings.fov == 0)
    cli_warn("%s goes with a lens that was learnt from this clip alone; for the best poses, give "
             "one --camera to this command and to 'detect'",
             path);
  return cli_measure_save(output, ctag_world_to_text(world));
}

CliStatus cli_align(gint argc, gchar **argv)
{
  g_autofree gchar *output = NULL, *log_path = NULL;
  const GOptionEntry entries[] = {
      {"log", 0, 0, G_OPTION_ARG_FILENAME, &log_path, "The arm's poses, as a TUM trajectory",
       "FILE"},
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output, "The world file to write", "FILE"},
      {NULL},
  };
  g_auto(CliObjectJob) job = {0};
  g_autoptr(GOptionContext) options =
      cli_options_new("INPUT --log FILE -o FILE", SUMMARY, EXAMPLES);
  g_option_context_add_main_entries(options, entries, NULL);
  if (!cli_object_job_parse(&job, options, argv))
    return CLI_USAGE;
  if (!log_path)
    return cli_usage_error("--log is needed, to name the arm's trajectory");
  if (!output)
    return cli_usage_error("-o is needed, to name the world file");
  return align(&job, log_path, output);
}
