/* Refines a recording by replaying its sightings to the estimator, with velocities from both sides:
 * backward to learn, so that it ends with what suits the first frame, and then forward to report,
 * with each pose steadied by its neighbours. */
#include <cylindertag/recording.h>

#include "pose/result.h"
#include "track/backtrack.h"
#include "track/poses.h"

/* The frames on either side that a velocity is taken from. */
#define REACH 2
#define WINDOW (2 * REACH + 1)
/* Frames that one call of ctag_recording_refine() works through. */
#define FRAMES_PER_STEP 100
/* The readout is learnt from at most so many stretches of the recording. */
#define MOST_STRETCHES 32

typedef struct {
  guint index;
  CtagFrameRecord *frame;
  CtagMoment *moments; /* of its findings, once they are wanted */
} Slot;

struct _CtagRecording {
  CtagDetector *detector;
  GPtrArray *cameras; /* that the frames borrow */
  CtagBacktrack backtrack;
  CtagSpool spool;
  guint64 shot;
  gboolean is_closed;
  guint n_learnt, n_reported;
  Slot cache[4 * WINDOW + CTAG_MOVEMENT_SPAN]; /* by index modulo that */
  CtagResult *last_result;
};

G_DEFINE_BOXED_TYPE(CtagRecording, ctag_recording, ctag_recording_ref, ctag_recording_unref)

/**
 * ctag_recording_new:
 *
 * Returns: (transfer full): an empty recording
 */
CtagRecording *ctag_recording_new(void)
{
  CtagRecording *recording = g_atomic_rc_box_new0(CtagRecording);
  recording->cameras = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_camera_unref);
  return recording;
}

/**
 * ctag_recording_ref:
 * @recording: a recording
 *
 * Returns: (transfer full): @recording
 */
CtagRecording *ctag_recording_ref(CtagRecording *recording)
{
  return g_atomic_rc_box_acquire(recording);
}

static void clear_slot(Slot *slot)
{
  g_clear_pointer(&slot->frame, ctag_frame_record_free);
  g_clear_pointer(&slot->moments, g_free);
}

static void clear_cache(CtagRecording *recording)
{
  for (guint i = 0; i < G_N_ELEMENTS(recording->cache); i++)
    clear_slot(&recording->cache[i]);
}

static void clear(gpointer data)
{
  CtagRecording *recording = data;
  clear_cache(recording);
  ctag_backtrack_clear(&recording->backtrack);
  ctag_spool_clear(&recording->spool);
  g_ptr_array_unref(recording->cameras);
  g_clear_pointer(&recording->last_result, ctag_result_unref);
  g_clear_pointer(&recording->detector, ctag_detector_unref);
}

/**
 * ctag_recording_unref:
 * @recording: (transfer full): a recording
 */
void ctag_recording_unref(CtagRecording *recording)
{
  g_atomic_rc_box_release_full(recording, clear);
}

static gboolean spool_frames(CtagRecording *recording, GError **error)
{
  for (;;) {
    g_autoptr(CtagFrameRecord) frame =
        ctag_backtrack_take(&recording->backtrack, recording->is_closed);
    if (!frame || !ctag_spool_write(&recording->spool, frame, error))
      return !frame;
  }
}

static CtagFrameRecord *record(CtagRecording *recording, const CtagResult *result)
{
  const CtagDetector *detector = recording->detector;
  GPtrArray *cameras = recording->cameras;
  if (detector->camera &&
      (cameras->len == 0 || cameras->pdata[cameras->len - 1] != detector->camera))
    g_ptr_array_add(cameras, ctag_camera_ref(detector->camera));
  CtagFrameRecord *frame =
      ctag_frame_record_new(&(CtagFrameRecord){.shot = detector->n_resets,
                                               .timestamp = result->timestamp,
                                               .time = result->time,
                                               .capture_time = result->capture_time,
                                               .is_repeat = result->is_repeat,
                                               .width = result->width,
                                               .height = result->height,
                                               .camera = detector->camera,
                                               .hints = result->hints,
                                               .exposure = detector->tracker.exposure});
  for (guint place = 0; place < detector->order->len && !result->is_repeat; place++)
    ctag_frame_record_add(frame, ctag_search_listed(&detector->search, detector->order, place));
  return frame;
}

