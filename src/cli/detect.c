/* cylindertag detect: from inputs to results, drawn pictures and a summary. */
#include <stdio.h>

#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/media/camera.h"
#include "cli/request.h"
#include "cli/sink/sink.h"
#include "cli/summary.h"

#define SUMMARY                                                                                    \
  "Finds tags and their poses. An INPUT is a video, an image, a folder of images, a URI,\n"        \
  "a camera such as /dev/video0 or libcamera:, - for standard input, or test: for the\n"           \
  "test source. Results go to standard output as JSON Lines, one line a frame. Poses need\n"       \
  "--diameter or --model. Ctrl-C stops early and leaves complete files."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag detect /dev/video0 --diameter 30 --show --format text\n"                          \
  "  cylindertag detect clip.mp4 --diameter 30 --camera camera.yml -o poses.csv --overlay "        \
  "out.mp4\n"                                                                                      \
  "  cylindertag detect /dev/video0 --diameter 30 --reference 0 --send igtl://:18944\n"            \
  "  cylindertag detect test:num-buffers=1 --diameter 30 --overlay out.png\n\n"                    \
  "Exit status: 0 done, 1 failed, 2 wrong command line, 3 --require not met, 130 interrupted."

#define DEBUG_FILE_PATTERN "^/(input-\\d+/)?(timings\\.csv|\\d{6,}-\\d+-.*\\.png)$"

/* The element names the files in the debug folder, and knows of one input at a time. */
static gboolean check_debug_folder(const gchar *folder, const gchar *const *files, GError **error)
{
  g_autofree gchar *root = folder ? realpath(folder, NULL) : NULL;
  for (; root && *files; files++) {
    g_autofree gchar *path = realpath(*files, NULL);
    if (path && g_str_has_prefix(path, root) &&
        g_regex_match_simple(DEBUG_FILE_PATTERN, path + strlen(root), G_REGEX_RAW, 0)) {
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                  "--debug %s could overwrite the input %s; choose another folder", folder, *files);
      return FALSE;
    }
  }
  return TRUE;
}

static void free_sink(gpointer data)
{
  CliSink *sink = data;
  sink->free(sink);
}

static gboolean keep(GPtrArray *sinks, CliSink *sink)
{
  if (sink)
    g_ptr_array_add(sinks, sink);
  return sink != NULL;
}

/* A receiver is the one most in a hurry, and the window, if any, comes last. */
static gboolean open_sinks(GPtrArray *sinks, const CliRequest *request, const CliSettings *settings,
                           CliInput *input, const gchar *const *files, GError **error)
{
  for (gchar **address = request->send; address && *address; address++)
    if (!keep(sinks, cli_network_sink_new(*address, error)))
      return FALSE;
  const gchar *results = request->output ? request->output : "-", *overlay = request->overlay;
  if (!keep(sinks, cli_results_sink_new(results, request->format, files, error)))
    return FALSE;
  if (overlay && !keep(sinks, cli_picture_sink_accepts(overlay)
                                  ? cli_picture_sink_new(overlay, files, error)
                                  : cli_video_sink_new(overlay, files, input, error)))
    return FALSE;
  const gchar *saved[] = {
      [CLI_LEARNT_CAMERA] = request->save_camera, [CLI_LEARNT_MODEL] = request->save_model};
  for (guint kind = 0; kind < G_N_ELEMENTS(saved); kind++)
    if (saved[kind] &&
        !keep(sinks, cli_learnt_sink_new(kind, saved[kind], files, input, settings, error)))
      return FALSE;
  return !request->show || keep(sinks, cli_window_sink_new(error));
}

static gboolean read_frames(CliInput *input, GPtrArray *sinks, CliSummary *summary,
                            gboolean is_quiet, GError **error)
{
  gboolean is_wanted = TRUE;
  for (const CliFrame *frame; is_wanted && (frame = cli_input_next(input, error));) {
    for (guint i = 0; i < sinks->len; i++) {
      CliSink *sink = sinks->pdata[i];
      if (sink->add && !sink->add(sink, frame, error))
        return FALSE;
      is_wanted &= !sink->is_closed;
    }
    cli_summary_add(summary, frame->result, frame->is_live);
    if (!is_quiet)
      cli_progress(cli_input_get_fraction(input), "frame %" G_GUINT64_FORMAT ", tags in view: %u",
                   frame->number, ctag_result_get_n_tags(frame->result));
  }
  cli_progress_clear();
  return !*error && cli_input_stop(input, error);
}

