/* Refines a recording by replaying its sightings to the estimator, with velocities from both sides:
 * backward to learn, so that it ends with what suits the first frame, and then forward to report.
 */
#include <cylindertag/recording.h>

#include "pose/result.h"
#include "track/backtrack.h"

/* The frames on either side that a velocity is taken from. */
#define REACH 2
#define WINDOW (2 * REACH + 1)
/* Frames that one call of ctag_recording_refine() works through. */
#define FRAMES_PER_STEP 100

struct _CtagRecording {
  CtagDetector *detector;
  GPtrArray *cameras; /* that the frames borrow */
  CtagBacktrack backtrack;
  CtagSpool spool;
  guint64 shot;
  gboolean is_closed;
  guint n_learnt, n_reported;
  struct {
    guint index;
    CtagFrameRecord *frame;
  } cache[4 * WINDOW]; /* by index modulo that */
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

static void clear(gpointer data)
{
  CtagRecording *recording = data;
  for (guint i = 0; i < G_N_ELEMENTS(recording->cache); i++)
    g_clear_pointer(&recording->cache[i].frame, ctag_frame_record_free);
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
static CtagFrameRecord *frame_at(CtagRecording *recording, guint index, GError **error)
{
  guint slot = index % G_N_ELEMENTS(recording->cache);
  if (!recording->cache[slot].frame || recording->cache[slot].index != index) {
    g_clear_pointer(&recording->cache[slot].frame, ctag_frame_record_free);
    recording->cache[slot].frame = ctag_spool_read(&recording->spool, index, error);
    recording->cache[slot].index = index;
  }
  return recording->cache[slot].frame;
}

/* A frame in the middle of the new pictures of its shot that lie next to it, or NULLs. */
static gboolean list_window(CtagRecording *recording, guint index, CtagFrameRecord *window[WINDOW],
                            GError **error)
{
  const CtagFrameRecord *middle = window[REACH] = frame_at(recording, index, error);
  for (gint way = -1; way <= 1 && middle; way += 2) {
    gint n = 0;
    for (gint away = 1; n < REACH && away < 2 * WINDOW; away++) {
      gint64 other = (gint64)index + (gint64)way * away;
      if (other < 0 || other >= ctag_spool_count(&recording->spool))
        break;
      CtagFrameRecord *frame = frame_at(recording, (guint)other, error);
      if (!frame)
        return FALSE;
      if (frame->shot == middle->shot && frame->camera == middle->camera && !frame->is_repeat)
        window[REACH + way * ++n] = frame;
    }
  }
  return middle != NULL;
}

static void find_flow(const CtagDetector *detector, CtagFrameRecord *const window[WINDOW],
                      CtagFinding *finding)
{
  CtagSighting *sightings[WINDOW] = {NULL};
  gdouble times[WINDOW] = {0};
  for (guint i = 0; i < WINDOW; i++) {
    const CtagFinding *other =
        window[i] ? ctag_frame_record_find(window[i], finding->tag.id, finding->tag.center) : NULL;
    if (other && ctag_finding_is_fitted(other)) {
      sightings[i] = other->sighting;
      times[i] = window[i]->capture_time;
    }
  }
  CtagSurface surface;
  if (ctag_surface_init_given(&surface, &detector->settings, finding->tag.id))
    finding->sighting->flow =
        ctag_flow_between(sightings, times, &surface, &detector->belief.camera);
}

static CtagResult *replay(CtagRecording *recording, CtagFrameRecord *const window[WINDOW])
{
  CtagDetector *detector = recording->detector;
  const CtagFrameRecord *frame = window[REACH];
  if (frame->shot != recording->shot)
    ctag_detector_reset(detector);
  recording->shot = frame->shot;
  ctag_detector_set_camera(detector, frame->camera);
  ctag_detector_begin_frame(detector, frame->width, frame->height);
  ctag_search_restore(&detector->search, frame->findings, detector->order);
  for (guint i = 0; i < frame->findings->len && detector->tracking; i++) {
    CtagFinding *finding = ctag_search_finding(&detector->search, i);
    if (ctag_finding_is_fitted(finding))
      find_flow(detector, window, finding);
  }
  if (detector->tracking)
    ctag_tracker_replay(&detector->tracker, frame->capture_time, &frame->exposure);
  detector->is_replaying = TRUE;
  CtagResult *result = ctag_detector_end_frame(detector, frame->hints & ~CTAG_HINT_SLIPPED);
  detector->is_replaying = FALSE;
  return result;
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
    CtagFrameRecord *window[WINDOW] = {NULL};
    if (!list_window(recording, n - ++recording->n_learnt, window, error))
      return -1;
    if (!window[REACH]->is_repeat && recording->detector->tracking)
      ctag_result_unref(replay(recording, window));
    if (recording->n_learnt == n)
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
  CtagFrameRecord *window[WINDOW] = {NULL};
  if (done < 0 || recording->n_reported == ctag_spool_count(&recording->spool) ||
      !list_window(recording, recording->n_reported++, window, error))
    return NULL;
  const CtagFrameRecord *frame = window[REACH];
  g_autoptr(CtagResult) last = recording->last_result;
  CtagResult *result =
      frame->is_repeat && last ? ctag_result_copy(last) : replay(recording, window);
  result->is_repeat = frame->is_repeat;
  result->timestamp = frame->timestamp;
  result->time = frame->time;
  recording->last_result = ctag_result_ref(result);
  return result;
}