/**
 * ctag_recording_detect:
 * @recording: a recording that has not been refined yet
 * @detector: the same detector for every image, whose settings but for its camera do not change
 * @image: the video's next frame
 * @timestamp: of the image in nanoseconds, or -1 when unknown
 * @error: also set when the temporary file cannot be written, which takes about 8 kB a tag
 *
 * Does ctag_detector_detect(), and records what that has seen.
 *
 * Returns: (transfer full) (nullable): the result as the frames so far give it, or %NULL on error
 */
CtagResult *ctag_recording_detect(CtagRecording *recording, CtagDetector *detector,
                                  const CtagImage *image, gint64 timestamp, GError **error)
{
  g_return_val_if_fail(recording && !recording->is_closed && detector, NULL);
  g_return_val_if_fail(!recording->detector || recording->detector == detector, NULL);
  if (!recording->detector)
    recording->detector = ctag_detector_ref(detector);
  g_autoptr(CtagResult) result = ctag_detector_detect(detector, image, timestamp, error);
  if (!result)
    return NULL;
  ctag_backtrack_add(&recording->backtrack, detector, record(recording, result), image);
  return spool_frames(recording, error) ? g_steal_pointer(&result) : NULL;
}

/* It stays valid while the frames that are asked for lie within half the cache of it. */
static Slot *slot_at(CtagRecording *recording, guint index, GError **error)
{
  Slot *slot = &recording->cache[index % G_N_ELEMENTS(recording->cache)];
  if (!slot->frame || slot->index != index) {
    clear_slot(slot);
    *slot = (Slot){index, ctag_spool_read(&recording->spool, index, error)};
  }
  return slot->frame ? slot : NULL;
}

/* Puts a frame in the middle of `window`, which has been cleared, and on either side up to `reach`
 * new pictures of its shot that are at most `furthest` frames away. */
static gboolean list_window(CtagRecording *recording, Slot *middle, gint reach, gint furthest,
                            Slot **window, GError **error)
{
  window[reach] = middle;
  for (gint way = -1; way <= 1; way += 2) {
    gint n = 0;
    for (gint away = 1; n < reach && away <= furthest; away++) {
      gint64 index = (gint64)middle->index + (gint64)way * away;
      if (index < 0 || index >= ctag_spool_count(&recording->spool))
        break;
      Slot *other = slot_at(recording, (guint)index, error);
      if (!other)
        return FALSE;
      if (other->frame->shot == middle->frame->shot &&
          other->frame->camera == middle->frame->camera && !other->frame->is_repeat)
        window[reach + way * ++n] = other;
    }
  }
  return TRUE;
}

static CtagFinding *finding_at(const Slot *slot, guint index)
{
  return &g_array_index(slot->frame->findings, CtagFinding, index);
}

/* The same tag in another frame, if it was fitted there. */
static const CtagFinding *find_again(const Slot *slot, const CtagFinding *finding)
{
  const CtagFinding *other =
      slot ? ctag_frame_record_find(slot->frame, finding->tag.id, finding->tag.center) : NULL;
  return other && ctag_finding_is_fitted(other) ? other : NULL;
}

static gboolean find_flows(CtagRecording *recording, Slot *slot, GError **error)
{
  const CtagDetector *detector = recording->detector;
  Slot *window[WINDOW] = {NULL};
  if (!list_window(recording, slot, REACH, 2 * WINDOW - 1, window, error))
    return FALSE;
  for (guint k = 0; k < slot->frame->findings->len; k++) {
    const CtagFinding *finding = finding_at(slot, k);
    CtagSighting *sightings[WINDOW] = {NULL};
    gdouble times[WINDOW] = {0};
    CtagSurface surface;
    if (!ctag_finding_is_fitted(finding) ||
        !ctag_surface_init_given(&surface, &detector->settings, finding->tag.id))
      continue;
    for (guint i = 0; i < WINDOW; i++) {
      const CtagFinding *other = find_again(window[i], finding);
      sightings[i] = other ? other->sighting : NULL;
      times[i] = other ? window[i]->frame->capture_time : 0;
    }
    finding->sighting->flow =
        ctag_flow_between(sightings, times, &surface, &detector->belief.camera);
  }
  return TRUE;
}

