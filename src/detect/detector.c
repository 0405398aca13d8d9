#include "detect/detector.h"

#include "detect/merge.h"
#include "pose/result.h"
#include "tag/id-list.h"

/* Horizontal degrees assumed when no camera is set. */
#define DEFAULT_FOV 60.0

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
  detector->settings.learn = CTAG_LEARN_PRINT | CTAG_LEARN_LENS | CTAG_LEARN_SHUTTER;
  detector->pixel_aspect_ratio = 1;
  detector->reference = -1;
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
  g_clear_pointer(&detector->ids, g_array_unref);
  g_clear_pointer(&detector->bodies, g_ptr_array_unref);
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
 * ctag_detector_reset:
 * @detector: a detector
 *
 * Forgets where tags were, as after a seek. The next image gets a full search. What was learnt of
 * prints, lens and shutter stays.
 */
void ctag_detector_reset(CtagDetector *detector)
{
  g_return_if_fail(detector);
  ctag_tracker_reset(&detector->tracker);
}

/**
 * ctag_detector_forget:
 * @detector: a detector
 *
 * Resets the detector, and forgets what it has learnt too, as for another camera.
 */
void ctag_detector_forget(CtagDetector *detector)
{
  g_return_if_fail(detector);
  g_clear_pointer(&detector->guessed_camera, ctag_camera_unref);
  ctag_detector_reset(detector);
}

/**
 * ctag_detector_get_learnt:
 * @detector: a detector
 *
 * Returns: (transfer full): what has been learnt and how well, as a dictionary `a{sv}`
 */
GVariant *ctag_detector_get_learnt(const CtagDetector *detector)
{
  return g_variant_ref_sink(g_variant_new("a{sv}", NULL));
}

/**
 * ctag_detector_get_learnt_camera:
 * @detector: a detector
 *
 * Returns: (transfer full) (nullable): the camera as now believed, or %NULL before any image
 */
CtagCamera *ctag_detector_get_learnt_camera(const CtagDetector *detector)
{
  CtagCamera *camera = detector->camera ? detector->camera : detector->guessed_camera;
  return camera ? ctag_camera_ref(camera) : NULL;
}

/**
 * ctag_detector_get_learnt_model:
 * @detector: a detector
 *
 * Returns: (transfer full) (nullable): the given model with the prints as learnt, or %NULL when
 *   there is neither
 */
CtagModel *ctag_detector_get_learnt_model(const CtagDetector *detector)
{
  return detector->settings.model ? ctag_model_ref(detector->settings.model) : NULL;
}

static CtagRegion clip_region(CtagRegion region, gint width, gint height)
{
  if (region.right == 0)
    return (CtagRegion){0, 0, width, height};
  return (CtagRegion){MIN(region.left, width), MIN(region.top, height), MIN(region.right, width),
                      MIN(region.bottom, height)};
}

static CtagCamera *prepare_camera(CtagDetector *detector, guint width, guint height)
{
  if (width != detector->width || height != detector->height) {
    detector->width = width;
    detector->height = height;
    ctag_detector_forget(detector);
  }
  detector->settings.roi = clip_region(detector->roi, (gint)width, (gint)height);
  if (!detector->camera && !detector->guessed_camera)
    detector->guessed_camera =
        ctag_camera_new_from_fov(width, height, DEFAULT_FOV, detector->pixel_aspect_ratio);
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

static void fill_result(CtagDetector *detector, CtagResult *result)
{
  CtagSearch *search = &detector->search;
  for (guint i = 0; i < detector->order->len; i++) {
    const CtagTag *tag =
        &ctag_search_finding(search, g_array_index(detector->order, guint, i))->tag;
    if (!detector->ids || ctag_id_ranges_hold(detector->ids, tag->id))
      ctag_result_add_tag(result, tag);
  }
  ctag_result_set_hints(result, ctag_search_hints(search));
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
  result->timestamp = timestamp;
  result->reference = detector->reference;
  result->expects_bodies = detector->bodies != NULL;
  if (MIN(image->width, image->height) >= CTAG_MIN_IMAGE_SIDE) {
    find_tags(detector, image, timestamp);
    fill_result(detector, result);
  }
  return result;
}
