#include "track/tracker.h"

#include "pose/surface-page.h"

/* A tag that goes unseen is looked for, but not reported, for this many frames. */
#define MAX_MISSES 5
/* A window reaches this share of a tag's size, and so many px, beyond where the tag should be. */
#define WINDOW_MARGIN 0.35
#define WINDOW_MARGIN_PX 32
/* A finding continues a track that was expected within this many of its own diagonals. */
#define MATCH_DIAGONALS 1.5
/* Another tag has taken its place when it is within this many. */
#define REPLACED_DIAGONALS 0.2
/* A tag that moves more bar widths than this in a frame may be far from its prediction. */
#define STRAYING_WIDTHS 0.5
/* Between glances at a steady mat, seconds. Each costs about as much as two wrapped tags. */
#define GLANCE_INTERVAL 0.5

static void track_free(gpointer data)
{
  CtagTrack *track = data;
  ctag_history_clear(&track->history);
  g_clear_pointer(&track->columns, g_array_unref);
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
  tracker->clock = (CtagClock){0};
  tracker->flickers = FALSE;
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
  gdouble step = ctag_clock_advance(&tracker->clock, timestamp);
  tracker->last_time = tracker->time;
  tracker->time += step;
  tracker->seconds = fabs(step);
  ctag_exposure_age(&tracker->exposure, tracker->seconds);
}

void ctag_tracker_replay(CtagTracker *tracker, gdouble time, const CtagExposure *exposure)
{
  tracker->seconds = fabs(time - tracker->time);
  tracker->time = time;
  tracker->exposure = *exposure;
}