/* Lists the frames round one, and poses their findings. */
static gboolean list_stretch(CtagRecording *recording, Slot *middle,
                             Slot *stretch[CTAG_MOVEMENT_SPAN], GError **error)
{
  if (!list_window(recording, middle, CTAG_MOVEMENT_REACH, CTAG_MOVEMENT_REACH, stretch, error))
    return FALSE;
  for (guint i = 0; i < CTAG_MOVEMENT_SPAN; i++) {
    Slot *slot = stretch[i];
    if (!slot || slot->moments)
      continue;
    if (!find_flows(recording, slot, error))
      return FALSE;
    slot->moments = g_new(CtagMoment, slot->frame->findings->len);
    for (guint k = 0; k < slot->frame->findings->len; k++)
      slot->moments[k] =
          ctag_foresee_pose(recording->detector, finding_at(slot, k), slot->frame->capture_time);
  }
  return TRUE;
}

/* Of one finding of the middle frame. It is empty when that has no pose. */
static CtagMovement find_movement(Slot *const stretch[CTAG_MOVEMENT_SPAN], guint index)
{
  const Slot *middle = stretch[CTAG_MOVEMENT_REACH];
  CtagMovement movement = {middle->moments[index].has_pose, {&middle->moments[index]}};
  for (guint i = 0; i < CTAG_MOVEMENT_SPAN && movement.n > 0; i++) {
    const CtagFinding *other = find_again(stretch[i], finding_at(middle, index));
    const CtagMoment *moment =
        other ? &stretch[i]->moments[other - finding_at(stretch[i], 0)] : NULL;
    if (moment && moment->has_pose && stretch[i] != middle)
      movement.moments[movement.n++] = moment;
  }
  return movement;
}

static gboolean steady_poses(CtagRecording *recording, Slot *slot, GError **error)
{
  Slot *stretch[CTAG_MOVEMENT_SPAN] = {NULL};
  if (!list_stretch(recording, slot, stretch, error))
    return FALSE;
  for (guint k = 0; k < slot->frame->findings->len; k++) {
    CtagMovement movement = find_movement(stretch, k);
    if (movement.n > 0)
      ctag_movement_steady(&movement, finding_at(slot, k)->sighting->steadying);
  }
  return TRUE;
}

/* The edges of a thin tag hardly tell a shutter's shear from a tilt, but its movement does. */
static gboolean learn_readout(CtagRecording *recording, GError **error)
{
  CtagDetector *detector = recording->detector;
  if (!detector->tracking || !ctag_memory_needs_readout(&detector->learner.memory))
    return TRUE;
  CtagReadoutEvidence evidence = {0};
  guint n = ctag_spool_count(&recording->spool);
  for (guint index = CTAG_MOVEMENT_REACH; index < n;
       index += MAX(CTAG_MOVEMENT_SPAN, n / MOST_STRETCHES)) {
    Slot *slot = slot_at(recording, index, error), *stretch[CTAG_MOVEMENT_SPAN] = {NULL};
    if (slot && slot->frame->is_repeat)
      slot = slot_at(recording, index - 1, error);
    if (!slot)
      return FALSE;
    const CtagFrameRecord *frame = slot->frame;
    if (frame->camera != detector->camera || frame->width != detector->width ||
        frame->height != detector->height)
      continue;
    if (!list_stretch(recording, slot, stretch, error))
      return FALSE;
    for (guint k = 0; k < frame->findings->len; k++) {
      CtagMovement movement = find_movement(stretch, k);
      ctag_readout_evidence_add(&evidence, &movement);
    }
  }
  ctag_readout_evidence_teach(&evidence, &detector->learner.memory);
  clear_cache(recording);
  return TRUE;
}

