#include "detect/detector.h"

#include "detect/learn/facts.h"
#include "detect/merge.h"
#include "detect/poses.h"
#include "pose/result.h"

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
  ctag_learner_init(&detector->learner);
  detector->settings.prints = detector->learner.memory.prints;
  detector->appearances = g_array_new(FALSE, FALSE, sizeof(CtagAppearance));
  detector->appearance_of = g_ptr_array_new();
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
  ctag_learner_clear(&detector->learner);
  g_array_unref(detector->order);
  g_array_unref(detector->appearances);
  g_ptr_array_unref(detector->appearance_of);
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
  for (guint i = 0; detector->bodies && i < detector->bodies->len; i++)
    ctag_body_track_reset(detector->bodies->pdata[i]);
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
  detector->is_learner_ready = FALSE;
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
  g_return_val_if_fail(detector, NULL);
  return g_variant_ref_sink(
      detector->is_learner_ready
          ? ctag_learner_describe(&detector->learner, detector->settings.mirrored)
          : g_variant_new("a{sv}", NULL));
}

/* The real camera that the poses refer to. */
static CtagCamera believed_camera(const CtagDetector *detector)
{
  CtagOptics optics;
  ctag_learner_get_optics(&detector->learner, &optics);
  return detector->settings.mirrored ? ctag_camera_flip(&optics.camera) : optics.camera;
}

/**
 * ctag_detector_get_learnt_camera:
 * @detector: a detector
 *
 * Returns: (transfer full) (nullable): the camera as now believed, or %NULL before any image
 */
CtagCamera *ctag_detector_get_learnt_camera(const CtagDetector *detector)
{
  g_return_val_if_fail(detector, NULL);
  if (!detector->is_learner_ready)
    return detector->camera ? ctag_camera_ref(detector->camera) : NULL;
  CtagCamera learnt = believed_camera(detector);
  const CtagCamera *lens = detector->camera ? detector->camera : &learnt;
  /* Single pictures are taken to be still, and say nothing against a readout that was given. */
  return ctag_camera_new_with_readout(lens, detector->tracking ? learnt.readout : lens->readout);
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
  g_return_val_if_fail(detector, NULL);
  if (detector->is_learner_ready)
    return ctag_learner_make_model(&detector->learner, &detector->settings);
  return detector->settings.model ? ctag_model_ref(detector->settings.model) : NULL;
}

static CtagRegion clip_region(CtagRegion region, gint width, gint height)
{
  if (region.right == 0)
    return (CtagRegion){0, 0, width, height};
  return (CtagRegion){MIN(region.left, width), MIN(region.top, height), MIN(region.right, width),
                      MIN(region.bottom, height)};
}

static void reset_learner(CtagDetector *detector)
{
  g_autoptr(CtagCamera) given =
      detector->camera ? ctag_camera_ref(detector->camera)
                       : ctag_camera_new_from_fov(detector->width, detector->height, DEFAULT_FOV,
                                                  detector->pixel_aspect_ratio);
  CtagCamera camera = *given;
  camera.width = detector->width;
  camera.height = detector->height;
  if (detector->readout_time != 0) {
    camera.readout[0] = 0;
    camera.readout[1] = detector->readout_time;
  }
  if (detector->settings.mirrored)
    camera = ctag_camera_flip(&camera);
  ctag_learner_reset(&detector->learner, &camera, !detector->camera, detector->settings.learn,
                     detector->tracking);
  detector->is_learner_ready = TRUE;
}

static void prepare_frame(CtagDetector *detector, guint width, guint height)
{
  if (width != detector->width || height != detector->height) {
    detector->width = width;
    detector->height = height;
    ctag_detector_forget(detector);
  }
  if (!detector->is_learner_ready || !detector->tracking)
    reset_learner(detector);
  detector->settings.roi = clip_region(detector->roi, (gint)width, (gint)height);
  detector->settings.camera = detector->learner.memory.optics.camera;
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
    ctag_tracker_match(&detector->tracker, search, detector->order);
  ctag_estimate_poses(detector);
  if (detector->tracking)
    ctag_tracker_update(&detector->tracker, search, detector->order);
  if (detector->watcher.func)
    ctag_report_stages(&detector->watcher, search);
}

/* Results share one guessed camera for as long as it stays the same. */
static CtagCamera *camera_to_report(CtagDetector *detector)
{
  if (detector->camera)
    return detector->camera;
  CtagCamera now = believed_camera(detector);
  if (!detector->guessed_camera || !ctag_camera_equal(detector->guessed_camera, &now)) {
    g_clear_pointer(&detector->guessed_camera, ctag_camera_unref);
    detector->guessed_camera = ctag_camera_new_with_readout(&now, now.readout);
  }
  return detector->guessed_camera;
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
  gboolean can_hold_tags = MIN(image->width, image->height) >= CTAG_MIN_IMAGE_SIDE;
  prepare_frame(detector, image->width, image->height);
  if (can_hold_tags)
    find_tags(detector, image, timestamp);
  CtagResult *result = ctag_result_new(image->width, image->height, camera_to_report(detector),
                                       detector->settings.mirrored);
  result->timestamp = timestamp;
  result->reference = detector->reference;
  result->expects_bodies = detector->bodies != NULL;
  if (can_hold_tags) {
    ctag_result_set_hints(result, ctag_search_hints(&detector->search));
    ctag_report_poses(detector, result);
  }
  return result;
}
