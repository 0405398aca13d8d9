/* cylindertag detect: from inputs to results, drawn pictures and a summary. */
#include <stdio.h>

#include "cli/base/interrupt.h"
#include "cli/base/progress.h"
#include "cli/media/camera.h"
#include "cli/media/group.h"
#include "cli/media/refiner.h"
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
                           CliInput *input, CliInput *pictures, const gchar *const *files,
                           GError **error)
{
  for (gchar **address = request->send; address && *address; address++)
    if (!keep(sinks, cli_network_sink_new(*address, error)))
      return FALSE;
  const gchar *results = request->output ? request->output : "-", *overlay = request->overlay;
  if (!keep(sinks,
            cli_results_sink_new(results, request->format, request->time_of_day, files, error)))
    return FALSE;
  if (overlay &&
      !keep(sinks, cli_picture_sink_accepts(overlay)
                       ? cli_picture_sink_new(overlay, files, error)
                       : cli_video_sink_new(overlay, files, pictures ? pictures : input, error)))
    return FALSE;
  const gchar *saved[] = {[CLI_LEARNT_CAMERA] = request->save_camera,
                          [CLI_LEARNT_MODEL] = request->save_model,
                          [CLI_LEARNT_WORLD] = request->save_world};
  for (guint kind = 0; kind < G_N_ELEMENTS(saved); kind++)
    if (saved[kind] &&
        !keep(sinks, cli_learnt_sink_new(kind, saved[kind], files, input, settings, error)))
      return FALSE;
  return !request->show || keep(sinks, cli_window_sink_new(input, settings, error));
}

/* Takes `error`. */
static void fail_sink(CliSink *sink, GError *error)
{
  cli_fail(error);
  g_error_free(error);
  sink->has_failed = TRUE;
}

static gboolean give_frame(GPtrArray *sinks, const CliFrame *frame, gboolean *is_wanted)
{
  for (guint i = 0; i < sinks->len; i++) {
    CliSink *sink = sinks->pdata[i];
    GError *error = NULL;
    if (sink->add && !sink->add(sink, frame, &error)) {
      fail_sink(sink, error);
      return FALSE;
    }
    *is_wanted &= !sink->is_closed;
  }
  return TRUE;
}

static const CliFrame *next_frame(CliInput *input, CliRefiner *refiner, CliGroup *group,
                                  GError **error)
{
  if (group)
    return cli_group_next(group, error);
  return refiner ? cli_refiner_next(refiner, error) : cli_input_next(input, error);
}

/* Until the inputs end, or they or a sink fail. The status is that of the inputs. */
static CliStatus read_frames(CliInput *input, CliRefiner *refiner, CliGroup *group,
                             GPtrArray *sinks, CliSummary *summary, gboolean is_quiet)
{
  g_autoptr(GError) error = NULL;
  gboolean is_wanted = TRUE;
  const CliFrame *frame;
  while (is_wanted && (frame = next_frame(input, refiner, group, &error)) &&
         give_frame(sinks, frame, &is_wanted)) {
    cli_summary_add(summary, frame->result, frame->is_live);
    if (!is_quiet)
      cli_progress(refiner ? cli_refiner_get_fraction(refiner) : cli_input_get_fraction(input),
                   "frame %" G_GUINT64_FORMAT ", tags in view: %u", frame->number,
                   ctag_result_get_n_tags(frame->result));
  }
  cli_progress_clear();
  return !error && cli_input_stop(input, &error) ? CLI_SUCCESS : cli_fail(error);
}

static gboolean is_kept(const CliSink *sink)
{
  return !sink->has_failed || sink->has_salvage;
}

/* What was measured may never come again, so one failure costs no other file. */
static void close_sinks(GPtrArray *sinks)
{
  for (guint i = 0; i < sinks->len; i++) {
    CliSink *sink = sinks->pdata[i];
    GError *error = NULL;
    if (is_kept(sink) && sink->finish && !sink->finish(sink, &error))
      fail_sink(sink, g_steal_pointer(&error));
    if (is_kept(sink) && sink->commit && !sink->commit(sink, &error))
      fail_sink(sink, error);
  }
}

