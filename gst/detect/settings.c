#include "gst/detect/settings.h"

#include "gst/common/properties.h"

/* Millimetres: far beyond any printed tag, and small enough to square safely. */
#define MAX_LENGTH 1e6
/* More than the cores of any machine that this runs on. */
#define MAX_THREADS 256

static const Property properties[] = {
    {"dictionary", "Dictionary", "A built-in name (12c2f, 15c3f) or a .marker file",
     STRING_IN(DetectSettings, dictionary_name, "12c2f")},
    {"diameter", "Diameter",
     "Of the cylinder that the tag wraps once, mm; with neither this nor a model there is no pose",
     DOUBLE_IN(DetectSettings, diameter, 0, MAX_LENGTH, 0)},
    {"tag-height", "Tag height", "Of the printed bars, mm; 0 is the default shape for the diameter",
     DOUBLE_IN(DetectSettings, tag_height, 0, MAX_LENGTH, 0)},
    {"model", "Model", "A .model file; for the IDs in it, it takes precedence over diameter",
     STRING_IN(DetectSettings, model_path, NULL)},
    {"camera", "Camera", "An OpenCV or ROS calibration file",
     STRING_IN(DetectSettings, camera_path, NULL)},
    {"fov", "Field of view", "Horizontal degrees, used when there is no camera file",
     DOUBLE_IN(DetectSettings, fov, 0.1, 179, 60)},
    {"mirrored", "Mirrored", "The video is flipped left to right",
     BOOLEAN_IN(DetectSettings, mirrored, FALSE)},
    {"tracking", "Tracking", "Use earlier frames; otherwise each result depends on its frame alone",
     BOOLEAN_IN(DetectSettings, tracking, TRUE)},
    {"smoothing", "Smoothing", "Strength of the pose filter, which trades jitter for lag; 0 is off",
     DOUBLE_IN(DetectSettings, smoothing, 0, 1, 0)},
    {"draw-overlay", "Draw overlay", "Draw outlines, IDs and axes",
     BOOLEAN_IN(DetectSettings, draw_overlay, FALSE)},
    {"post-messages", "Post messages", "Post a bus message for each frame with tags",
     BOOLEAN_IN(DetectSettings, post_messages, TRUE)},
    {"results-location", "Results location",
     "Write a line of JSON for each frame to this file or pipe",
     STRING_IN(DetectSettings, results_path, NULL)},
    {"n-threads", "Threads", "Threads to search with; 0 uses every core",
     UINT_IN(DetectSettings, n_threads, 0, MAX_THREADS, 1)},
    {"debug-location", "Debug location", "Write each stage's timing and picture into this folder",
     STRING_IN(DetectSettings, debug_path, NULL)},
    {"debug-frames", "Debug frames", "How many frames get their pictures written to debug-location",
     UINT_IN(DetectSettings, debug_frames, 0, G_MAXUINT, 10)},
    {0}};

void detect_settings_install_properties(GObjectClass *object_class)
{
  properties_install(properties, object_class);
}

DetectSettings *detect_settings_new(void)
{
  DetectSettings *settings = g_atomic_rc_box_new0(DetectSettings);
  properties_init(properties, settings);
  return settings;
}

DetectSettings *detect_settings_copy(const DetectSettings *settings)
{
  DetectSettings *copy = g_atomic_rc_box_new(DetectSettings);
  *copy = *settings;
  properties_own_strings(properties, copy);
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
  properties_clear(properties, settings);
}

void detect_settings_unref(DetectSettings *settings)
{
  g_atomic_rc_box_release_full(settings, clear_settings);
}

DetectSettings *detect_settings_change(const DetectSettings *old, guint id, const GValue *value)
{
  DetectSettings *settings = detect_settings_copy(old);
  properties_set(properties, settings, id, value);

  /* Naming an input again reloads it. Naming an output again must not empty it. */
  const gchar *name = properties[id - 1].name;
  if (g_str_equal(name, "dictionary"))
    g_clear_pointer(&settings->dictionary, ctag_dictionary_unref);
  if (g_str_equal(name, "model"))
    g_clear_pointer(&settings->model, ctag_model_unref);
  if (g_str_equal(name, "camera"))
    g_clear_pointer(&settings->camera, ctag_camera_unref);
  if (g_strcmp0(old->results_path, settings->results_path) != 0)
    g_clear_pointer(&settings->results, results_file_unref);
  if (g_strcmp0(old->debug_path, settings->debug_path) != 0)
    g_clear_pointer(&settings->stage_log, stage_log_unref);
  return settings;
}

void detect_settings_get(const DetectSettings *settings, guint id, GValue *value)
{
  properties_get(properties, settings, id, value);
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
