/* The flags that stand for cylindertagdetect's properties, and for how inputs are read. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

/* Which flags a subcommand takes. */
typedef enum {
  CLI_FLAG_DICTIONARY = 1 << 0,
  CLI_FLAG_SIZE = 1 << 1,  /* --diameter, --tag-height */
  CLI_FLAG_MODEL = 1 << 2, /* --model, --ruler: what is known of a finished print */
  CLI_FLAG_CAMERA = 1 << 3,
  CLI_FLAG_FOV = 1 << 4,
  CLI_FLAG_SMOOTHING = 1 << 5,
  CLI_FLAG_INPUT = 1 << 6, /* --mirrored, --no-tracking, --n-threads, and how inputs are read */
  CLI_FLAG_PRINT = 1 << 7, /* --inverted, --mirrored-print */
  CLI_FLAG_LEARN = 1 << 8,
  CLI_FLAG_READOUT = 1 << 9,
  CLI_FLAG_ROI = 1 << 10,
  CLI_FLAG_IDS = 1 << 11,
  CLI_FLAG_REFERENCE = 1 << 12, /* --reference, --world, --fixed-camera */
  CLI_FLAG_BODIES = 1 << 13,
  CLI_FLAG_START_TIME = 1 << 14,
  CLI_FLAG_ALL = (1 << 15) - 1,
} CliFlags;

#define CLI_MAX_FLAGS 32

/* A number that is 0 or a string that is NULL leaves its property at the element's default. */
typedef struct {
  gchar *dictionary; /* never NULL after cli_settings_check() */
  gdouble diameter;
  gdouble tag_height;
  gdouble ruler;
  gchar *model;
  gboolean inverted;
  gboolean mirrored_print;
  gchar *camera;
  gdouble fov;
  gdouble readout_time;
  gchar *learn;
  gchar *ids;
  gchar *roi;
  gchar *reference;
  gchar *world;
  gboolean fixed_camera;
  gchar *bodies;
  gchar *start_time;
  gdouble smoothing;
  gboolean mirrored;
  gboolean tracking;
  gchar *n_threads;

  gboolean rotate;      /* turn frames upright as the file's metadata asks */
  gboolean deinterlace; /* video that is not marked as interlaced, too */
  gchar *capture_size;  /* WIDTHxHEIGHT, asked of a camera */
  gdouble reconnect;    /* seconds for which to try a live stream again after it drops */

  GStrv cameras;          /* every --camera; `camera` is the first */
  gboolean takes_cameras; /* the subcommand allows one for each input */

  CliFlags groups;
  gchar *numbers[CLI_MAX_FLAGS]; /* as they were typed, until cli_settings_check() reads them */
} CliSettings;

/* Adds the flags. Declare `g_auto(CliSettings) settings = {0}`. */
void cli_settings_init(CliSettings *settings, GOptionContext *options, CliFlags groups);

/* After parsing, and before the numbers are used. On FALSE the message is printed: return
 * CLI_USAGE. */
gboolean cli_settings_check(CliSettings *settings);

/* Fails with a G_OPTION_ERROR when there are several --camera, but not one for each input. */
gboolean cli_settings_check_cameras(const CliSettings *settings, guint n_inputs, GError **error);

/* Then these are the settings of one input. They borrow their strings, and are not to be cleared.
 */
CliSettings cli_settings_of_input(const CliSettings *settings, guint index);

/* Sets the properties of a cylindertagdetect. A value that it refuses is a G_OPTION_ERROR. */
gboolean cli_settings_apply(const CliSettings *settings, GstElement *detector, GError **error);

/* The element's messages quote its properties. This spells each "name" as --name. */
gchar *cli_spell_flags(const gchar *text);
void cli_spell_flags_in_error(GError *error);

/* FALSE when no --capture-size was given. */
gboolean cli_settings_get_capture_size(const CliSettings *settings, gint *width, gint *height);

/* The files that the settings and `others`, INPUT words or NULL, name; for ctag_output_open(). */
GStrv cli_settings_list_files(const CliSettings *settings, const gchar *const *others);

void cli_settings_clear(CliSettings *settings);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliSettings, cli_settings_clear)
