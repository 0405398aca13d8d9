/* The detector's setters. One that changes what the pictures mean makes it forget them. */
#include "track/detector.h"

#include "pose/model.h"
#include "pose/start-time.h"
#include "pose/surface-model.h"
#include "pose/surface-page.h"
#include "tag/id-list.h"

static void switch_setting(CtagDetector *detector, gboolean *setting, gboolean value)
{
  if (!value == !*setting)
    return;
  *setting = value != FALSE;
  ctag_detector_forget(detector);
}

static void change_setting(CtagDetector *detector, gdouble *setting, gdouble value)
{
  if (value == *setting)
    return;
  *setting = value;
  ctag_detector_forget(detector);
}

/**
 * ctag_detector_set_cylinder:
 * @detector: a detector
 * @diameter: of the bare cylinder that each tag wraps once, mm; 0 when unknown
 * @tag_height: of the bars as they were sent to the printer, mm; 0 for the default shape
 *
 * Gives the size of the tags that are in no model.
 */
void ctag_detector_set_cylinder(CtagDetector *detector, gdouble diameter, gdouble tag_height)
{
  g_return_if_fail(detector);
  g_return_if_fail(diameter >= 0 && isfinite(diameter) && tag_height >= 0 && isfinite(tag_height));
  if (detector->settings.diameter == diameter && detector->settings.tag_height == tag_height)
    return;
  detector->settings.diameter = diameter;
  detector->settings.tag_height = tag_height;
  ctag_detector_forget(detector);
}

/**
 * ctag_detector_set_ruler:
 * @detector: a detector
 * @millimetres: what the 100 mm ruler on the printed page measures; 0 when it was not measured
 *
 * Gives the printer's scale, which makes the print a better ruler than the diameter. A length
 * that is not between 50 and 150 counts as not measured.
 */
void ctag_detector_set_ruler(CtagDetector *detector, gdouble millimetres)
{
  g_return_if_fail(detector && millimetres >= 0 && isfinite(millimetres));
  change_setting(detector, &detector->settings.ruler, millimetres);
}

/**
 * ctag_detector_set_model:
 * @detector: a detector
 * @model: (nullable): shapes, which take precedence over the cylinder for their IDs
 * @error: set when the model does not belong to the dictionary
 *
 * Returns: whether the model was taken; if not, the old one stays
 */
gboolean ctag_detector_set_model(CtagDetector *detector, CtagModel *model, GError **error)
{
  g_return_val_if_fail(detector, FALSE);
  CtagSettings *settings = &detector->settings;
  if (model == settings->model)
    return TRUE;
  if (model && !ctag_model_check_columns(model, settings->columns, error))
    return FALSE;
  g_clear_pointer(&settings->model, ctag_model_unref);
  settings->model = model ? ctag_model_ref(model) : NULL;
  settings->wound = ctag_model_find_wound_tags(model, settings->dictionary);
  ctag_detector_forget(detector);
  return TRUE;
}

/**
 * ctag_detector_set_camera:
 * @detector: a detector
 * @camera: (nullable): the camera, for images of the size to come (see
 *   ctag_camera_fit_to_frame()); it is believed until the images contradict it. With %NULL the lens
 *   is estimated from the tags, starting from a field of view of 60 degrees
 *
 * What was learnt stays if the camera equals the last one, or is another crop of it.
 */
void ctag_detector_set_camera(CtagDetector *detector, CtagCamera *camera)
{
  g_return_if_fail(detector);
  g_autoptr(CtagCamera) old = detector->camera;
  detector->camera = camera ? ctag_camera_ref(camera) : NULL;
  if (camera != old && !(camera && old && ctag_camera_is_same_lens(camera, old)))
    ctag_detector_forget(detector);
}

/**
 * ctag_detector_set_mirrored:
 * @detector: a detector
 * @mirrored: whether images are the camera's pictures flipped left to right
 *
 * Corners are always in the image as given, and poses are always the real camera's.
 */
void ctag_detector_set_mirrored(CtagDetector *detector, gboolean mirrored)
{
  g_return_if_fail(detector);
  switch_setting(detector, &detector->settings.mirrored, mirrored);
}

/**
 * ctag_detector_set_inverted:
 * @detector: a detector
 * @inverted: whether the bars are light on a dark ground
 */
void ctag_detector_set_inverted(CtagDetector *detector, gboolean inverted)
{
  g_return_if_fail(detector);
  switch_setting(detector, &detector->settings.inverted, inverted);
}

/**
 * ctag_detector_set_mirrored_print:
 * @detector: a detector
 * @mirrored: whether the prints are mirror images, as transfer prints are
 */
void ctag_detector_set_mirrored_print(CtagDetector *detector, gboolean mirrored)
{
  g_return_if_fail(detector);
  switch_setting(detector, &detector->settings.mirrored_print, mirrored);
}

/**
 * ctag_detector_set_pixel_aspect_ratio:
 * @detector: a detector
 * @ratio: a pixel's width over its height, for use while no camera is set; 1 at first
 */