/* `prepare` adds what the frames round it show to a frame's sightings. */
static CtagResult *replay(CtagRecording *recording, Slot *slot,
                          gboolean (*prepare)(CtagRecording *, Slot *, GError **), GError **error)
{
  CtagDetector *detector = recording->detector;
  const CtagFrameRecord *frame = slot->frame;
  if (frame->shot != recording->shot)
    ctag_detector_reset(detector);
  recording->shot = frame->shot;
  ctag_detector_set_camera(detector, frame->camera);
  ctag_detector_begin_frame(detector, frame->width, frame->height);
  if (detector->tracking && !prepare(recording, slot, error))
    return NULL;
  ctag_search_restore(&detector->search, frame->findings, detector->order);
  if (detector->tracking)
    ctag_tracker_replay(&detector->tracker, frame->capture_time, &frame->exposure);
  detector->learner.memory.n_frames = ctag_spool_count(&recording->spool);
  detector->is_replaying = TRUE;
  CtagResult *result = ctag_detector_end_frame(detector, frame->hints & ~CTAG_HINT_SLIPPED);
  detector->is_replaying = FALSE;
  detector->learner.memory.n_frames = 0;
  return result;
}

static gboolean learn_from(CtagRecording *recording, guint index, GError **error)
{
  Slot *slot = slot_at(recording, index, error);
  if (!slot || slot->frame->is_repeat || !recording->detector->tracking)
    return slot != NULL;
  g_autoptr(CtagResult) result = replay(recording, slot, find_flows, error);
  return result != NULL;
}

/**
 * ctag_recording_refine:
 * @recording: a recording, which takes no further images
 * @error: set when the temporary file fails
 *
 * Does a part of the learning from all frames, so that a program can show the progress.
 *
 * Returns: the share that is done, which ends at 1, or -1 on error
 */
gdouble ctag_recording_refine(CtagRecording *recording, GError **error)
{
  g_return_val_if_fail(recording, -1);
  if (!recording->is_closed && recording->detector)
    ctag_detector_forget(recording->detector);
  recording->is_closed = TRUE;
  if (!spool_frames(recording, error))
    return -1;
  guint n = ctag_spool_count(&recording->spool);
  for (guint i = 0; i < FRAMES_PER_STEP && recording->n_learnt < n; i++) {
    guint index = n - ++recording->n_learnt;
    if (!learn_from(recording, index, error) || (index == 0 && !learn_readout(recording, error)))
      return -1;
    if (index == 0)
      ctag_detector_reset(recording->detector);
  }
  return recording->n_learnt == n ? 1 : (gdouble)recording->n_learnt / n;
}

/**
 * ctag_recording_next:
 * @recording: a recording, which is refined first if it has not been
 * @error: set when the temporary file fails
 *
 * Returns: (transfer full) (nullable): the refined result of each image in turn, and then %NULL
 */
CtagResult *ctag_recording_next(CtagRecording *recording, GError **error)
{
  g_return_val_if_fail(recording, NULL);
  gdouble done = 0;
  while (done >= 0 && done < 1)
    done = ctag_recording_refine(recording, error);
  Slot *slot = done < 0 || recording->n_reported == ctag_spool_count(&recording->spool)
                   ? NULL
                   : slot_at(recording, recording->n_reported++, error);
  if (!slot)
    return NULL;
  const CtagFrameRecord *frame = slot->frame;
  g_autoptr(CtagResult) last = g_steal_pointer(&recording->last_result);
  CtagResult *result = frame->is_repeat && last ? ctag_result_copy(last)
                                                : replay(recording, slot, steady_poses, error);
  if (!result)
    return NULL;
  result->is_repeat = frame->is_repeat;
  result->timestamp = frame->timestamp;
  result->time = frame->time;
  recording->last_result = ctag_result_ref(result);
  return result;
}