static gboolean has_any_failed(const GPtrArray *sinks)
{
  for (guint i = 0; i < sinks->len; i++)
    if (((CliSink *)sinks->pdata[i])->has_failed)
      return TRUE;
  return FALSE;
}

static CliStatus conclude(const CliRequest *request, const CliInput *input, GPtrArray *sinks,
                          const CtagDiagnosis *counts)
{
  if (cli_interrupted())
    return CLI_INTERRUPTED;
  if (cli_input_count_unreadable(input) > 0 || has_any_failed(sinks))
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

static CliGroup *open_rig(const CliRequest *request, const gchar *const *names,
                          const CliSettings *settings, GError **error)
{
  g_autoptr(CtagRig) rig = ctag_rig_load(request->rig, error);
  CliGroup *group = rig ? cli_group_new(names, settings, rig, request->debug, error) : NULL;
  if (group && request->refine)
    cli_group_rehearse(group, request->quiet);
  return group;
}

static GStrv list_files(const CliRequest *request, const gchar *const *names,
                        const CliSettings *settings, const CliInput *input)
{
  g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
  g_strv_builder_addv(builder, (const gchar **)cli_input_get_names(input));
  if (request->rig) {
    g_strv_builder_addv(builder, (const gchar **)names);
    g_strv_builder_add(builder, request->rig);
  }
  g_auto(GStrv) inputs = g_strv_builder_end(builder);
  return cli_settings_list_files(settings, (const gchar *const *)inputs);
}

static CliStatus detect(const CliRequest *request, const gchar *const *names,
                        const CliSettings *settings)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CliGroup) group = request->rig ? open_rig(request, names, settings, &error) : NULL;
  g_autoptr(CliInput) series = request->rig ? NULL : cli_input_new(names, settings, &error);
  CliInput *input = group ? cli_group_get_first(group) : series;
  if (!input)
    return cli_fail(error);
  if (settings->start_time && cli_input_get_names(input)[1])
    return cli_usage_error("--start-time is that of one recording, so give only one INPUT");
  if (series) {
    cli_input_set_debug_folder(input, request->debug);
    cli_input_skip_unreadable(input);
  }
  if (request->keep_learning || request->save_camera || request->save_model || request->save_world)
    cli_input_keep_learning(input);

  g_autoptr(CliInput) pictures = NULL;
  if (series && request->refine && (request->overlay || request->show)) {
    pictures = cli_input_new(names, settings, &error);
    if (!pictures)
      return cli_fail(error);
    cli_input_skip_unreadable(pictures);
  }
  g_autoptr(CliRefiner) refiner =
      series && request->refine ? cli_refiner_new(input, pictures, request->quiet) : NULL;

  g_auto(GStrv) files = list_files(request, names, settings, input);
  g_autoptr(GPtrArray) sinks = g_ptr_array_new_with_free_func(free_sink);
  g_auto(CliSummary) summary = {.diagnosis.is_narrowed = settings->ids || settings->roi};
  if (series)
    cli_input_set_learnt_func(input, cli_summary_add_learnt, &summary);
  if (!check_debug_folder(request->debug, (const gchar *const *)files, &error) ||
      !open_sinks(sinks, request, settings, input, pictures, (const gchar *const *)files, &error) ||
      !cli_request_check_files(request, &error))
    return cli_fail(error);
  CliStatus status = read_frames(input, refiner, group, sinks, &summary, request->quiet);
  /* Before a frame has reached every sink, the old files stay as they are. */
  if (summary.diagnosis.frames > 0)
    close_sinks(sinks);
  else if (status != CLI_SUCCESS || has_any_failed(sinks))
    return status != CLI_SUCCESS ? status : CLI_FAILURE;

  if (!request->quiet)
    print_summary(&summary, settings, input);
  if (!request->quiet && group)
    cli_group_print_shares(group);
  if (status == CLI_SUCCESS)
    status = conclude(request, input, sinks, &summary.diagnosis);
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
  settings.takes_cameras = TRUE;
  if (!cli_options_parse(options, argv, &names) || !cli_settings_check(&settings) ||
      cli_request_check(&request, &settings) != CLI_SUCCESS)
    return CLI_USAGE;
  if (request.list_cameras)
    return list_cameras();
  return detect(&request, (const gchar *const *)names, &settings);
}
