/* The flags that stand for cylindertagdetect's properties, and for how inputs are read. */
#pragma once

#include <cylindertag/cylindertag.h>

/* Which flags a subcommand takes. */
typedef enum {
  CLI_FLAG_DICTIONARY = 1 << 0,
  CLI_FLAG_SIZE = 1 << 1, /* --diameter, --tag-height */
  CLI_FLAG_MODEL = 1 << 2,
  CLI_FLAG_CAMERA = 1 << 3,
  CLI_FLAG_FOV = 1 << 4,
  CLI_FLAG_SMOOTHING = 1 << 5,
  CLI_FLAG_INPUT = 1 << 6, /* --mirrored, --no-tracking, --n-threads, --no-rotate, --capture-size */
  CLI_FLAG_ALL = (1 << 7) - 1,
} CliFlags;

typedef struct {
  gchar *dictionary; /* never NULL after cli_settings_check() */
  gdouble diameter;
  gdouble tag_height;
  gchar *model;
  gchar *camera;
  gdouble fov;
  gdouble smoothing;
  gboolean mirrored;
  gboolean tracking;
  gint n_threads;
  gboolean rotate;     /* turn frames upright as the file's metadata asks */
  gchar *capture_size; /* WIDTHxHEIGHT, asked of a camera */
} CliSettings;

/* Sets the element's defaults and adds the flags. Declare `g_auto(CliSettings) settings = {0}`. */
void cli_settings_init(CliSettings *settings, GOptionContext *options, CliFlags flags);

/* After parsing. On FALSE the message is printed: return CLI_USAGE. */
gboolean cli_settings_check(CliSettings *settings);

/* FALSE when no --capture-size was given. */
gboolean cli_settings_get_capture_size(const CliSettings *settings, gint *width, gint *height);

/* The files that the settings name and `others` (or NULL), to hand to ctag_output_open(). */
GStrv cli_settings_list_files(const CliSettings *settings, const gchar *const *others);

void cli_settings_clear(CliSettings *settings);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliSettings, cli_settings_clear)
