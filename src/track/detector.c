#include "track/detector.h"

#include "detect/merge.h"
#include "estimate/facts.h"
#include "pose/camera-warning.h"
#include "pose/result.h"
#include "track/poses.h"

/* Horizontal degrees assumed when no camera is set. */
#define DEFAULT_FOV 60.0
/* A focal length is unknown while its logarithm is in this much doubt, and a guess that is this far
 * off may have misled a search. */
#define FAR_FOCAL 0.2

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
  detector->learn = CTAG_LEARN_PRINT | CTAG_LEARN_LENS | CTAG_LEARN_SHUTTER;
  detector->pixel_aspect_ratio = 1;
  detector->start_time = -1;
  ctag_reference_init(&detector->reference);
  detector->n_threads = 1;
  detector->order = g_array_new(FALSE, FALSE, sizeof(guint));
  ctag_search_init(&detector->search, &detector->settings);
  ctag_tracker_init(&detector->tracker);
  ctag_learner_init(&detector->learner);
  detector->belief.find_print = ctag_memory_find_print;
  detector->belief.data = &detector->learner.memory;
  detector->fits = g_array_new(FALSE, FALSE, sizeof(CtagTagFit));
  detector->fit_of = g_ptr_array_new();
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
  g_array_unref(detector->fits);
  g_ptr_array_unref(detector->fit_of);
  g_clear_pointer(&detector->ids, g_array_unref);
  g_clear_pointer(&detector->bodies, g_ptr_array_unref);
  g_clear_pointer(&detector->settings.dictionary, ctag_dictionary_unref);
  g_clear_pointer(&detector->settings.model, ctag_model_unref);
  g_clear_pointer(&detector->settings.mat, ctag_model_unref);
  ctag_reference_clear(&detector->reference);
  g_clear_pointer(&detector->camera, ctag_camera_unref);
  g_clear_pointer(&detector->reported_camera, ctag_camera_unref);
  g_clear_pointer(&detector->snapshot, ctag_settings_unref);
  g_clear_pointer(&detector->last_result, ctag_result_unref);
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
  detector->n_resets++;
  ctag_history_clear(&detector->reference.history);
  detector->reference.filter.started = FALSE;
  g_clear_pointer(&detector->last_result, ctag_result_unref);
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
  ctag_reference_forget(&detector->reference);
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

/* From the learner's frame to the present one, which a moving crop makes a window of it. */
static CtagCamera as_frames_show(const CtagDetector *detector, const CtagCamera *camera)
{
  return ctag_camera_crop(camera, detector->origin, detector->width, detector->height);
}

/* The real camera that the poses refer to, with the doubt of what was learnt if it is to be kept.
 */
static CtagCamera believed_camera(const CtagDetector *detector, gboolean with_doubt)
{
  CtagOptics optics;
  ctag_learner_get_optics(&detector->learner, &optics);
  if (with_doubt && detector->learn & CTAG_LEARN_LENS)
    optics.camera = ctag_memory_save_camera(&detector->learner.memory);
  CtagCamera camera = as_frames_show(detector, &optics.camera);
  if (detector->settings.mirrored)
    camera = ctag_camera_flip(&camera);
  /* Single pictures are taken to be still, and say nothing against a readout that was given. */
  if (detector->camera && !detector->tracking)
    memcpy(camera.readout, detector->camera->readout, sizeof camera.readout);
  return camera;
}

/**
 * ctag_detector_get_learnt_camera:
 * @detector: a detector
 *
 * Returns: (transfer full) (nullable): the camera as now believed, with its covariance, or
 *   %NULL before any image
 */
