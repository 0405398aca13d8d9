#include "gst/detect/settings.h"

#define DEFAULT_DICTIONARY "12c2f"
#define DEFAULT_FOV 60.0
#define DEFAULT_DEBUG_FRAMES 10
/* Millimetres: far beyond any printed tag, and small enough to square safely. */
#define MAX_LENGTH 1e6
/* More than the cores of any machine that this runs on. */
#define MAX_THREADS 256

#define FLAGS (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING)

/* A property's ID is its field's offset plus one, so that it needs no case in a switch. */
#define PROPERTY(field) (G_STRUCT_OFFSET(DetectSettings, field) + 1)
#define FIELD(type, settings, property) G_STRUCT_MEMBER(type, settings, (property)-1)

static const guint string_properties[] = {PROPERTY(dictionary_name), PROPERTY(model_path),
                                          PROPERTY(camera_path), PROPERTY(results_path),
                                          PROPERTY(debug_path)};

void detect_settings_install_properties(GObjectClass *object_class)
{
  const struct {
    guint id;
    GParamSpec *spec;
  } properties[] = {
      {PROPERTY(dictionary_name),
       g_param_spec_string("dictionary", "Dictionary",
                           "A built-in name (12c2f, 15c3f) or a .marker file", DEFAULT_DICTIONARY,
                           FLAGS)},
      {PROPERTY(diameter),
       g_param_spec_double("diameter", "Diameter",
                           "Of the cylinder that the tag wraps once, mm; with neither this nor a "
                           "model there is no pose",
                           0, MAX_LENGTH, 0, FLAGS)},
      {PROPERTY(tag_height),
       g_param_spec_double("tag-height", "Tag height",
                           "Of the printed bars, mm; 0 is the default shape for the diameter", 0,
                           MAX_LENGTH, 0, FLAGS)},
      {PROPERTY(model_path),
       g_param_spec_string("model", "Model",
                           "A .model file; for the IDs in it, it takes precedence over diameter",
                           NULL, FLAGS)},
      {PROPERTY(camera_path),
       g_param_spec_string("camera", "Camera", "An OpenCV or ROS calibration file", NULL, FLAGS)},
      {PROPERTY(fov), g_param_spec_double("fov", "Field of view",
                                          "Horizontal degrees, used when there is no camera file",
                                          0.1, 179, DEFAULT_FOV, FLAGS)},
      {PROPERTY(mirrored),
       g_param_spec_boolean("mirrored", "Mirrored", "The video is flipped left to right", FALSE,
                            FLAGS)},
      {PROPERTY(tracking),
       g_param_spec_boolean("tracking", "Tracking",
                            "Use earlier frames; otherwise each result depends on its frame alone",
                            TRUE, FLAGS)},
      {PROPERTY(smoothing),
       g_param_spec_double("smoothing", "Smoothing",
                           "Strength of the pose filter, which trades jitter for lag; 0 is off", 0,
                           1, 0, FLAGS)},
      {PROPERTY(draw_overlay), g_param_spec_boolean("draw-overlay", "Draw overlay",
                                                    "Draw outlines, IDs and axes", FALSE, FLAGS)},
      {PROPERTY(post_messages),
       g_param_spec_boolean("post-messages", "Post messages",
                            "Post a bus message for each frame with tags", TRUE, FLAGS)},
      {PROPERTY(results_path),
       g_param_spec_string("results-location", "Results location",
                           "Write a line of JSON for each frame to this file or pipe", NULL,
                           FLAGS)},
      {PROPERTY(n_threads),
       g_param_spec_uint("n-threads", "Threads", "Threads to search with; 0 uses every core", 0,
                         MAX_THREADS, 1, FLAGS)},
      {PROPERTY(debug_path),
       g_param_spec_string("debug-location", "Debug location",
                           "Write each stage's timing and picture into this folder", NULL, FLAGS)},
      {PROPERTY(debug_frames),
       g_param_spec_uint("debug-frames", "Debug frames",
                         "How many frames get their pictures written to debug-location", 0,
                         G_MAXUINT, DEFAULT_DEBUG_FRAMES, FLAGS)},
  };
  for (guint i = 0; i < G_N_ELEMENTS(properties); i++)
    g_object_class_install_property(object_class, properties[i].id, properties[i].spec);
}

DetectSettings *detect_settings_new(void)
{
  DetectSettings defaults = {.dictionary_name = DEFAULT_DICTIONARY,
                             .fov = DEFAULT_FOV,
                             .tracking = TRUE,
                             .post_messages = TRUE,
                             .n_threads = 1,
                             .debug_frames = DEFAULT_DEBUG_FRAMES};
  return detect_settings_copy(&defaults);
}

DetectSettings *detect_settings_copy(const DetectSettings *settings)
{
  DetectSettings *copy = g_atomic_rc_box_new(DetectSettings);
  *copy = *settings;
  for (guint i = 0; i < G_N_ELEMENTS(string_properties); i++) {
    gchar **string = &FIELD(gchar *, copy, string_properties[i]);
    *string = g_strdup(*string);
  }
  if (copy->dictionary)
    ctag_dictionary_ref(copy->dictionary);
  if (copy->model)
    ctag_model_ref(copy->model);
  if (copy->camera)
    ctag_camera_ref(copy->camera);
  if (copy->results)
    results_file_ref(copy->results);
  if (copy->stage_log)
    stage_log_ref(copy->stage_log);
  return copy;
}