void ctag_detector_set_pixel_aspect_ratio(CtagDetector *detector, gdouble ratio)
{
  g_return_if_fail(detector && ratio > 0 && isfinite(ratio));
  change_setting(detector, &detector->pixel_aspect_ratio, ratio);
}

/**
 * ctag_detector_set_readout_time:
 * @detector: a detector
 * @milliseconds: of a rolling shutter, from the top row to the bottom row; negative from the bottom
 *   up. At 0 the camera's own is used, and if that has none it is learnt
 */
void ctag_detector_set_readout_time(CtagDetector *detector, gdouble milliseconds)
{
  g_return_if_fail(detector && isfinite(milliseconds));
  change_setting(detector, &detector->readout_time, milliseconds);
}

/**
 * ctag_detector_set_start_time:
 * @detector: a detector
 * @start_time: (nullable): the time of day of the next image as ISO 8601, local unless it names a
 *   zone; %NULL, "" or "none" for none
 * @error: set when it is malformed
 *
 * Later images get their times of day from their timestamps. See ctag_result_get_time().
 *
 * Returns: whether the time was taken; if not, the old one stays
 */
gboolean ctag_detector_set_start_time(CtagDetector *detector, const gchar *start_time,
                                      GError **error)
{
  g_return_val_if_fail(detector, FALSE);
  if (!ctag_start_time_parse(start_time, &detector->start_time, error))
    return FALSE;
  detector->has_first_timestamp = FALSE;
  return TRUE;
}

/**
 * ctag_detector_set_learn:
 * @detector: a detector
 * @learn: what to refine while tracking; everything at first
 */
void ctag_detector_set_learn(CtagDetector *detector, CtagLearn learn)
{
  g_return_if_fail(detector);
  if (learn == detector->learn)
    return;
  detector->learn = learn;
  ctag_detector_forget(detector);
}

static gboolean is_blank(const gchar *text)
{
  return !text || !text[strspn(text, " \t")];
}

/**
 * ctag_detector_set_ids:
 * @detector: a detector
 * @ids: (nullable): the only tags to report, such as "1,4,7-9"; %NULL, "" or "all" for all
 * @error: set when the list is malformed, or holds an ID that the dictionary lacks
 *
 * Returns: whether the list was taken; if not, the old one stays
 */
gboolean ctag_detector_set_ids(CtagDetector *detector, const gchar *ids, GError **error)
{
  g_return_val_if_fail(detector, FALSE);
  GArray *ranges = NULL;
  if (!is_blank(ids) && !g_str_equal(ids, "all")) {
    ranges =
        ctag_id_ranges_parse(ids, ctag_dictionary_get_count(detector->settings.dictionary), error);
    if (!ranges)
      return FALSE;
  }
  g_clear_pointer(&detector->ids, g_array_unref);
  detector->ids = ranges;
  g_clear_pointer(&detector->last_result, ctag_result_unref);
  return TRUE;
}

/**
 * ctag_detector_set_roi:
 * @detector: a detector
 * @x: the left edge of the only region in which to look, pixels
 * @y: its top edge
 * @width: its width; 0 for the whole image
 * @height: its height; 0 for the whole image
 *
 * Coordinates and poses stay those of the whole image.
 */
void ctag_detector_set_roi(CtagDetector *detector, guint x, guint y, guint width, guint height)
{
  g_return_if_fail(detector);
  const guint64 most = CTAG_MAX_IMAGE_SIDE;
  g_clear_pointer(&detector->last_result, ctag_result_unref);
  detector->roi = width && height ? (CtagRegion){(gint)MIN(x, most), (gint)MIN(y, most),
                                                 (gint)MIN((guint64)x + width, most),
                                                 (gint)MIN((guint64)y + height, most)}
                                  : (CtagRegion){0};
}

/**
 * ctag_detector_set_reference:
 * @detector: a detector
 * @id: the tag in whose frame the other poses are also given, or -1 for none. A body's member
 *   stands for its body
 */
void ctag_detector_set_reference(CtagDetector *detector, gint id)
{
  g_return_if_fail(detector && id >= -1);
  if (id != detector->reference.id)
    ctag_reference_forget(&detector->reference);
  detector->reference.id = id;
  g_clear_pointer(&detector->last_result, ctag_result_unref);
}

/**
 * ctag_detector_set_world:
 * @detector: a detector
 * @world: (nullable): the frame in which poses are also given. It takes the reference's place
 * @error: set when it is the mat, and the dictionary cannot make one
 *
 * The mat's own tags are not reported.
 *
 * Returns: whether the world was taken; if not, the old one stays
 */
