#include "cli/base/settings.h"

#include "cli/base/command.h"

#define DEFAULT_DICTIONARY "12c2f"
#define DEFAULT_FOV 60 /* degrees */
/* The ranges of the element's properties. */
#define MAX_LENGTH 1e6 /* mm */
#define MIN_FOV 0.1
#define MAX_FOV 179
#define MAX_THREADS 256

void cli_settings_init(CliSettings *settings, GOptionContext *options, CliFlags flags)
{
  *settings = (CliSettings){.fov = DEFAULT_FOV, .tracking = TRUE, .n_threads = 1, .rotate = TRUE};
  const struct {
    CliFlags group;
    GOptionEntry entry;
  } all[] = {
      {CLI_FLAG_DICTIONARY,
       {"dictionary", 0, 0, G_OPTION_ARG_FILENAME, &settings->dictionary,
        "12c2f (the default), 15c3f or a .marker file", "NAME"}},
      {CLI_FLAG_SIZE,
       {"diameter", 0, 0, G_OPTION_ARG_DOUBLE, &settings->diameter,
        "Of the cylinder that the tag wraps once", "MM"}},
      {CLI_FLAG_SIZE,
       {"tag-height", 0, 0, G_OPTION_ARG_DOUBLE, &settings->tag_height,
        "Of the printed bars (default: 15 bar widths)", "MM"}},
      {CLI_FLAG_MODEL,
       {"model", 0, 0, G_OPTION_ARG_FILENAME, &settings->model,
        "A .model file; for its IDs it overrides --diameter", "FILE"}},
      {CLI_FLAG_CAMERA,
       {"camera", 0, 0, G_OPTION_ARG_FILENAME, &settings->camera,
        "The camera's calibration, from OpenCV, ROS or 'calibrate'", "FILE"}},
      {CLI_FLAG_FOV,
       {"fov", 0, 0, G_OPTION_ARG_DOUBLE, &settings->fov,
        "Horizontal field of view, used without --camera (default 60)", "DEGREES"}},
      {CLI_FLAG_SMOOTHING,
       {"smoothing", 0, 0, G_OPTION_ARG_DOUBLE, &settings->smoothing,
        "Strength of the pose filter, 0 (the default: off) to 1", "S"}},
      {CLI_FLAG_INPUT,
       {"mirrored", 0, 0, G_OPTION_ARG_NONE, &settings->mirrored,
        "The video is flipped left to right"}},
      {CLI_FLAG_INPUT,
       {"no-mirrored", 0, G_OPTION_FLAG_REVERSE | G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_NONE,
        &settings->mirrored, ""}},
      {CLI_FLAG_INPUT,
       {"tracking", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_NONE, &settings->tracking, ""}},
      {CLI_FLAG_INPUT,
       {"no-tracking", 0, G_OPTION_FLAG_REVERSE, G_OPTION_ARG_NONE, &settings->tracking,
        "Search every frame afresh, with no help from earlier ones"}},
      {CLI_FLAG_INPUT,
       {"n-threads", 0, 0, G_OPTION_ARG_INT, &settings->n_threads,
        "The detector's threads (default 1; 0 uses every core)", "N"}},
      {CLI_FLAG_INPUT,
       {"no-rotate", 0, G_OPTION_FLAG_REVERSE, G_OPTION_ARG_NONE, &settings->rotate,
        "Ignore the rotation noted in a photograph or video"}},
      {CLI_FLAG_INPUT,
       {"capture-size", 0, 0, G_OPTION_ARG_STRING, &settings->capture_size,
        "The frame size to ask of a camera, such as 1280x720", "WxH"}},
  };
  for (guint i = 0; i < G_N_ELEMENTS(all); i++)
    if (flags & all[i].group)
      g_option_context_add_main_entries(options, (GOptionEntry[]){all[i].entry, {NULL}}, NULL);
}

static gboolean check_range(const gchar *flag, gdouble value, gdouble least, gdouble most)
{
  if (value >= least && value <= most)
    return TRUE;
  cli_usage_error("--%s must be from %g to %g, not %g", flag, least, most, value);
  return FALSE;
}

gboolean cli_settings_get_capture_size(const CliSettings *settings, gint *width, gint *height)
{
  g_auto(GStrv) parts = g_strsplit(settings->capture_size ? settings->capture_size : "", "x", 2);
  gint64 sides[2];
  if (g_strv_length(parts) != 2)
    return FALSE;
  for (guint i = 0; i < 2; i++)
    if (!g_ascii_string_to_signed(parts[i], 10, 1, CTAG_MAX_IMAGE_SIDE, &sides[i], NULL))
      return FALSE;
  *width = (gint)sides[0];
  *height = (gint)sides[1];
  return TRUE;
}

gboolean cli_settings_check(CliSettings *settings)
{
  if (!settings->dictionary)
    settings->dictionary = g_strdup(DEFAULT_DICTIONARY);
  gint width, height;
  if (settings->capture_size && !cli_settings_get_capture_size(settings, &width, &height)) {
    cli_usage_error("--capture-size must be like 1280x720, not '%s'", settings->capture_size);
    return FALSE;
  }
  return check_range("diameter", settings->diameter, 0, MAX_LENGTH) &&
         check_range("tag-height", settings->tag_height, 0, MAX_LENGTH) &&
         check_range("fov", settings->fov, MIN_FOV, MAX_FOV) &&
         check_range("smoothing", settings->smoothing, 0, 1) &&
         check_range("n-threads", settings->n_threads, 0, MAX_THREADS);
}

GStrv cli_settings_list_files(const CliSettings *settings, const gchar *const *others)
{
  g_autoptr(GStrvBuilder) files = g_strv_builder_new();
  const gchar *named[] = {settings->dictionary, settings->model, settings->camera};
  for (guint i = 0; i < G_N_ELEMENTS(named); i++)
    if (named[i])
      g_strv_builder_add(files, named[i]);
  for (; others && *others; others++)
    g_strv_builder_add(files, g_str_equal(*others, "-") ? "/dev/stdin" : *others);
  return g_strv_builder_end(files);
}

void cli_settings_clear(CliSettings *settings)
{
  g_free(settings->dictionary);
  g_free(settings->model);
  g_free(settings->camera);
  g_free(settings->capture_size);
}
