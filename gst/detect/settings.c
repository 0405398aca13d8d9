#include "gst/detect/settings.h"

#include "gst/common/elements.h"
#include "gst/common/properties.h"
#include "pose/start-time.h"

/* Millimetres: far beyond any printed tag, and small enough to square safely. */
#define MAX_LENGTH 1e6
/* More than the cores of any machine that this runs on. */
#define MAX_THREADS 256
/* Milliseconds: the readout of a frame a second. */
#define MAX_READOUT_TIME 1000

static const GFlagsValue things_to_learn[] = {
    {CTAG_LEARN_NONE, "Take everything as given", "none"},
    {CTAG_LEARN_PRINT, "How each print lies on its object", "print"},
    {CTAG_LEARN_LENS, "The lens, unless camera or fov suits the frames", "lens"},
    {CTAG_LEARN_SHUTTER, "A rolling shutter's readout, unless it is given", "shutter"},
    {0}};

static GType structure_type(void)
{
  return GST_TYPE_STRUCTURE;
}

static const Property properties[] = {
    {"dictionary", "Dictionary", "A built-in name (12c2f, 15c3f) or a .marker file",
     STRING_IN(DetectSettings, dictionary_name, ELEMENT_DEFAULT_DICTIONARY)},
    {"diameter", "Diameter",
     "Of the bare object that the tag wraps once, mm; with neither this nor a model there is no "
     "pose",
     DOUBLE_IN(DetectSettings, diameter, 0, MAX_LENGTH, 0)},
    {"tag-height", "Tag height", "Of the printed bars, mm; 0 is the default shape for the diameter",
     DOUBLE_IN(DetectSettings, tag_height, 0, MAX_LENGTH, 0)},
    {"ruler", "Ruler", "What the printed page's 100 mm ruler measures, mm; 0 when not measured",
     DOUBLE_IN(DetectSettings, ruler, 0, MAX_LENGTH, 0)},
    {"model", "Model", "A .model file; for the IDs in it, it takes precedence over diameter",
     STRING_IN(DetectSettings, model_path, NULL)},
    {"camera", "Camera", "A calibration file, from OpenCV, ROS and others",
     STRING_IN(DetectSettings, camera_path, NULL)},
    {"fov", "Field of view",
     "Horizontal degrees, used when there is no camera file; unless it is set, the lens is learnt",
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
    {"learn", "Learn", "What to refine while tracking",
     FLAGS_IN(DetectSettings, learn, "GstCylinderTagLearn", things_to_learn,
              CTAG_LEARN_PRINT | CTAG_LEARN_LENS | CTAG_LEARN_SHUTTER)},
    {"readout-time", "Readout time",
     "Of a rolling shutter, top row to bottom row, ms; negative from the bottom up; at 0 it is "
     "learnt",
     DOUBLE_IN(DetectSettings, readout_time, -MAX_READOUT_TIME, MAX_READOUT_TIME, 0)},
    {"inverted", "Inverted", "The bars are light on a dark ground",
     BOOLEAN_IN(DetectSettings, inverted, FALSE)},
    {"mirrored-print", "Mirrored print", "The print is a mirror image, and the video is not",
     BOOLEAN_IN(DetectSettings, mirrored_print, FALSE)},
    {"ids", "IDs", "Report only these tags, such as 1,4,7-9; all if unset",
     STRING_IN(DetectSettings, ids, NULL)},
    {"roi", "Region of interest",
     "Look only at x,y,width,height; coordinates and poses stay those of the whole frame",
     STRING_IN(DetectSettings, roi_text, NULL)},
    {"reference", "Reference", "The ID in whose frame the other poses are also given; -1 for none",
     INT_IN(DetectSettings, reference, -1, G_MAXINT, -1)},
    {"bodies", "Bodies",
     "Groups of tags, such as 3+4,7+8+9, whose entries in the model share one frame",
     STRING_IN(DetectSettings, bodies, NULL)},
    {"start-time", "Start time",
     "The time of day of a recording's first frame, as ISO 8601, such as 2025-03-14T09:26:53Z",
     STRING_IN(DetectSettings, start_time_text, NULL)},
    {"world", "World",
     "The frame in which poses are also given: mat, or a file with the camera's place in it",
     STRING_IN(DetectSettings, world_name, NULL)},
    {"fixed-camera", "Fixed camera",
     "The camera does not move against the mat or the reference, which is averaged, and held while "
     "it is hidden",
     BOOLEAN_IN(DetectSettings, fixed_camera, FALSE)},
    {"learnt", "Learnt",
     "What has been learnt of the lens, the shutter and the prints, and how well",
     READ_ONLY(structure_type)},
    {"learnt-camera", "Learnt camera", "The camera with its learnt lens and readout, if any",
     READ_ONLY(ctag_camera_get_type)},
    {"learnt-model", "Learnt model", "The prints as they were learnt, if any",
     READ_ONLY(ctag_model_get_type)},
    {"learnt-world", "Learnt world", "The camera's place against the mat or the reference, if any",
     READ_ONLY(ctag_world_get_type)},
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
  if (copy->world)
    ctag_world_ref(copy->world);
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
  if (g_str_equal(name, "world"))
    g_clear_pointer(&settings->world, ctag_world_unref);
  settings->has_fov |= g_str_equal(name, "fov");
  if (g_strv_contains((const gchar *[]){"dictionary", "model", "ids", "bodies", "world", NULL},
                      name))
    settings->is_checked = FALSE;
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
  if (!settings->dictionary)
    settings->dictionary = ctag_dictionary_open(settings->dictionary_name, error);
  if (!settings->dictionary)
    return FALSE;
  if (settings->camera_path && !settings->camera) {
    settings->camera = ctag_camera_load(settings->camera_path, error);
    if (!settings->camera)
      return FALSE;
  }
  if (settings->world_name && !g_str_equal(settings->world_name, "none") && !settings->world) {
    settings->world = ctag_world_open(settings->world_name, error);
    if (!settings->world)
      return FALSE;
  }
  if (settings->model_path && !settings->model)
    settings->model = ctag_model_load(settings->model_path, error);
  return !settings->model_path || settings->model;
}

static gboolean refuse(const gchar *property, const gchar *cause, GError **error)
{
  g_autofree gchar *valid = g_utf8_make_valid(cause, -1);
  g_set_error(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS, "\"%s\": %s", property,
              valid);
  return FALSE;
}

static gboolean refuse_file(const GError *cause, GError **error)
{
  g_set_error_literal(error, GST_RESOURCE_ERROR,
                      cause->code == CTAG_ERROR_IO ? GST_RESOURCE_ERROR_OPEN_READ
                                                   : GST_RESOURCE_ERROR_READ,
                      cause->message);
  return FALSE;
}

/* The detector has the rules, so a spare one is asked. */
static gboolean check_with_detector(DetectSettings *settings, GError **error)
{
  if (settings->is_checked)
    return TRUE;
  g_autoptr(GError) cause = NULL;
  g_autoptr(CtagDetector) trial = ctag_detector_new(settings->dictionary);
  if (!ctag_detector_set_model(trial, settings->model, &cause))
    return refuse_file(cause, error);
  if (!ctag_detector_set_ids(trial, settings->ids, &cause))
    return refuse("ids", cause->message, error);
  if (!ctag_detector_set_bodies(trial, settings->bodies, &cause))
    return refuse("bodies", cause->message, error);
  if (!ctag_detector_set_world(trial, settings->world, &cause))
    return refuse("world", cause->message, error);
  settings->is_checked = TRUE;
  return TRUE;
}

static gboolean check_reference(const DetectSettings *settings, GError **error)
{
  guint count = ctag_dictionary_get_count(settings->dictionary);
  if (settings->world && settings->reference >= 0)
    return refuse("world", "poses have one other frame, so it excludes \"reference\"", error);
  if (settings->reference < (gint)count)
    return TRUE;
  g_autofree gchar *cause = g_strdup_printf("there is no tag %d; the dictionary's IDs are 0 to %u",
                                            settings->reference, count - 1);
  return refuse("reference", cause, error);
}

static gboolean read_roi(DetectSettings *settings, GError **error)
{
  memset(settings->roi, 0, sizeof settings->roi);
  if (!settings->roi_text || g_str_equal(settings->roi_text, "none"))
    return TRUE;
  g_auto(GStrv) parts = g_strsplit(settings->roi_text, ",", -1);
  gboolean is_valid = g_strv_length(parts) == G_N_ELEMENTS(settings->roi);
  for (guint i = 0; is_valid && parts[i]; i++) {
    guint64 number = 0, least = i < 2 ? 0 : 1;
    is_valid = g_ascii_string_to_unsigned(g_strstrip(parts[i]), 10, least, CTAG_MAX_IMAGE_SIDE,
                                          &number, NULL);
    settings->roi[i] = number;
  }
  if (is_valid)
    return TRUE;
  g_autofree gchar *cause = g_strdup_printf(
      "'%s' is not x,y,width,height in whole pixels up to %d, such as 100,50,640,480",
      settings->roi_text, CTAG_MAX_IMAGE_SIDE);
  return refuse("roi", cause, error);
}

/* Nothing here can fail: it was all tried when the settings were opened. */
void detect_settings_apply(const DetectSettings *settings, const DetectSettings *old,
                           CtagDetector *detector)
{
  gboolean is_fresh = settings->dictionary != old->dictionary;
  if (is_fresh || settings->model != old->model || g_strcmp0(settings->bodies, old->bodies) != 0) {
    ctag_detector_set_bodies(detector, NULL, NULL);
    ctag_detector_set_model(detector, settings->model, NULL);
    ctag_detector_set_bodies(detector, settings->bodies, NULL);
  }
  if (is_fresh || g_strcmp0(settings->ids, old->ids) != 0)
    ctag_detector_set_ids(detector, settings->ids, NULL);
  const guint *roi = settings->roi;
  ctag_detector_set_roi(detector, roi[0], roi[1], roi[2], roi[3]);
  ctag_detector_set_reference(detector, settings->reference);
  ctag_detector_set_world(detector, settings->world, NULL);
  ctag_detector_set_fixed_camera(detector, settings->fixed_camera);
  ctag_detector_set_cylinder(detector, settings->diameter, settings->tag_height);
  ctag_detector_set_ruler(detector, settings->ruler);
  ctag_detector_set_mirrored(detector, settings->mirrored);
  ctag_detector_set_mirrored_print(detector, settings->mirrored_print);
  ctag_detector_set_inverted(detector, settings->inverted);
  ctag_detector_set_readout_time(detector, settings->readout_time);
  ctag_detector_set_learn(detector, settings->learn);
  ctag_detector_set_tracking(detector, settings->tracking);
  ctag_detector_set_smoothing(detector, settings->smoothing);
  ctag_detector_set_threads(detector, settings->n_threads);
}

gboolean detect_settings_open(DetectSettings *settings, GstElement *element, GError **error)
{
  g_autoptr(GError) cause = NULL;
  if (!open_inputs(settings, &cause))
    return refuse_file(cause, error);
  if (!check_with_detector(settings, error) || !check_reference(settings, error) ||
      !read_roi(settings, error))
    return FALSE;
  if (!ctag_start_time_parse(settings->start_time_text, &settings->start_time, &cause))
    return refuse("start-time", cause->message, error);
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
  settings->is_checked = FALSE;
  g_clear_pointer(&settings->world, ctag_world_unref);
  g_clear_pointer(&settings->dictionary, ctag_dictionary_unref);
  g_clear_pointer(&settings->model, ctag_model_unref);
  g_clear_pointer(&settings->camera, ctag_camera_unref);
  g_clear_pointer(&settings->results, results_file_unref);
  g_clear_pointer(&settings->stage_log, stage_log_unref);
}
