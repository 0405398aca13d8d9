/* The properties of cylindertagdetect and the files that they name. A set that is in use is never
 * changed: a new value makes a new set, so the streaming thread reads its own without a lock. */
#pragma once

#include "gst/detect/results-file.h"
#include "gst/detect/stage-log.h"

typedef struct {
  gchar *dictionary_name;
  gchar *model_path;
  gchar *camera_path;
  gchar *results_path;
  gchar *debug_path;
  gdouble diameter;
  gdouble tag_height;
  gdouble fov;
  gdouble smoothing;
  gboolean mirrored;
  gboolean tracking;
  gboolean draw_overlay;
  gboolean post_messages;
  guint n_threads;
  guint debug_frames;

  /* Filled by detect_settings_open(). */
  CtagDictionary *dictionary;
  CtagModel *model;
  CtagCamera *camera;
  ResultsFile *results;
  StageLog *stage_log;
} DetectSettings;

void detect_settings_install_properties(GObjectClass *object_class);

DetectSettings *detect_settings_new(void);
DetectSettings *detect_settings_copy(const DetectSettings *settings);
DetectSettings *detect_settings_ref(DetectSettings *settings);
void detect_settings_unref(DetectSettings *settings);

/* A copy in which one property has a new value. */
DetectSettings *detect_settings_change(const DetectSettings *old, guint id, const GValue *value);
void detect_settings_get(const DetectSettings *settings, guint id, GValue *value);

/* Opens the files that are named and not yet open. Errors are in GST_RESOURCE_ERROR. */
gboolean detect_settings_open(DetectSettings *settings, GstElement *element, GError **error);
void detect_settings_close(DetectSettings *settings);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(DetectSettings, detect_settings_unref)
