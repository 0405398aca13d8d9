#include "cli/base/settings.h"

#include <math.h>

#include "cli/base/command.h"
#include "cli/base/plugin.h"
#include "gst/common/elements.h"

/* Seconds: about what a network camera takes to restart. */
#define DEFAULT_RECONNECT 60

typedef enum {
  TEXT,    /* a gchar * */
  NUMBER,  /* a gdouble */
  SWITCH,  /* a gboolean that --NAME sets */
  UNSWITCH /* a gboolean that --no-NAME clears */
} Kind;

/* A flag has its property's name. Ranges and defaults are the element's alone. */
typedef struct {
  CliFlags group;
  Kind kind;
  const gchar *name;
  gsize offset;
  const gchar *argument, *description;
} Flag;

#define AT(field) offsetof(CliSettings, field)
#define FIELD(type, settings, flag) G_STRUCT_MEMBER(type, settings, (flag)->offset)

static const Flag FLAGS[] = {
    {CLI_FLAG_DICTIONARY, TEXT, "dictionary", AT(dictionary), "NAME",
     "12c2f (the default), 15c3f or a .marker file"},
    {CLI_FLAG_SIZE, NUMBER, "diameter", AT(diameter), "MM",
     "Of the bare object that the tag wraps once"},
    {CLI_FLAG_SIZE, NUMBER, "tag-height", AT(tag_height), "MM",
     "Of the printed bars (default: 15 bar widths)"},
    {CLI_FLAG_MODEL, NUMBER, "ruler", AT(ruler), "MM",
     "What the printed page's 100 mm ruler measures"},
    {CLI_FLAG_MODEL, TEXT, "model", AT(model), "FILE",
     "A .model file; for its IDs it overrides --diameter"},
    {CLI_FLAG_PRINT, SWITCH, "inverted", AT(inverted), NULL, "The bars are light on a dark ground"},
    {CLI_FLAG_PRINT, SWITCH, "mirrored-print", AT(mirrored_print), NULL,
     "The print is a mirror image"},
    {CLI_FLAG_CAMERA, TEXT, "camera", AT(camera), "FILE",
     "The camera's calibration, from 'calibrate', OpenCV, ROS and others"},
    {CLI_FLAG_FOV, NUMBER, "fov", AT(fov), "DEGREES",
     "Horizontal field of view of an ideal lens, in place of --camera"},
    {CLI_FLAG_READOUT, NUMBER, "readout-time", AT(readout_time), "MS",
     "Of a rolling shutter, top row to bottom; negative from the bottom up"},
    {CLI_FLAG_LEARN, TEXT, "learn", AT(learn), "WHAT",
     "What to refine while tracking: print+lens+shutter (the default), or none"},
    {CLI_FLAG_IDS, TEXT, "ids", AT(ids), "LIST", "Report only these tags, such as 1,4,7-9"},
    {CLI_FLAG_ROI, TEXT, "roi", AT(roi), "X,Y,W,H", "Look only in this region of the frame"},
    {CLI_FLAG_REFERENCE, TEXT, "reference", AT(reference), "ID",
     "Also give the poses in this tag's frame"},
    {CLI_FLAG_REFERENCE, TEXT, "world", AT(world), "WHERE",
     "Also give the poses on the mat ('mat'), or in the frame of a world file"},
    {CLI_FLAG_REFERENCE, SWITCH, "fixed-camera", AT(fixed_camera), NULL,
     "Average the mat or the reference, and hold it while it is hidden"},
    {CLI_FLAG_BODIES, TEXT, "bodies", AT(bodies), "GROUPS",
     "Tags on one rigid tool, such as 3+4,7+8+9, with a --model from 'link'"},
    {CLI_FLAG_START_TIME, TEXT, "start-time", AT(start_time), "TIME",
     "Of a recording's first frame, such as 2025-03-14T09:26:53Z"},
    {CLI_FLAG_SMOOTHING, NUMBER, "smoothing", AT(smoothing), "S",
     "Strength of the pose filter, 0 (the default: off) to 1"},
    {CLI_FLAG_INPUT, SWITCH, "mirrored", AT(mirrored), NULL, "The video is flipped left to right"},
    {CLI_FLAG_INPUT, UNSWITCH, "tracking", AT(tracking), NULL,
     "Search every frame afresh, with no help from earlier ones"},
    {CLI_FLAG_INPUT, TEXT, "n-threads", AT(n_threads), "N",
     "The detector's threads (default 1; 0 uses every core)"},
};
G_STATIC_ASSERT(G_N_ELEMENTS(FLAGS) <= CLI_MAX_FLAGS);

static void add_entry(GOptionContext *options, GOptionEntry entry)
{
  g_option_context_add_main_entries(options, (GOptionEntry[]){entry, {NULL}}, NULL);
}