static gboolean close_sinks(GPtrArray *sinks, GError **error)
{
  for (guint i = 0; i < sinks->len; i++) {
    CliSink *sink = sinks->pdata[i];
    if (sink->finish && !sink->finish(sink, error))
      return FALSE;
  }
  for (guint i = 0; i < sinks->len; i++) {
    CliSink *sink = sinks->pdata[i];
    if (sink->commit && !sink->commit(sink, error))
      return FALSE;
  }
  return TRUE;
}

static CliStatus conclude(const CliRequest *request, const CliInput *input, GPtrArray *sinks,
                          const CtagDiagnosis *counts)
{
  if (cli_interrupted())
    return CLI_INTERRUPTED;
  gboolean has_failed = cli_input_count_unreadable(input) > 0;
  for (guint i = 0; i < sinks->len; i++)
    has_failed |= ((CliSink *)sinks->pdata[i])->has_failed;
  if (has_failed)
    return CLI_FAILURE;
  if (!request->require)
    return CLI_SUCCESS;
  gboolean needs_pose = g_str_equal(request->require, "pose");
  guint64 found = needs_pose ? counts->frames_with_pose : counts->frames_with_tags;
  return found > 0 ? CLI_SUCCESS : CLI_NOTHING_FOUND;
}

static void print_summary(const CliSummary *summary, const CliSettings *settings, CliInput *input)
{
  guint n_unreadable = cli_input_count_unreadable(input);
  guint n_inputs = g_strv_length((GStrv)cli_input_get_names(input));
  if (summary->diagnosis.frames > 0 || n_unreadable == 0)
    cli_summary_print(summary, settings);
  if (n_unreadable > 0 && n_inputs > 1)
    cli_say("%u of the %u inputs could not be read.", n_unreadable, n_inputs);
}

static CliStatus detect(const CliRequest *request, const gchar *const *names,
                        const CliSettings *settings)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CliInput) input = cli_input_new(names, settings, &error);
  if (!input)
    return cli_fail(error);
  cli_input_set_debug_folder(input, request->debug);
  cli_input_skip_unreadable(input);
  if (request->keep_learning || request->save_camera || request->save_model)
    cli_input_keep_learning(input);

  g_auto(GStrv) files = cli_settings_list_files(settings, cli_input_get_names(input));
  g_autoptr(GPtrArray) sinks = g_ptr_array_new_with_free_func(free_sink);
  g_auto(CliSummary) summary = {.diagnosis.is_narrowed = settings->ids || settings->roi};
  cli_input_set_learnt_func(input, cli_summary_add_learnt, &summary);
  if (!check_debug_folder(request->debug, (const gchar *const *)files, &error) ||
      !open_sinks(sinks, request, settings, input, (const gchar *const *)files, &error) ||
      !read_frames(input, sinks, &summary, request->quiet, &error))
    return cli_fail(error);
  /* With not one frame read, the old files stay as they are. */
  if (summary.diagnosis.frames > 0 && !close_sinks(sinks, &error))
    return cli_fail(error);

  if (!request->quiet)
    print_summary(&summary, settings, input);
  CliStatus status = conclude(request, input, sinks, &summary.diagnosis);
  if (request->show)
    cli_window_sink_linger(sinks->pdata[sinks->len - 1]);
  return status;
}

static CliStatus list_cameras(void)
{
  g_autofree gchar *cameras = cli_camera_list();
  fputs(cameras, stdout);
  if (!*cameras)
    cli_say("No camera can be seen. Those of a Raspberry Pi need gstreamer1.0-libcamera.");
  return CLI_SUCCESS;
}

CliStatus cli_detect(gint argc, gchar **argv)
{
  g_auto(CliRequest) request = {0};
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT...", SUMMARY, EXAMPLES);
  cli_request_add_options(&request, options);
  cli_settings_init(&settings, options, CLI_FLAG_ALL);
  if (!cli_options_parse(options, argv, &names) || !cli_settings_check(&settings) ||
      cli_request_check(&request, &settings) != CLI_SUCCESS)
    return CLI_USAGE;
  if (request.list_cameras)
    return list_cameras();
  return detect(&request, (const gchar *const *)names, &settings);
}
