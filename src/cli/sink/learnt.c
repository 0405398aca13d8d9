/* Writes what the detector has learnt as a camera file, a model or a world. */
#include "cli/base/command.h"
#include "cli/sink/sink.h"
#include "write/world.h"
#include "write/write.h"

/* Degrees. At a common field of view, this much is 2% of every distance. */
#define MAX_FOV_SIGMA 1.0

typedef struct _LearntSink {
  CliSink base;
  /* NULL, with the reason said, when nothing was learnt. */
  gchar *(*describe)(const struct _LearntSink *sink, GstElement *detector);
  const CliInput *input;
  const CliSettings *settings;
  gchar *path;
  CtagOutput *output;
} LearntSink;

static gchar *refuse(const LearntSink *sink, const gchar *what, const gchar *needs)
{
  cli_say("%s: %s is not written, since %s. That needs frames with a pose, tracking, and '%s' in "
          "--learn.",
          g_get_prgname(), sink->path, what, needs);
  return NULL;
}

static gchar *describe_camera(const LearntSink *sink, GstElement *detector)
{
  g_autoptr(CtagCamera) camera = NULL;
  g_autoptr(GstStructure) learnt = NULL;
  g_object_get(detector, "learnt-camera", &camera, "learnt", &learnt, NULL);
  gdouble sigma = 0;
  gboolean is_given = sink->settings->camera || sink->settings->fov > 0;
  if (!camera || !(is_given || gst_structure_get_double(learnt, "fov-sigma", &sigma)))
    return refuse(sink, "nothing was learnt of the lens", "lens");
  if (sigma > MAX_FOV_SIGMA)
    cli_warn("the field of view in %s may be %.1f degrees off, so --camera will go on learning it; "
             "film the tag nearer, tilting and moving all over the frame",
             sink->path, sigma);
  return ctag_camera_to_text(camera);
}

static gchar *describe_model(const LearntSink *sink, GstElement *detector)
{
  g_autoptr(CtagModel) model = NULL;
  g_object_get(detector, "learnt-model", &model, NULL);
  return model && ctag_model_get_count(model) > 0 ? ctag_model_to_text(model)
                                                  : refuse(sink, "no print was learnt", "print");
}

static gchar *describe_world(const LearntSink *sink, GstElement *detector)
{
  g_autoptr(CtagWorld) world = NULL;
  g_object_get(detector, "learnt-world", &world, NULL);
  if (!world)
    cli_say("%s: %s is not written, since the %s never had a pose.", g_get_prgname(), sink->path,
            sink->settings->world ? "mat" : "reference");
  else if (!sink->settings->camera && sink->settings->fov == 0)
    cli_warn("%s goes with the lens that was learnt, so use it with the file of --save-camera",
             sink->path);
  return world ? ctag_world_to_text(world) : NULL;
}

static gboolean finish(CliSink *base, GError **error)
{
  LearntSink *sink = (LearntSink *)base;
  g_autofree gchar *text = sink->describe(sink, cli_input_get_detector(sink->input));
  base->has_failed = !text;
  return !text || ctag_output_write(sink->output, text, -1, error);
}

static gboolean commit(CliSink *base, GError **error)
{
  return ctag_output_commit(((LearntSink *)base)->output, error);
}

static void free_sink(CliSink *base)
{
  LearntSink *sink = (LearntSink *)base;
  ctag_output_free(sink->output);
  g_free(sink->path);
  g_free(sink);
}

CliSink *cli_learnt_sink_new(CliLearntKind kind, const gchar *path, const gchar *const *inputs,
                             const CliInput *input, const CliSettings *settings, GError **error)
{
  CtagOutput *output = ctag_output_open(path, inputs, error);
  if (!output)
    return NULL;
  LearntSink *sink = g_new(LearntSink, 1);
  *sink = (LearntSink){
      .base = {.finish = finish, .commit = commit, .free = free_sink},
      .describe = kind == CLI_LEARNT_CAMERA  ? describe_camera
                  : kind == CLI_LEARNT_MODEL ? describe_model
                                             : describe_world,
      .input = input,
      .settings = settings,
      .path = g_strdup(path),
      .output = output,
  };
  return &sink->base;
}