/* How far ahead a track's speed is trusted, seconds. */
static gdouble horizon(const CtagTracker *tracker, const CtagTrack *track)
{
  return CLAMP(tracker->time - track->seen_at, -CTAG_LONGEST_INTERVAL, CTAG_LONGEST_INTERVAL);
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

void ctag_lock_advance(CtagLock *lock, gdouble seconds)
{
  gdouble step[6];
  vec3_store(vec3_scale(lock->velocity.linear, seconds), step);
  vec3_store(vec3_scale(lock->velocity.spin, seconds), step + 3);
  lock->pose = ctag_rigid_step(&lock->pose, lock->centre, step);
}

static CtagPrediction predict(const CtagTracker *tracker, const CtagTrack *track, gboolean smeared)
{
  CtagPrediction prediction = {.id = track->id,
                               .lock = track->lock,
                               .smeared = smeared,
                               .may_stray = may_stray(tracker, track),
                               .age = horizon(tracker, track),
                               .interval = tracker->seconds,
                               .exposure = tracker->exposure};
  ctag_lock_advance(&prediction.lock, prediction.age);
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

/* Rests the mat's tags, but for the one that has waited longest when a glance is due. */
static void rest_mat(CtagTracker *tracker, CtagSearch *search)
{
  CtagTrack *next = NULL;
  gdouble least_wait = INFINITY;
  for (guint i = 0; i < tracker->tracks->len; i++) {
    CtagTrack *track = track_at(tracker, i);
    track->rests = tracker->mat_is_steady && track->columns && track->misses == 0;
    gdouble wait = fabs(tracker->time - track->seen_at);
    if (track->columns && track->lock.valid)
      least_wait = MIN(least_wait, wait);
    if (track->rests && (!next || wait > fabs(tracker->time - next->seen_at)))
      next = track;
  }
  if (next && least_wait > GLANCE_INTERVAL)
    next->rests = FALSE;
  for (guint i = 0; i < tracker->tracks->len; i++) {
    const CtagTrack *track = track_at(tracker, i);
    if (track->rests)
      g_array_append_vals(search->taken, track->columns->data, track->columns->len);
  }
}

static void follow_tracks(CtagTracker *tracker, CtagSearch *search)
{
  g_array_set_size(tracker->predictions, 0);
  for (guint i = 0; i < tracker->tracks->len; i++) {
    if (!track_at(tracker, i)->lock.valid || track_at(tracker, i)->rests)
      continue;
    CtagPrediction prediction =
        predict(tracker, track_at(tracker, i), is_smeared(tracker, track_at(tracker, i)));
    g_array_append_val(tracker->predictions, prediction);
  }
  ctag_search_predicted(search, (const CtagPrediction *)tracker->predictions->data,
                        tracker->predictions->len);
  for (guint i = 0, finding = 0; i < tracker->tracks->len; i++) {
    const CtagTrack *track = track_at(tracker, i);
    gboolean found =
        track->rests || (track->lock.valid && ctag_search_finding(search, finding++)->named);
    if (found)
      continue;
    CtagPrediction prediction = predict(tracker, track, FALSE);
    ctag_search_window(search, window_of(tracker, track, &search->luma), &prediction);
  }
}

/* From where a track should be, in the finding's diagonals. */
static gdouble distance_to(const CtagTracker *tracker, const CtagTrack *track,
                           const CtagFinding *finding)
{
  Vec2 expected =
      vec2_step(vec2_lerp(track->low, track->high, 0.5), track->drift, horizon(tracker, track));
  return vec2_distance(expected, vec2_lerp(finding->low, finding->high, 0.5)) /
         vec2_distance(finding->low, finding->high);
}

/* Each further look for such a tag would be another chance to give the newcomer its name. */
static gboolean is_replaced(const CtagTracker *tracker, const CtagTrack *track,
                            const CtagSearch *search)
{
  for (guint i = 0; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    if (finding->named && finding->tag.id != track->id &&
        distance_to(tracker, track, finding) < REPLACED_DIAGONALS)
      return TRUE;
  }
  return FALSE;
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
    if (!track->lock.valid || track->rests || is_smeared(tracker, track) ||
        has_locked_on(search, track->id) || is_replaced(tracker, track, search))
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
  if (tracker->flickers)
    ctag_search_remove_flicker(search);
  rest_mat(tracker, search);
  follow_tracks(tracker, search);
  rescue_tracks(tracker, search);
  /* With no tag in hand there is time for everything, and a cut to another scene loses no frame. */
  if (search->taken->len == 0 || tracker->seconds > CTAG_LONGEST_INTERVAL)
    ctag_search_frame(search);
  else
    ctag_search_band(search, tracker->turn++);
  tracker->flickers = search->flickers && search->taken->len > 0;
}

static CtagTrack *nearest_track(const CtagTracker *tracker, const CtagFinding *finding)
{
  CtagTrack *nearest = NULL;
  gdouble least = MATCH_DIAGONALS;
  for (guint i = 0; i < tracker->tracks->len; i++) {
    CtagTrack *track = track_at(tracker, i);
    if (track->matched || track->id != finding->tag.id)
      continue;
    gdouble distance = distance_to(tracker, track, finding);
    if (distance < least) {
      least = distance;
      nearest = track;
    }
  }
  return nearest;
}

/* The tag's centre, and a point that its turning moves as far as its bars. */
static gboolean find_mark(const CtagSearch *search, const CtagFinding *finding, CtagMark *mark)
{
  const CtagLock *lock = &finding->lock;
  if (!lock->valid || !finding->sighting)
    return FALSE;
  gdouble reach = finding->bar_width / finding->sighting->start.pixels_per_mm;
  mark->id = finding->tag.id;
  for (guint i = 0; i < 2; i++) {
    Vec3 point = rigid_apply(&lock->pose, vec3_step(lock->centre, vec3(1, 1, 1), i * reach));
    if (!ctag_camera_to_pixel(&search->belief->camera, point, &mark->at[i], NULL))
      return FALSE;
  }
  return TRUE;
}

gboolean ctag_tracker_check_clock(CtagTracker *tracker, const CtagSearch *search,
                                  const GArray *order)
{
  CtagMark mark;
  gboolean has_mark = FALSE;
  for (guint place = 0; place < order->len && !has_mark; place++)
    has_mark = find_mark(search, ctag_search_listed(search, order, place), &mark);
  gdouble step = ctag_clock_check(&tracker->clock, has_mark ? &mark : NULL);
  tracker->time = tracker->last_time + step;
  tracker->seconds = fabs(step);
  /* Their times are those of the clock that has just lost, or lie an unknown while back. */
  gboolean is_broken = tracker->clock.was_wrong || tracker->clock.is_unsure;
  for (guint i = 0; i < tracker->tracks->len && is_broken; i++)
    ctag_history_clear(&track_at(tracker, i)->history);
  return tracker->clock.was_wrong;
}

void ctag_tracker_match(CtagTracker *tracker, const CtagSearch *search, const GArray *order)
{
  for (guint i = 0; i < tracker->tracks->len; i++)
    track_at(tracker, i)->matched = FALSE;
  g_ptr_array_set_size(tracker->matches, 0);
  for (guint place = 0; place < order->len; place++) {
    const CtagFinding *finding = ctag_search_listed(search, order, place);
    CtagTrack *track = nearest_track(tracker, finding);
    if (!track) {
      track = g_new(CtagTrack, 1);
      *track = (CtagTrack){.id = finding->tag.id, .seen_at = tracker->time};
      g_ptr_array_add(tracker->tracks, track);
    }
    track->matched = TRUE;
    track->interval = fabs(tracker->time - track->seen_at);
    g_ptr_array_add(tracker->matches, track);
  }
}

Velocity ctag_lock_velocity(const CtagLock *before, const CtagLock *now, gdouble seconds)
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
    /* A stand-in has no pose to learn a velocity with. */
    if (lock.valid && lock.stand_in && track->lock.valid && track->lock.stand_in)
      lock.velocity = ctag_lock_velocity(&track->lock, &lock, seconds);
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

static void remember_columns(const CtagFinding *finding, CtagTrack *track)
{
  if (!track->columns)
    track->columns = g_array_new(FALSE, FALSE, sizeof(CtagTaken));
  ctag_finding_take_columns(finding, g_array_set_size(track->columns, 0));
}

void ctag_tracker_update(CtagTracker *tracker, const CtagSearch *search, const GArray *order)
{
  for (guint place = 0; place < order->len; place++) {
    const CtagFinding *finding = ctag_search_listed(search, order, place);
    CtagTrack *track = ctag_tracker_track_of(tracker, place);
    /* One frame that gives no lock must not cost the last, with which a smeared tag is held. */
    track->matched = finding->lock.valid || !track->lock.valid || track->misses == MAX_MISSES;
    if (track->matched)
      remember(tracker, finding, track);
    if (track->matched && ctag_settings_put_on_mat(search->settings, track->id))
      remember_columns(finding, track);
  }
  for (guint i = tracker->tracks->len; i-- > 0;) {
    CtagTrack *track = track_at(tracker, i);
    if (!track->matched && !track->rests &&
        (++track->misses > MAX_MISSES || is_replaced(tracker, track, search)))
      g_ptr_array_remove_index(tracker->tracks, i);
  }
}
