/* cylindertag detect: from inputs to results, drawn pictures and a summary. */
#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/media/sink.h"
#include "cli/summary.h"

#define SUMMARY                                                                                    \
  "Finds tags and their poses. An INPUT is a video, an image, a folder of images, a URI,\n"        \
  "a camera such as /dev/video0, - for standard input, or test: for the test source.\n"            \
  "Results go to standard output as JSON Lines, one line a frame. Poses need --diameter\n"         \
  "or --model. Ctrl-C stops early and leaves complete files."
#define EXAMPLES                                                                                   \
  "Examples:\n"                                                                                    \
  "  cylindertag detect /dev/video0 --diameter 30 --show --format text\n"                          \
  "  cylindertag detect clip.mp4 --diameter 30 --camera camera.yml -o poses.csv --overlay "        \
  "out.mp4\n"                                                                                      \
  "  cylindertag detect test:num-buffers=1 --diameter 30 --overlay out.png\n\n"                    \
  "Exit status: 0 done, 1 failed, 2 wrong command line, 3 --require not met, 130 interrupted."

#define DEBUG_FILE_PATTERN "^/(input-\\d+/)?(timings\\.csv|\\d{6,}-\\d+-.*\\.png)$"

typedef struct {
  gchar *output;
  gchar *format;
  gchar *overlay;
  gchar *debug;
  gchar *require;
  gboolean show;
  gboolean quiet;
} Request;

static void request_clear(Request *request)
{
  g_free(request->output);
  g_free(request->format);
  g_free(request->overlay);
  g_free(request->debug);
  g_free(request->require);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Request, request_clear)

static void add_options(GOptionContext *options, Request *request)
{
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &request->output,
       "Write the results to a .jsonl or .csv file", "FILE"},
      {"format", 0, 0, G_OPTION_ARG_STRING, &request->format,
       "jsonl, csv or text (default: by the file's suffix)", "FORMAT"},
      {"overlay", 0, 0, G_OPTION_ARG_FILENAME, &request->overlay,
       "Draw the tags into a .png, .jpg, .mp4, .mov, .mkv or .webm", "FILE"},
      {"show", 0, 0, G_OPTION_ARG_NONE, &request->show, "Draw the tags in a window"},
      {"debug", 0, 0, G_OPTION_ARG_FILENAME, &request->debug,
       "Write each stage's picture and timing to a folder", "DIR"},
      {"require", 0, 0, G_OPTION_ARG_STRING, &request->require,
       "Exit with 3 unless some frame has a 'tag', or a 'pose'", "WHAT"},
      {"quiet", 'q', 0, G_OPTION_ARG_NONE, &request->quiet, "Print no progress and no summary"},
      {NULL},
  };
  g_option_context_add_main_entries(options, entries, NULL);
}

static CliStatus check_request(const Request *request)
{
  const gchar *overlay = request->overlay;
  if (overlay && !cli_picture_sink_accepts(overlay) && !cli_video_sink_accepts(overlay))
    return cli_usage_error("--overlay writes .png, .jpg, .mp4, .mov, .mkv or .webm, not '%s'",
                           overlay);
  if (overlay && request->output && ctag_output_is_same(overlay, request->output))
    return cli_usage_error("-o and --overlay both name %s", overlay);
  if (request->require &&
      !g_strv_contains((const gchar *[]){"tag", "pose", NULL}, request->require))
    return cli_usage_error("--require takes 'tag' or 'pose', not '%s'", request->require);
  return CLI_SUCCESS;
}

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

/* The window, if any, comes last. */
static gboolean open_sinks(GPtrArray *sinks, const Request *request, CliInput *input,
                           const gchar *const *files, GError **error)
{
  const gchar *results = request->output ? request->output : "-", *overlay = request->overlay;
  if (!keep(sinks, cli_results_sink_new(results, request->format, files, error)))
    return FALSE;
  if (overlay && !keep(sinks, cli_picture_sink_accepts(overlay)
                                  ? cli_picture_sink_new(overlay, files, error)
                                  : cli_video_sink_new(overlay, files, input, error)))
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
      if (!sink->add(sink, frame, error))
        return FALSE;
      is_wanted &= !sink->is_closed;
    }
    cli_summary_add(summary, frame->result, frame->is_live);
    if (!is_quiet)
      cli_progress(cli_input_get_fraction(input), "frame %" G_GUINT64_FORMAT ", tags in view: %u",
                   frame->number, ctag_result_get_n_tags(frame->result));
  }
  cli_progress_clear();
  return !*error;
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

static CliStatus conclude(const Request *request, const CtagDiagnosis *counts)
{
  if (cli_interrupted())
    return CLI_INTERRUPTED;
  if (!request->require)
    return CLI_SUCCESS;
  gboolean needs_pose = g_str_equal(request->require, "pose");
  guint64 found = needs_pose ? counts->frames_with_pose : counts->frames_with_tags;
  return found > 0 ? CLI_SUCCESS : CLI_NOTHING_FOUND;
}

static CliStatus detect(const Request *request, const gchar *const *names,
                        const CliSettings *settings)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CliInput) input = cli_input_new(names, settings, &error);
  if (!input)
    return cli_fail(error);
  cli_input_set_debug_folder(input, request->debug);

  g_auto(GStrv) files = cli_settings_list_files(settings, cli_input_get_names(input));
  g_autoptr(GPtrArray) sinks = g_ptr_array_new_with_free_func(free_sink);
  g_auto(CliSummary) summary = {0};
  if (!check_debug_folder(request->debug, (const gchar *const *)files, &error) ||
      !open_sinks(sinks, request, input, (const gchar *const *)files, &error) ||
      !read_frames(input, sinks, &summary, request->quiet, &error))
    return cli_fail(error);
  /* Ctrl-C before the first frame leaves the old files as they are. */
  if (summary.diagnosis.frames > 0 && !close_sinks(sinks, &error))
    return cli_fail(error);

  if (!request->quiet)
    cli_summary_print(&summary);
  CliStatus status = conclude(request, &summary.diagnosis);
  if (request->show)
    cli_window_sink_linger(sinks->pdata[sinks->len - 1]);
  return status;
}

CliStatus cli_detect(gint argc, gchar **argv)
{
  g_auto(Request) request = {0};
  g_auto(CliSettings) settings = {0};
  g_auto(GStrv) names = NULL;
  g_autoptr(GOptionContext) options = cli_options_new("INPUT...", SUMMARY, EXAMPLES);
  add_options(options, &request);
  cli_settings_init(&settings, options, CLI_FLAG_ALL);
  if (!cli_options_parse(options, argv, &names) || !cli_settings_check(&settings) ||
      check_request(&request) != CLI_SUCCESS)
    return CLI_USAGE;
  return detect(&request, (const gchar *const *)names, &settings);
}