/* Both spellings are taken, and --help shows the one that changes the default. */
static void add_switch(GOptionContext *options, const Flag *flag, gboolean *value)
{
  g_autofree gchar *opposite = g_strconcat("no-", flag->name, NULL);
  gint hide_on = flag->kind == UNSWITCH ? G_OPTION_FLAG_HIDDEN : 0;
  gint hide_off = hide_on ^ G_OPTION_FLAG_HIDDEN;
  *value = flag->kind == UNSWITCH;
  add_entry(options,
            (GOptionEntry){flag->name, 0, hide_on, G_OPTION_ARG_NONE, value, flag->description});
  add_entry(options, (GOptionEntry){g_intern_string(opposite), 0, hide_off | G_OPTION_FLAG_REVERSE,
                                    G_OPTION_ARG_NONE, value, flag->description});
}

static void add_input_flags(GOptionContext *options, CliSettings *settings)
{
  const GOptionEntry entries[] = {
      {"no-rotate", 0, G_OPTION_FLAG_REVERSE, G_OPTION_ARG_NONE, &settings->rotate,
       "Ignore the rotation noted in a photograph or video"},
      {"deinterlace", 0, 0, G_OPTION_ARG_NONE, &settings->deinterlace,
       "The video is interlaced, although it does not say so"},
      {"capture-size", 0, 0, G_OPTION_ARG_STRING, &settings->capture_size,
       "The frame size to ask of a camera, such as 1280x720", "WxH"},
      {"reconnect", 0, 0, G_OPTION_ARG_DOUBLE, &settings->reconnect,
       "How long to retry an RTSP stream that drops (default " G_STRINGIFY(DEFAULT_RECONNECT) ")",
       "SECONDS"},
      {NULL},
  };
  g_option_context_add_main_entries(options, entries, NULL);
}

void cli_settings_init(CliSettings *settings, GOptionContext *options, CliFlags groups)
{
  *settings = (CliSettings){
      .tracking = TRUE, .rotate = TRUE, .reconnect = DEFAULT_RECONNECT, .groups = groups};
  for (guint i = 0; i < G_N_ELEMENTS(FLAGS); i++) {
    const Flag *flag = &FLAGS[i];
    if (!(groups & flag->group))
      continue;
    if (flag->kind == SWITCH || flag->kind == UNSWITCH)
      add_switch(options, flag, &FIELD(gboolean, settings, flag));
    else if (flag->offset == AT(camera))
      add_entry(options, (GOptionEntry){flag->name, 0, 0, G_OPTION_ARG_FILENAME_ARRAY,
                                        &settings->cameras, flag->description, flag->argument});
    else
      add_entry(options, (GOptionEntry){flag->name, 0, 0, G_OPTION_ARG_FILENAME,
                                        flag->kind == NUMBER ? &settings->numbers[i]
                                                             : &FIELD(gchar *, settings, flag),
                                        flag->description, flag->argument});
  }
  if (groups & CLI_FLAG_INPUT)
    add_input_flags(options, settings);
}

/* NULL when the property is to keep its default. */
static gchar *spell_value(const CliSettings *settings, guint index)
{
  const Flag *flag = &FLAGS[index];
  if (flag->kind == TEXT)
    return g_strdup(FIELD(gchar *, settings, flag));
  if (flag->kind != NUMBER) {
    gboolean is_on = FIELD(gboolean, settings, flag);
    return is_on == (flag->kind == UNSWITCH) ? NULL : g_strdup(is_on ? "true" : "false");
  }
  gdouble number = FIELD(gdouble, settings, flag);
  const gchar *typed = settings->numbers[index];
  if (typed && g_ascii_strtod(typed, NULL) == number)
    return g_strdup(typed);
  gchar text[G_ASCII_DTOSTR_BUF_SIZE];
  return number != 0 ? g_strdup(g_ascii_dtostr(text, sizeof text, number)) : NULL;
}

gboolean cli_settings_apply(const CliSettings *settings, GstElement *detector, GError **error)
{
  for (guint i = 0; i < G_N_ELEMENTS(FLAGS); i++) {
    const gchar *name = FLAGS[i].name;
    g_autofree gchar *text = spell_value(settings, i);
    GParamSpec *property = g_object_class_find_property(G_OBJECT_GET_CLASS(detector), name);
    if (text && !cli_property_set(detector, property, text)) {
      g_autofree gchar *range = cli_property_describe(property);
      g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "--%s must be %s, not %s", name,
                  range, text);
      return FALSE;
    }
  }
  return TRUE;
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

static gboolean read_numbers(CliSettings *settings, GError **error)
{
  for (guint i = 0; i < G_N_ELEMENTS(FLAGS); i++) {
    gchar *typed = settings->numbers[i], *end;
    if (!typed)
      continue;
    gdouble number = g_ascii_strtod(typed, &end);
    gboolean is_length = g_str_equal(FLAGS[i].argument, "MM");
    if (end == typed || *end || !isfinite(number) || (is_length && number < 0)) {
      g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "--%s must be %s, not '%s'",
                  FLAGS[i].name, is_length ? "millimetres, such as 32.5" : "a number", typed);
      return FALSE;
    }
    FIELD(gdouble, settings, &FLAGS[i]) = number;
  }
  return TRUE;
}

