#include "cli/request.h"

#include "cli/sink/sink.h"

void cli_request_add_options(CliRequest *request, GOptionContext *options)
{
  const GOptionEntry entries[] = {
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &request->output,
       "Write the results to a .jsonl, .csv or .tum file", "FILE"},
      {"format", 0, 0, G_OPTION_ARG_STRING, &request->format,
       "jsonl, csv, tum or text (default: by the file's suffix)", "FORMAT"},
      {"send", 0, 0, G_OPTION_ARG_STRING_ARRAY, &request->send,
       "Send poses to osc://HOST:PORT, or serve them at igtl://:PORT", "URI"},
      {"overlay", 0, 0, G_OPTION_ARG_FILENAME, &request->overlay,
       "Draw the tags into a .png, .jpg, .mp4, .mov, .mkv or .webm", "FILE"},
      {"show", 0, 0, G_OPTION_ARG_NONE, &request->show, "Draw the tags in a window"},
      {"save-camera", 0, 0, G_OPTION_ARG_FILENAME, &request->save_camera,
       "Write the lens and the shutter as learnt, for --camera", "FILE"},
      {"save-model", 0, 0, G_OPTION_ARG_FILENAME, &request->save_model,
       "Write the prints as learnt, for --model", "FILE"},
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
                 {"--save-model", request->save_model}};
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
  if (request->save_camera || request->save_model)
    return request->save_model ? "--save-model" : "--save-camera";
  if (request->send)
    return "--send";
  return g_str_equal(cli_results_choose_format(request->output, request->format), "tum")
             ? "the tum format"
             : NULL;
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
  if (find_need_of_poses(request) && settings->diameter == 0 && !settings->model)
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
  g_free(request->debug);
  g_free(request->require);
}
