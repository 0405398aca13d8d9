/* The properties of cylindertagdetect and the files that they name. A set that is in use is never
 * changed: a new value makes a new set, so the streaming thread reads its own without a lock. */
#pragma once

#include "gst/detect/results-file.h"
#include "gst/detect/stage-log.h"

typedef struct {
  gchar *dictionary_name;
  gchar *model_path;
  gchar *camera_path;
  gchar *world_name;
  gchar *results_path;
  gchar *debug_path;
  gchar *ids;
  gchar *roi_text;
  gchar *bodies;
  gchar *start_time_text;
  gdouble diameter;
  gdouble tag_height;
  gdouble ruler;
  gdouble fov;
  gdouble smoothing;
  gdouble readout_time;
  CtagLearn learn;
  gint reference;
  gboolean has_fov; /* whether `fov` was set, if only to its default */
  gboolean fixed_camera;
  gboolean inverted;
  gboolean mirrored_print;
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
  CtagWorld *world;
  guint roi[4];        /* x, y, width, height; zeros for none */
  gint64 start_time;   /* nanoseconds since 1970, or -1 */
  gboolean is_checked; /* the model and the lists of IDs suit the dictionary */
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

/* Hands open settings, all but the camera, to a detector that has the `old` ones. */
void detect_settings_apply(const DetectSettings *settings, const DetectSettings *old,
                           CtagDetector *detector);

/* Opens the files that are named and not yet open, and checks the lists. Errors are in
 * GST_RESOURCE_ERROR. */
gboolean detect_settings_open(DetectSettings *settings, GstElement *element, GError **error);
void detect_settings_close(DetectSettings *settings);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(DetectSettings, detect_settings_unref)