static gboolean check_input_flags(const CliSettings *settings, GError **error)
{
  gint width, height;
  if (settings->capture_size && !cli_settings_get_capture_size(settings, &width, &height)) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--capture-size must be like 1280x720, not '%s'", settings->capture_size);
    return FALSE;
  }
  if (!(settings->reconnect >= 0)) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--reconnect must be 0 or more seconds, not %g", settings->reconnect);
    return FALSE;
  }
  cli_plugin_load();
  g_autoptr(GstElement) trial =
      gst_object_ref_sink(gst_element_factory_make("cylindertagdetect", NULL));
  return cli_settings_apply(settings, trial, error);
}

gboolean cli_settings_check_cameras(const CliSettings *settings, guint n_inputs, GError **error)
{
  guint n = settings->cameras ? g_strv_length(settings->cameras) : 0;
  if (n <= 1 || n == n_inputs)
    return TRUE;
  g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
              "--camera is given %u times; give it once%s", n,
              settings->takes_cameras ? ", or once for each INPUT in their order" : "");
  return FALSE;
}

CliSettings cli_settings_of_input(const CliSettings *settings, guint index)
{
  CliSettings own = *settings;
  if (own.cameras && own.cameras[1])
    own.camera = own.cameras[index];
  own.cameras = NULL;
  return own;
}

gboolean cli_settings_check(CliSettings *settings)
{
  if (settings->cameras && !settings->camera)
    settings->camera = g_strdup(settings->cameras[0]);
  if (!settings->dictionary)
    settings->dictionary = g_strdup(ELEMENT_DEFAULT_DICTIONARY);
  g_autoptr(GError) error = NULL;
  /* The commands that read no input are spared GStreamer's search for plugins. */
  if (read_numbers(settings, &error) &&
      (settings->takes_cameras || cli_settings_check_cameras(settings, 1, &error)) &&
      (!(settings->groups & CLI_FLAG_INPUT) || check_input_flags(settings, &error)))
    return TRUE;
  cli_fail(error);
  return FALSE;
}

gchar *cli_spell_flags(const gchar *text)
{
  GString *spelt = g_string_new(text);
  for (guint i = 0; i < G_N_ELEMENTS(FLAGS); i++) {
    g_autofree gchar *property = g_strdup_printf("\"%s\"", FLAGS[i].name);
    g_autofree gchar *flag = g_strconcat("--", FLAGS[i].name, NULL);
    g_string_replace(spelt, property, flag, 0);
  }
  return g_string_free(spelt, FALSE);
}

void cli_spell_flags_in_error(GError *error)
{
  g_autofree gchar *old = error->message;
  error->message = cli_spell_flags(old);
}

static void add_files_of_test_source(GStrvBuilder *files, const gchar *word)
{
  g_autoptr(GRegex) pair =
      g_regex_new("(?:^test:|,)(?:camera|dictionary)=(.*?)(?=,[a-z][a-z-]*=|\\z)",
                  G_REGEX_RAW | G_REGEX_DOTALL, 0, NULL);
  g_autoptr(GMatchInfo) match = NULL;
  for (g_regex_match(pair, word, 0, &match); g_match_info_matches(match);
       g_match_info_next(match, NULL)) {
    g_autofree gchar *path = g_match_info_fetch(match, 1);
    g_strv_builder_add(files, path);
  }
}

GStrv cli_settings_list_files(const CliSettings *settings, const gchar *const *others)
{
  g_autoptr(GStrvBuilder) files = g_strv_builder_new();
  const gchar *named[] = {settings->dictionary, settings->model, settings->camera,
                          g_strcmp0(settings->world, "mat") ? settings->world : NULL};
  for (guint i = 0; i < G_N_ELEMENTS(named); i++)
    if (named[i])
      g_strv_builder_add(files, named[i]);
  if (settings->cameras)
    g_strv_builder_addv(files, (const gchar **)settings->cameras);
  for (; others && *others; others++) {
    g_strv_builder_add(files, g_str_equal(*others, "-") ? "/dev/stdin" : *others);
    add_files_of_test_source(files, *others);
  }
  return g_strv_builder_end(files);
}

void cli_settings_clear(CliSettings *settings)
{
  for (guint i = 0; i < G_N_ELEMENTS(FLAGS); i++) {
    g_free(settings->numbers[i]);
    if (FLAGS[i].kind == TEXT)
      g_free(FIELD(gchar *, settings, &FLAGS[i]));
  }
  g_free(settings->capture_size);
  g_strfreev(settings->cameras);
}
