#include "detect/tracker.h"

/* A tag that goes unseen is looked for, but not reported, for this many frames. */
#define MAX_MISSES 5
/* Assumed between frames that have no timestamps, seconds. */
#define USUAL_INTERVAL (1 / 30.0)
/* After a longer pause anything may have happened, so the whole frame is searched, seconds. */
#define LONGEST_INTERVAL 0.45
/* A window reaches this share of a tag's size, and so many px, beyond where the tag should be. */
#define WINDOW_MARGIN 0.35
#define WINDOW_MARGIN_PX 32
/* A finding continues a track that was expected within this many of its own diagonals. */
#define MATCH_DIAGONALS 1.5
/* A tag that moves more bar widths than this in a frame may be far from its prediction. */
#define STRAYING_WIDTHS 0.5

static void track_free(gpointer data)
{
  CtagTrack *track = data;
  ctag_trail_clear(&track->trail);
  g_free(track);
}

void ctag_tracker_init(CtagTracker *tracker)
{
  *tracker = (CtagTracker){g_ptr_array_new_with_free_func(track_free), g_ptr_array_new(),
                           g_array_new(FALSE, FALSE, sizeof(CtagPrediction))};
}

void ctag_tracker_clear(CtagTracker *tracker)
{
  g_ptr_array_unref(tracker->tracks);
  g_ptr_array_unref(tracker->matches);
  g_array_unref(tracker->predictions);
}

void ctag_tracker_reset(CtagTracker *tracker)
{
  g_ptr_array_set_size(tracker->tracks, 0);
  tracker->started = FALSE;
  tracker->time = 0;
  tracker->turn = 0;
  tracker->exposure = (CtagExposure){0};
}

static CtagTrack *track_at(const CtagTracker *tracker, guint index)
{
  return tracker->tracks->pdata[index];
}

static void advance_clock(CtagTracker *tracker, gint64 timestamp)
{
  gboolean timed = tracker->started && timestamp >= 0 && tracker->timestamp >= 0 &&
                   timestamp != tracker->timestamp;
  gdouble step = timed ? (gdouble)(timestamp - tracker->timestamp) / 1e9 : USUAL_INTERVAL;
  tracker->time += step;
  tracker->seconds = fabs(step);
  ctag_exposure_age(&tracker->exposure, tracker->seconds);
  tracker->timestamp = timestamp;
  tracker->started = TRUE;
}

/* How far ahead a track's speed is trusted, seconds. */
static gdouble horizon(const CtagTracker *tracker, const CtagTrack *track)
{
  return CLAMP(tracker->time - track->seen_at, -LONGEST_INTERVAL, LONGEST_INTERVAL);
}

static gboolean is_smeared(const CtagTracker *tracker, const CtagTrack *track)
{
  const CtagLock *lock = &track->lock;
  /* Turning moves a tag's parts about a quarter of its diagonal for each radian. */
  gdouble turning = vec3_length(lock->velocity.spin) * vec2_distance(track->low, track->high) / 4;
  CtagPace pace = {track->interval > 0 ? hypot(vec2_length(track->drift), turning) : -1,
                   track->bar_width, MAX(lock->look.side_blur, lock->look.end_blur)};
  return ctag_exposure_smears(&tracker->exposure, tracker->seconds, &pace);
}

/* After a miss, the search round the prediction no longer reaches far enough to be worth its time.
 */
static gboolean may_stray(const CtagTracker *tracker, const CtagTrack *track)
{
  return track->misses == 0 &&
         (track->interval == 0 ||
          vec2_length(track->drift) * tracker->seconds > STRAYING_WIDTHS * track->bar_width);
}

static CtagPrediction predict(const CtagTracker *tracker, const CtagTrack *track, gboolean smeared)
{
  CtagPrediction prediction = {track->id,
                               track->lock,
                               smeared,
                               may_stray(tracker, track),
                               horizon(tracker, track),
                               tracker->seconds,
                               tracker->exposure};
  gdouble step[6];
  vec3_store(vec3_scale(track->lock.velocity.linear, horizon(tracker, track)), step);
  vec3_store(vec3_scale(track->lock.velocity.spin, horizon(tracker, track)), step + 3);
  prediction.lock.pose = ctag_rigid_step(&track->lock.pose, track->lock.centre, step);
  return prediction;
}

static CtagBox window_of(const CtagTracker *tracker, const CtagTrack *track, const CtagLuma *luma)
{
  Vec2 shift = vec2_scale(track->drift, horizon(tracker, track));
  gdouble margin = WINDOW_MARGIN * vec2_distance(track->low, track->high) + vec2_length(shift) / 2 +
                   WINDOW_MARGIN_PX;
  return ctag_luma_clip(luma, vec2_step(vec2_add(track->low, shift), vec2(1, 1), -margin),
                        vec2_step(vec2_add(track->high, shift), vec2(1, 1), margin));
}

static void follow_tracks(CtagTracker *tracker, CtagSearch *search)
{
  g_array_set_size(tracker->predictions, 0);
  for (guint i = 0; i < tracker->tracks->len; i++) {
    if (!track_at(tracker, i)->lock.valid)
      continue;
    CtagPrediction prediction =
        predict(tracker, track_at(tracker, i), is_smeared(tracker, track_at(tracker, i)));
    g_array_append_val(tracker->predictions, prediction);
  }
  ctag_search_predicted(search, (const CtagPrediction *)tracker->predictions->data,
                        tracker->predictions->len);
  for (guint i = 0, finding = 0; i < tracker->tracks->len; i++) {
    const CtagTrack *track = track_at(tracker, i);
    gboolean found = track->lock.valid && ctag_search_finding(search, finding++)->named;
    if (!found)
      ctag_search_box(search, window_of(tracker, track, &search->luma), TRUE, TRUE, track->id);
  }
}