DetectSettings *detect_settings_ref(DetectSettings *settings)
{
  return g_atomic_rc_box_acquire(settings);
}

static void clear_settings(gpointer settings)
{
  detect_settings_close(settings);
  for (guint i = 0; i < G_N_ELEMENTS(string_properties); i++)
    g_free(FIELD(gchar *, settings, string_properties[i]));
}

void detect_settings_unref(DetectSettings *settings)
{
  g_atomic_rc_box_release_full(settings, clear_settings);
}

/* Naming an input again reloads it. Naming an output again must not empty it. */
static void set_path(DetectSettings *settings, guint property, const gchar *path)
{
  if (!path || !*path)
    path = property == PROPERTY(dictionary_name) ? DEFAULT_DICTIONARY : NULL;
  gchar **field = &FIELD(gchar *, settings, property);
  gboolean changed = g_strcmp0(*field, path) != 0;
  g_free(*field);
  *field = g_strdup(path);

  if (property == PROPERTY(dictionary_name))
    g_clear_pointer(&settings->dictionary, ctag_dictionary_unref);
  else if (property == PROPERTY(model_path))
    g_clear_pointer(&settings->model, ctag_model_unref);
  else if (property == PROPERTY(camera_path))
    g_clear_pointer(&settings->camera, ctag_camera_unref);
  else if (property == PROPERTY(results_path) && changed)
    g_clear_pointer(&settings->results, results_file_unref);
  else if (property == PROPERTY(debug_path) && changed)
    g_clear_pointer(&settings->stage_log, stage_log_unref);
}

void detect_settings_set(DetectSettings *settings, guint property, const GValue *value)
{
  if (G_VALUE_HOLDS_STRING(value))
    set_path(settings, property, g_value_get_string(value));
  else if (G_VALUE_HOLDS_DOUBLE(value))
    FIELD(gdouble, settings, property) = g_value_get_double(value);
  else if (G_VALUE_HOLDS_BOOLEAN(value))
    FIELD(gboolean, settings, property) = g_value_get_boolean(value);
  else
    FIELD(guint, settings, property) = g_value_get_uint(value);
}

void detect_settings_get(const DetectSettings *settings, guint property, GValue *value)
{
  if (G_VALUE_HOLDS_STRING(value))
    g_value_set_string(value, FIELD(gchar *, settings, property));
  else if (G_VALUE_HOLDS_DOUBLE(value))
    g_value_set_double(value, FIELD(gdouble, settings, property));
  else if (G_VALUE_HOLDS_BOOLEAN(value))
    g_value_set_boolean(value, FIELD(gboolean, settings, property));
  else
    g_value_set_uint(value, FIELD(guint, settings, property));
}

static gboolean open_inputs(DetectSettings *settings, GError **error)
{
  gboolean paired = settings->dictionary && settings->model;
  if (!settings->dictionary)
    settings->dictionary = ctag_dictionary_open(settings->dictionary_name, error);
  if (!settings->dictionary)
    return FALSE;
  if (settings->camera_path && !settings->camera) {
    settings->camera = ctag_camera_load(settings->camera_path, error);
    if (!settings->camera)
      return FALSE;
  }
  if (!settings->model_path || paired)
    return TRUE;
  if (!settings->model)
    settings->model = ctag_model_load(settings->model_path, error);
  if (!settings->model)
    return FALSE;
  g_autoptr(CtagDetector) trial = ctag_detector_new(settings->dictionary);
  return ctag_detector_set_model(trial, settings->model, error);
}

gboolean detect_settings_open(DetectSettings *settings, GstElement *element, GError **error)
{
  g_autoptr(GError) cause = NULL;
  if (!open_inputs(settings, &cause)) {
    g_set_error_literal(error, GST_RESOURCE_ERROR,
                        cause->code == CTAG_ERROR_IO ? GST_RESOURCE_ERROR_OPEN_READ
                                                     : GST_RESOURCE_ERROR_READ,
                        cause->message);
    return FALSE;
  }
  if (settings->results_path && !settings->results) {
    settings->results = results_file_open(settings->results_path, element, error);
    if (!settings->results)
      return FALSE;
  }
  if (settings->debug_path && !settings->stage_log)
    settings->stage_log = stage_log_open(settings->debug_path, element, error);
  return !settings->debug_path || settings->stage_log;
}

void detect_settings_close(DetectSettings *settings)
{
  g_clear_pointer(&settings->dictionary, ctag_dictionary_unref);
  g_clear_pointer(&settings->model, ctag_model_unref);
  g_clear_pointer(&settings->camera, ctag_camera_unref);
  g_clear_pointer(&settings->results, results_file_unref);
  g_clear_pointer(&settings->stage_log, stage_log_unref);
}
