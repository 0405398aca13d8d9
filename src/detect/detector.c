#include <cylindertag/detector.h>

#include "detect/merge.h"
#include "detect/stages.h"
#include "detect/tracker.h"
#include "pose/model.h"
#include "pose/result.h"

/* Horizontal degrees assumed when no camera is set. */
#define DEFAULT_FOV 60.0

struct _CtagDetector {
  CtagSettings settings;
  CtagCamera *camera, *guessed_camera;
  gboolean tracking;
  gdouble smoothing;
  guint n_threads;
  guint width, height;
  CtagStageWatcher watcher;
  CtagSearch search;
  CtagTracker tracker;
  GArray *order; /* guint: the findings to report */
};

G_DEFINE_BOXED_TYPE(CtagDetector, ctag_detector, ctag_detector_ref, ctag_detector_unref)

/**
 * ctag_detector_new:
 * @dictionary: the tags to look for
 *
 * Returns: (transfer full): a detector with one thread, no tracking and no size for its tags
 */
CtagDetector *ctag_detector_new(CtagDictionary *dictionary)
{
  g_return_val_if_fail(dictionary, NULL);
  CtagDetector *detector = g_atomic_rc_box_new0(CtagDetector);
  detector->settings.dictionary = ctag_dictionary_ref(dictionary);
  detector->settings.columns = ctag_dictionary_get_columns(dictionary);
  detector->settings.field = ctag_dictionary_get_field(dictionary);
  detector->n_threads = 1;
  detector->order = g_array_new(FALSE, FALSE, sizeof(guint));
  ctag_search_init(&detector->search, &detector->settings);
  ctag_tracker_init(&detector->tracker);
  return detector;
}

/**
 * ctag_detector_ref:
 * @detector: a detector
 *
 * Returns: (transfer full): @detector
 */
CtagDetector *ctag_detector_ref(CtagDetector *detector)
{
  return g_atomic_rc_box_acquire(detector);
}

static void detector_clear(gpointer data)
{
  CtagDetector *detector = data;
  ctag_detector_set_stage_func(detector, FALSE, NULL, NULL, NULL);
  ctag_search_clear(&detector->search);
  ctag_tracker_clear(&detector->tracker);
  g_array_unref(detector->order);
  g_clear_pointer(&detector->settings.dictionary, ctag_dictionary_unref);
  g_clear_pointer(&detector->settings.model, ctag_model_unref);
  g_clear_pointer(&detector->camera, ctag_camera_unref);
  g_clear_pointer(&detector->guessed_camera, ctag_camera_unref);
}

/**
 * ctag_detector_unref:
 * @detector: (transfer full): a detector
 */
void ctag_detector_unref(CtagDetector *detector)
{
  g_atomic_rc_box_release_full(detector, detector_clear);
}

/**
 * ctag_detector_set_cylinder:
 * @detector: a detector
 * @diameter: of the cylinder that each tag wraps once, mm; 0 when unknown
 * @tag_height: of the printed bars, mm; 0 for the default shape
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
  ctag_detector_reset(detector);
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
  ctag_detector_reset(detector);
  return TRUE;
}

/**
 * ctag_detector_set_camera:
 * @detector: a detector
 * @camera: (nullable): the camera, for images of the size to come (see
 *   ctag_camera_fit_to_frame()); %NULL guesses a field of view of 60 degrees
 */
void ctag_detector_set_camera(CtagDetector *detector, CtagCamera *camera)
{
  g_return_if_fail(detector);
  if (camera == detector->camera)
    return;
  g_clear_pointer(&detector->camera, ctag_camera_unref);
  detector->camera = camera ? ctag_camera_ref(camera) : NULL;
  ctag_detector_reset(detector);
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
  if (!mirrored == !detector->settings.mirrored)
    return;
  detector->settings.mirrored = mirrored != FALSE;
  ctag_detector_reset(detector);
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
  if (!tracking == !detector->tracking)
    return;
  detector->tracking = tracking != FALSE;
  ctag_detector_reset(detector);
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

/**
 * ctag_detector_reset:
 * @detector: a detector
 *
 * Forgets earlier images, as after a seek. The next image gets a full search.
 */
void ctag_detector_reset(CtagDetector *detector)
{
  g_return_if_fail(detector);
  ctag_tracker_reset(&detector->tracker);
}

static CtagCamera *prepare_camera(CtagDetector *detector, guint width, guint height)
{
  if (width != detector->width || height != detector->height) {
    detector->width = width;
    detector->height = height;
    g_clear_pointer(&detector->guessed_camera, ctag_camera_unref);
    ctag_detector_reset(detector);
  }
  if (!detector->camera && !detector->guessed_camera)
    detector->guessed_camera = ctag_camera_new_from_fov(width, height, DEFAULT_FOV, 1);
  CtagCamera *camera = detector->camera ? detector->camera : detector->guessed_camera;
  CtagCamera *view = &detector->settings.camera;
  *view = *camera;
  if (detector->settings.mirrored) {
    view->fx = -view->fx;
    view->skew = -view->skew;
    view->cx = width - 1.0 - view->cx;
  }
  return camera;
}

static void find_tags(CtagDetector *detector, const CtagImage *image, gint64 timestamp)
{
  CtagSearch *search = &detector->search;
  ctag_search_begin(search, image, detector->n_threads);
  if (detector->tracking)
    ctag_tracker_search(&detector->tracker, search, timestamp);
  else
    ctag_search_frame(search);
  ctag_workers_rest(&search->workers);
  ctag_merge_findings(search, detector->order);
  if (detector->tracking)
    ctag_tracker_update(&detector->tracker, search, detector->order, detector->smoothing);
  if (detector->watcher.func)
    ctag_report_stages(&detector->watcher, search);
}

static void fill_result(const CtagDetector *detector, CtagResult *result)
{
  const CtagSearch *search = &detector->search;
  for (guint i = 0; i < detector->order->len; i++)
    ctag_result_add_tag(
        result, &ctag_search_finding(search, g_array_index(detector->order, guint, i))->tag);
  CtagHints hints = CTAG_HINT_NONE;
  for (guint i = 0; i < search->findings->len; i++)
    hints |= ctag_search_finding(search, i)->hints;
  for (guint i = 0; i < search->n_areas && !hints && detector->order->len == 0; i++)
    if (((const CtagArea *)search->areas->pdata[i])->groups.saw_tiny_bars)
      hints = CTAG_HINT_TOO_SMALL;
  ctag_result_set_hints(result, hints);
}

/**
 * ctag_detector_detect:
 * @detector: a detector
 * @image: the pixels, which are only read
 * @timestamp: of the image in nanoseconds, or -1 when unknown
 * @error: set when the image is malformed or too large
 *
 * Returns: (transfer full) (nullable): the tags in the image, perhaps none, or %NULL on error
 */
CtagResult *ctag_detector_detect(CtagDetector *detector, const CtagImage *image, gint64 timestamp,
                                 GError **error)
{
  g_return_val_if_fail(detector && image, NULL);
  if (!ctag_image_check(image, error))
    return NULL;
  CtagCamera *camera = prepare_camera(detector, image->width, image->height);
  CtagResult *result =
      ctag_result_new(image->width, image->height, camera, detector->settings.mirrored);
  if (MIN(image->width, image->height) >= CTAG_MIN_IMAGE_SIDE) {
    find_tags(detector, image, timestamp);
    fill_result(detector, result);
  }
  return result;
}