static gboolean has_locked_on(const CtagSearch *search, guint id)
{
  for (guint i = 0; i < search->findings->len; i++)
    if (ctag_search_finding(search, i)->lock.valid && ctag_search_finding(search, i)->tag.id == id)
      return TRUE;
  return FALSE;
}

/* The whole pattern outlasts single edges in a smear that was not foreseen, or in a codec's blocks.
 */
static void rescue_tracks(CtagTracker *tracker, CtagSearch *search)
{
  g_array_set_size(tracker->predictions, 0);
  for (guint i = 0; i < tracker->tracks->len; i++) {
    const CtagTrack *track = track_at(tracker, i);
    if (!track->lock.valid || is_smeared(tracker, track) ||

        has_locked_on(search, track->id))
      continue;
    CtagPrediction prediction = predict(tracker, track, TRUE);
    g_array_append_val(tracker->predictions, prediction);
  }
  ctag_search_predicted(search, (const CtagPrediction *)tracker->predictions->data,
                        tracker->predictions->len);
}

void ctag_tracker_search(CtagTracker *tracker, CtagSearch *search, gint64 timestamp)
{
  advance_clock(tracker, timestamp);
  follow_tracks(tracker, search);
  rescue_tracks(tracker, search);
  /* With no tag in hand there is time for everything, and a cut to another scene loses no frame. */
  if (search->taken->len == 0 || tracker->seconds > LONGEST_INTERVAL)
    ctag_search_frame(search);
  else
    ctag_search_band(search, tracker->turn++);
}

static CtagTrack *nearest_track(const CtagTracker *tracker, const CtagFinding *finding)
{
  CtagTrack *nearest = NULL;
  gdouble least = MATCH_DIAGONALS * vec2_distance(finding->low, finding->high);
  for (guint i = 0; i < tracker->tracks->len; i++) {
    CtagTrack *track = track_at(tracker, i);
    if (track->matched || track->id != finding->tag.id)
      continue;
    Vec2 expected =
        vec2_step(vec2_lerp(track->low, track->high, 0.5), track->drift, horizon(tracker, track));
    gdouble distance = vec2_distance(expected, vec2_lerp(finding->low, finding->high, 0.5));
    if (distance < least) {
      least = distance;
      nearest = track;
    }
  }
  return nearest;
}

static const CtagFinding *finding_at(const CtagSearch *search, const GArray *order, guint place)
{
  return ctag_search_finding(search, g_array_index(order, guint, place));
}

void ctag_tracker_match(CtagTracker *tracker, const CtagSearch *search, const GArray *order)
{
  for (guint i = 0; i < tracker->tracks->len; i++)
    track_at(tracker, i)->matched = FALSE;
  g_ptr_array_set_size(tracker->matches, 0);
  for (guint place = 0; place < order->len; place++) {
    const CtagFinding *finding = finding_at(search, order, place);
    CtagTrack *track = nearest_track(tracker, finding);
    if (!track) {
      track = g_new(CtagTrack, 1);
      *track = (CtagTrack){finding->tag.id, .seen_at = tracker->time};
      g_ptr_array_add(tracker->tracks, track);
    }
    track->matched = TRUE;
    track->interval = fabs(tracker->time - track->seen_at);
    g_ptr_array_add(tracker->matches, track);
  }
}

/* A stand-in has no pose to learn a velocity with, so it gets the one between its two locks. */
static Velocity velocity_between(const CtagLock *before, const CtagLock *now, gdouble seconds)
{
  gdouble step[6];
  ctag_pose_difference(&now->pose, &before->pose, now->centre, step);
  return (Velocity){vec3_scale(vec3_load(step), 1 / seconds),
                    vec3_scale(vec3_load(step + 3), 1 / seconds)};
}

static void remember(CtagTracker *tracker, const CtagFinding *finding, CtagTrack *track)
{
  gdouble seconds = tracker->time - track->seen_at;
  CtagLock lock = finding->lock;
  if (seconds != 0) {
    track->drift = vec2_scale(vec2_sub(vec2_lerp(finding->low, finding->high, 0.5),
                                       vec2_lerp(track->low, track->high, 0.5)),
                              1 / seconds);
    if (lock.valid && lock.stand_in && track->lock.valid && track->lock.stand_in)
      lock.velocity = velocity_between(&track->lock, &lock, seconds);
  }
  if (ctag_exposure_is_known(&finding->exposure))
    tracker->exposure = finding->exposure;
  track->lock = lock;
  track->bar_width = finding->bar_width;
  track->low = finding->low;
  track->high = finding->high;
  track->seen_at = tracker->time;
  track->misses = 0;
}

void ctag_tracker_update(CtagTracker *tracker, const CtagSearch *search, const GArray *order)
{
  for (guint place = 0; place < order->len; place++) {
    const CtagFinding *finding = finding_at(search, order, place);
    CtagTrack *track = ctag_tracker_track_of(tracker, place);
    /* One frame that gives no lock must not cost the last, with which a smeared tag is held. */
    track->matched = finding->lock.valid || !track->lock.valid || track->misses == MAX_MISSES;
    if (track->matched)
      remember(tracker, finding, track);
  }
  for (guint i = tracker->tracks->len; i-- > 0;)
    if (!track_at(tracker, i)->matched && ++track_at(tracker, i)->misses > MAX_MISSES)
      g_ptr_array_remove_index(tracker->tracks, i);
}
