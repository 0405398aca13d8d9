#include "cli/request.h"

#include "cli/base/overwrite.h"
#include "cli/sink/sink.h"

void cli_request_add_options(CliRequest *request, GOptionContext *options)
{
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &request->output,
       "Write the results to a .jsonl, .csv, .tum or .mcap file", "FILE"},
      {"format", 0, 0, G_OPTION_ARG_STRING, &request->format,
       "jsonl, csv, tum, mcap or text (default: by the file's suffix)", "FORMAT"},
      {"time-of-day", 0, 0, G_OPTION_ARG_NONE, &request->time_of_day,
       "Give a TUM trajectory's times in seconds since 1970"},
      {"send", 0, 0, G_OPTION_ARG_STRING_ARRAY, &request->send,
       "Send poses to osc://HOST:PORT, or serve them at igtl://:PORT", "URI"},
      {"overlay", 0, 0, G_OPTION_ARG_FILENAME, &request->overlay,
       "Draw the tags into a .png, .jpg, .mp4, .mov, .mkv or .webm", "FILE"},
      {"show", 0, 0, G_OPTION_ARG_NONE, &request->show, "Draw the tags in a window"},
      {"save-camera", 0, 0, G_OPTION_ARG_FILENAME, &request->save_camera,
       "Write the lens and the shutter as learnt, for --camera", "FILE"},
      {"save-model", 0, 0, G_OPTION_ARG_FILENAME, &request->save_model,
       "Write the prints as learnt, for --model", "FILE"},
      {"save-world", 0, 0, G_OPTION_ARG_FILENAME, &request->save_world,
       "Write the camera's place against the mat or the reference, for --world", "FILE"},
      {"refine", 0, 0, G_OPTION_ARG_NONE, &request->refine,
       "Fit each recording as a whole before writing any of its frames"},
      {"rig", 0, 0, G_OPTION_ARG_FILENAME, &request->rig,
       "The inputs run together, as the cameras of this file from 'rig', Kalibr or OpenCV", "FILE"},
      {"keep-learning", 0, 0, G_OPTION_ARG_NONE, &request->keep_learning,
       "The inputs share one camera and the same objects (implied by --save-*)"},
      {"debug", 0, 0, G_OPTION_ARG_FILENAME, &request->debug,
       "Write each stage's picture and timing to a folder", "DIR"},
      {"require", 0, 0, G_OPTION_ARG_STRING, &request->require,
       "Exit with 3 unless some frame has a 'tag', or a 'pose'", "WHAT"},
      {"list-cameras", 0, 0, G_OPTION_ARG_NONE, &request->list_cameras,
       "List the cameras that can be seen, and exit"},
      {"quiet", 'q', 0, G_OPTION_ARG_NONE, &request->quiet, "Print no progress and no summary"},
      {NULL},
  };
  g_option_context_add_main_entries(options, entries, NULL);
}

static gboolean is_standard_output(const gchar *path)
{
  return g_str_equal(path, "-") || g_str_equal(path, "/dev/stdout");
}

static CliStatus check_outputs_differ(const CliRequest *request)
{
  const struct {
    const gchar *flag, *path;
  } outputs[] = {{"-o", request->output ? request->output : "-"},
                 {"--overlay", request->overlay},
                 {"--save-camera", request->save_camera},
                 {"--save-model", request->save_model},
                 {"--save-world", request->save_world}};
  for (guint i = 0; i < G_N_ELEMENTS(outputs); i++) {
    for (guint k = 0; k < i; k++) {
      const gchar *a = outputs[k].path, *b = outputs[i].path;
      if (a && b && (ctag_output_is_same(a, b) || (is_standard_output(a) && is_standard_output(b))))
        return cli_usage_error("%s and %s both name %s", outputs[k].flag, outputs[i].flag, b);
    }
  }
  return CLI_SUCCESS;
}