CtagCamera *ctag_detector_get_learnt_camera(const CtagDetector *detector)
{
  g_return_val_if_fail(detector, NULL);
  if (!detector->is_learner_ready)
    return detector->camera ? ctag_camera_ref(detector->camera) : NULL;
  CtagCamera learnt = believed_camera(detector, TRUE);
  return ctag_camera_new_with_readout(&learnt, learnt.readout);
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

/**
 * ctag_detector_get_learnt_world:
 * @detector: a detector
 *
 * Returns: (transfer full) (nullable): the camera's latest place against the mat or the reference,
 *   as a world that needs neither in view; %NULL when it has had none
 */
CtagWorld *ctag_detector_get_learnt_world(const CtagDetector *detector)
{
  g_return_val_if_fail(detector, NULL);
  return ctag_reference_to_world(&detector->reference);
}

static CtagRegion clip_region(CtagRegion region, gint width, gint height)
{
  if (region.right == 0)
    return (CtagRegion){0, 0, width, height};
  return (CtagRegion){MIN(region.left, width), MIN(region.top, height), MIN(region.right, width),
                      MIN(region.bottom, height)};
}

/* The camera that was given or is guessed, as the frames show it. */
static CtagCamera given_camera(const CtagDetector *detector)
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
  return detector->settings.mirrored ? ctag_camera_flip(&camera) : camera;
}

void ctag_detector_begin_frame(CtagDetector *detector, guint width, guint height)
{
  if (width != detector->width || height != detector->height) {
    /* A camera of the new size has said that only the crop has changed. */
    if (!detector->camera || detector->camera->width != width || detector->camera->height != height)
      ctag_detector_forget(detector);
    detector->width = width;
    detector->height = height;
  }
  if (!detector->is_learner_ready) {
    g_clear_pointer(&detector->snapshot, ctag_settings_unref);
    detector->snapshot = ctag_settings_snapshot(&detector->settings);
  }
  CtagCamera given = given_camera(detector);
  if (!detector->is_learner_ready || !detector->tracking)
    ctag_learner_reset(&detector->learner, &given, !detector->camera, detector->learn,
                       detector->tracking);
  detector->is_learner_ready = TRUE;
  const CtagOptics *optics = &detector->learner.memory.optics;
  detector->origin = vec2(optics->given.cx - given.cx, optics->given.cy - given.cy);
  detector->settings.roi = clip_region(detector->roi, (gint)width, (gint)height);
  detector->belief.camera = as_frames_show(detector, &optics->camera);
}

static void find_tags(CtagDetector *detector, const CtagImage *image, gint64 timestamp)
{
  CtagSearch *search = &detector->search;
  ctag_search_begin(search, image, &detector->belief, detector->n_threads);
  if (detector->tracking)
    ctag_tracker_search(&detector->tracker, search, timestamp);
  else
    ctag_search_frame(search);
  ctag_merge_findings(search, detector->order);
  ctag_workers_rest(&search->workers);
  if (detector->tracking && ctag_tracker_check_clock(&detector->tracker, search, detector->order))
    ctag_memory_retract(&detector->learner.memory, CTAG_CLOCK_DECISION_FRAMES);
}

/* Results share one camera for as long as it stays the same. */
static CtagCamera *camera_to_report(CtagDetector *detector)
{
  CtagCamera now = believed_camera(detector, FALSE);
  g_autofree gchar *warning =
      ctag_learner_explain_lens(&detector->learner, detector->settings.mirrored);
  if (detector->camera && !warning && ctag_camera_equal(detector->camera, &now))
    return detector->camera;
  CtagCamera **last = &detector->reported_camera;
  if (!*last || !ctag_camera_equal(*last, &now) ||
      g_strcmp0(warning, ctag_camera_get_warning(*last)) != 0) {
    g_clear_pointer(last, ctag_camera_unref);
    *last = ctag_camera_new_with_warning(&now, warning);
  }
  return *last;
}

/* Negative when unknown. */
static gint64 find_time_of_day(CtagDetector *detector, gint64 timestamp)
{
  if (!detector->has_first_timestamp) {
    detector->has_first_timestamp = TRUE;
    detector->first_timestamp = timestamp;
    return detector->start_time;
  }
  if (detector->start_time < 0 || detector->first_timestamp < 0 || timestamp < 0)
    return -1;
  gint64 elapsed = timestamp - detector->first_timestamp;
  return elapsed <= G_MAXINT64 - detector->start_time ? detector->start_time + elapsed : -1;
}