gboolean ctag_detector_set_world(CtagDetector *detector, CtagWorld *world, GError **error)
{
  g_return_val_if_fail(detector, FALSE);
  if (world == detector->reference.world)
    return TRUE;
  CtagSettings *settings = &detector->settings;
  CtagModel *mat = NULL;
  if (world && world->is_mat) {
    mat = ctag_model_new_mat(settings->dictionary, error);
    if (!mat)
      return FALSE;
  }
  g_clear_pointer(&settings->mat, ctag_model_unref);
  settings->mat = mat;
  settings->gauges = world ? world->gauges : (CtagGauges){0};
  g_clear_pointer(&detector->reference.world, ctag_world_unref);
  detector->reference.world = world ? ctag_world_ref(world) : NULL;
  ctag_detector_forget(detector);
  return TRUE;
}

/**
 * ctag_detector_set_fixed_camera:
 * @detector: a detector
 * @fixed: whether the camera does not move against the mat or the reference. While tracking, that
 *   one's pose is then averaged, and held while it is hidden
 */
void ctag_detector_set_fixed_camera(CtagDetector *detector, gboolean fixed)
{
  g_return_if_fail(detector);
  if (!fixed != !detector->reference.is_camera_fixed)
    ctag_reference_forget(&detector->reference);
  detector->reference.is_camera_fixed = fixed != FALSE;
}

static gboolean check_members(const GPtrArray *bodies, const CtagModel *model, GError **error)
{
  for (guint i = 0; i < bodies->len; i++) {
    const GArray *ids = bodies->pdata[i];
    for (guint k = 0; k < ids->len; k++) {
      guint id = g_array_index(ids, guint, k);
      if (model && ctag_model_get_anchor(model, id, NULL, NULL))
        continue;
      g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                  "tag %u is part of a body, but %s; 'cylindertag link' measures how a body's "
                  "tags sit",
                  id, model ? "is not in the model" : "there is no model");
      return FALSE;
    }
  }
  return TRUE;
}

/**
 * ctag_detector_set_bodies:
 * @detector: a detector
 * @bodies: (nullable): groups of tags that each sit on one rigid object, such as "3+4,7+8+9";
 *   %NULL, "" or "none" for none
 * @error: set when the list is malformed, or holds an ID that the model lacks
 *
 * Set the model first. A body's entries in it must share one frame.
 *
 * Returns: whether the list was taken; if not, the old one stays
 */
gboolean ctag_detector_set_bodies(CtagDetector *detector, const gchar *bodies, GError **error)
{
  g_return_val_if_fail(detector, FALSE);
  g_autoptr(GPtrArray) groups = NULL;
  if (!is_blank(bodies) && !g_str_equal(bodies, "none")) {
    groups = ctag_id_groups_parse(bodies, ctag_dictionary_get_count(detector->settings.dictionary),
                                  error);
    if (!groups || !check_members(groups, detector->settings.model, error))
      return FALSE;
  }
  g_clear_pointer(&detector->bodies, g_ptr_array_unref);
  g_clear_pointer(&detector->last_result, ctag_result_unref);
  if (groups)
    detector->bodies = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_body_track_free);
  for (guint i = 0; groups && i < groups->len; i++)
    g_ptr_array_add(detector->bodies, ctag_body_track_new(groups->pdata[i]));
  return TRUE;
}

/**
 * ctag_detector_set_tracking:
 * @detector: a detector
 * @tracking: whether to use earlier images, which is faster and holds tags through blur and
 *   cover, but takes up to ten images to notice a new tag
 */
void ctag_detector_set_tracking(CtagDetector *detector, gboolean tracking)
{
  g_return_if_fail(detector);
  switch_setting(detector, &detector->tracking, tracking);
}

/**
 * ctag_detector_set_smoothing:
 * @detector: a detector
 * @strength: of the pose filter, from 0 (off) to 1; trades jitter for lag, and needs tracking
 */
void ctag_detector_set_smoothing(CtagDetector *detector, gdouble strength)
{
  g_return_if_fail(detector && strength >= 0 && strength <= 1);
  detector->smoothing = strength;
}

/**
 * ctag_detector_set_threads:
 * @detector: a detector
 * @n_threads: how many may work on one image; 0 for one a core. Results do not depend on it
 */
void ctag_detector_set_threads(CtagDetector *detector, guint n_threads)
{
  g_return_if_fail(detector);
  detector->n_threads = n_threads ? n_threads : g_get_num_processors();
}

/**
 * ctag_detector_set_stage_func:
 * @detector: a detector
 * @with_pictures: whether to draw each stage's picture, which is slow
 * @func: (nullable) (scope notified) (closure user_data) (destroy destroy): called for each stage
 *   of each image, on the caller's thread, before ctag_detector_detect() returns
 * @user_data: for @func
 * @destroy: (nullable): frees @user_data
 */
void ctag_detector_set_stage_func(CtagDetector *detector, gboolean with_pictures,
                                  CtagStageFunc func, gpointer user_data, GDestroyNotify destroy)
{
  g_return_if_fail(detector);
  if (detector->watcher.destroy)
    detector->watcher.destroy(detector->watcher.user_data);
  detector->watcher = (CtagStageWatcher){func, user_data, destroy, with_pictures};
}