/* The first option that would give nothing without poses, or NULL. */
static const gchar *find_need_of_poses(const CliRequest *request)
{
  if (request->rig)
    return "--rig";
  if (request->save_camera || request->save_model)
    return request->save_model ? "--save-model" : "--save-camera";
  if (request->send)
    return "--send";
  const gchar *format = cli_results_choose_format(request->output, request->format);
  if (g_str_equal(format, "mcap"))
    return "the mcap format";
  return g_str_equal(format, "tum") ? "the tum format" : NULL;
}

/* `usual` are suffixes, each followed by a space, beside those that promise no format. */
static void doubt_suffix(const gchar *path, const gchar *usual, const gchar *content)
{
  g_autofree gchar *name = g_path_get_basename(path ? path : "");
  const gchar *dot = strrchr(name + 1, '.');
  if (!dot)
    return;
  g_autofree gchar *suffix = g_strconcat(dot, " ", NULL);
  if (!strcasestr(usual, suffix) && !strcasestr(".txt .log .out .dat .tmp ", suffix))
    cli_warn("%s will hold %s, whatever its suffix says", path, content);
}

gboolean cli_request_check_files(const CliRequest *request, GError **error)
{
  if (!cli_check_overwrite(request->output, CLI_CONTENT_RESULTS, error) ||
      !cli_check_overwrite(request->save_camera, CLI_CONTENT_CAMERA, error) ||
      !cli_check_overwrite(request->save_model, CLI_CONTENT_MODEL, error) ||
      !cli_check_overwrite(request->save_world, CLI_CONTENT_WORLD, error))
    return FALSE;
  if (!request->format)
    doubt_suffix(request->output, ".jsonl .ndjson .json .csv .tum .mcap ", "JSON Lines");
  doubt_suffix(request->save_camera, ".yml .yaml ", "OpenCV's YAML");
  doubt_suffix(request->save_world, ".yml .yaml ", "YAML");
  doubt_suffix(request->save_model, ".model ", "a .model file's text");
  return TRUE;
}

CliStatus cli_request_check(const CliRequest *request, const CliSettings *settings)
{
  const gchar *overlay = request->overlay;
  if (overlay && !cli_picture_sink_accepts(overlay) && !cli_video_sink_accepts(overlay))
    return cli_usage_error("--overlay writes .png, .jpg, .mp4, .mov, .mkv or .webm, not '%s'",
                           overlay);
  if (request->require &&
      !g_strv_contains((const gchar *[]){"tag", "pose", NULL}, request->require))
    return cli_usage_error("--require takes 'tag' or 'pose', not '%s'", request->require);
  if (check_outputs_differ(request) != CLI_SUCCESS)
    return CLI_USAGE;
  gboolean keeps =
      request->keep_learning || request->save_camera || request->save_model || request->save_world;
  if (keeps && (request->rig || (settings->cameras && settings->cameras[1])))
    return cli_usage_error("--keep-learning and --save-* are for one camera, so they exclude %s",
                           request->rig ? "--rig" : "a second --camera");
  gboolean has_mat = g_strcmp0(settings->world, "mat") == 0;
  if (request->save_world && !has_mat && !settings->reference)
    return cli_usage_error("--save-world needs --world mat, or --reference");
  if (settings->fixed_camera && !settings->world && !settings->reference)
    return cli_usage_error("--fixed-camera needs --world mat, or --reference");
  if (find_need_of_poses(request) && settings->diameter == 0 && !settings->model && !has_mat)
    return cli_usage_error("%s needs poses, so give --diameter or --model",
                           find_need_of_poses(request));
  return CLI_SUCCESS;
}

void cli_request_clear(CliRequest *request)
{
  g_free(request->output);
  g_free(request->format);
  g_strfreev(request->send);
  g_free(request->overlay);
  g_free(request->save_camera);
  g_free(request->save_model);
  g_free(request->save_world);
  g_free(request->rig);
  g_free(request->debug);
  g_free(request->require);
}