CtagResult *ctag_detector_end_frame(CtagDetector *detector, CtagHints hints)
{
  if (detector->tracking)
    ctag_tracker_match(&detector->tracker, &detector->search, detector->order);
  ctag_estimate_poses(detector);
  if (detector->tracking)
    ctag_tracker_update(&detector->tracker, &detector->search, detector->order);
  CtagResult *result = ctag_result_new(detector->width, detector->height,
                                       camera_to_report(detector), detector->settings.mirrored);
  result->settings = ctag_settings_ref(detector->snapshot);
  if (detector->tracking)
    result->capture_time = detector->tracker.time;
  result->has_world = detector->reference.world != NULL;
  result->reference = result->has_world ? -1 : detector->reference.id;
  result->expects_bodies = detector->bodies != NULL;
  result->hints = hints;
  for (guint place = 0; place < detector->order->len; place++)
    result->hints |= ctag_search_listed(&detector->search, detector->order, place)->hints;
  ctag_report_poses(detector, result);
  return result;
}

/* A large tag fits badly through a guessed lens that is far from the real one. So the frame that
 * first teaches the lens is searched again through it, lest a single picture go without a pose. */
static CtagResult *examine_again(CtagDetector *detector, const CtagImage *image, gint64 timestamp)
{
  CtagOptics *optics = &detector->learner.memory.optics, learnt = *optics;
  ctag_detector_forget(detector);
  ctag_detector_begin_frame(detector, image->width, image->height);
  ctag_optics_set_values(optics, learnt.values);
  detector->belief.camera = as_frames_show(detector, &optics->camera);
  find_tags(detector, image, timestamp);
  return ctag_detector_end_frame(detector, CTAG_HINT_NONE);
}

static CtagResult *examine(CtagDetector *detector, const CtagImage *image, gint64 timestamp)
{
  gboolean can_hold_tags = MIN(image->width, image->height) >= CTAG_MIN_IMAGE_SIDE;
  ctag_detector_begin_frame(detector, image->width, image->height);
  g_array_set_size(detector->order, 0);
  const CtagOptics *optics = &detector->learner.memory.optics;
  gboolean is_lens_unknown = ctag_optics_sigma(optics, CTAG_OPTIC_FOCAL) > FAR_FOCAL;
  gdouble guess = optics->values[CTAG_OPTIC_FOCAL];
  if (can_hold_tags)
    find_tags(detector, image, timestamp);
  CtagResult *result = ctag_detector_end_frame(detector, CTAG_HINT_NONE);
  if (is_lens_unknown && result->hints & CTAG_HINT_POSE_MISFIT &&
      fabs(optics->values[CTAG_OPTIC_FOCAL] - guess) > FAR_FOCAL) {
    ctag_result_unref(result);
    result = examine_again(detector, image, timestamp);
  }
  if (can_hold_tags && detector->watcher.func)
    ctag_report_stages(&detector->watcher, &detector->search);
  if (can_hold_tags)
    result->hints |= ctag_search_hints(&detector->search);
  g_clear_pointer(&detector->last_result, ctag_result_unref);
  if (detector->tracking) {
    ctag_repeats_remember(&detector->repeats, image, &detector->tracker);
    detector->last_result = ctag_result_ref(result);
  }
  return result;
}

static gboolean is_repeat(CtagDetector *detector, const CtagImage *image)
{
  return detector->last_result && image->width == detector->width &&
         image->height == detector->height && ctag_repeats_recognise(&detector->repeats, image);
}

/**
 * ctag_detector_detect:
 * @detector: a detector
 * @image: the pixels, which are only read
 * @timestamp: of the image in nanoseconds, or -1 when unknown
 * @error: set when the image is malformed or too large
 *
 * While tracking, an image that repeats the last one gets the tags and poses that that had.
 *
 * Returns: (transfer full) (nullable): the tags in the image, perhaps none, or %NULL on error
 */
CtagResult *ctag_detector_detect(CtagDetector *detector, const CtagImage *image, gint64 timestamp,
                                 GError **error)
{
  g_return_val_if_fail(detector && image, NULL);
  if (!ctag_image_check(image, error))
    return NULL;
  CtagResult *result = is_repeat(detector, image) ? ctag_result_copy(detector->last_result) : NULL;
  if (result)
    result->is_repeat = TRUE;
  else
    result = examine(detector, image, timestamp);
  result->timestamp = timestamp;
  ctag_result_set_time(result, find_time_of_day(detector, timestamp));
  return result;
}
