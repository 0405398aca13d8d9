#include "detect/tracker.h"

#include "pose/filter.h"

/* A tag that goes unseen is looked for, but not reported, for this many frames. */
#define MAX_MISSES 5
/* Assumed between frames that have no timestamps, seconds. */
#define USUAL_INTERVAL (1 / 30.0)
/* After a longer pause anything may have happened, so the whole frame is searched, seconds. */
#define LONGEST_INTERVAL 0.45
/* A window reaches this share of a tag's size, and so many px, beyond where the tag should be. */
#define WINDOW_MARGIN 0.35
#define WINDOW_MARGIN_PX 32

typedef struct {
  guint id;
  CtagLock lock;
  Vec2 low, high;
  gdouble age; /* seconds since it was seen */
  guint misses;
  /* Per second: */
  Vec3 velocity, spin;
  Vec2 drift;
  CtagPoseFilter filter;
  gboolean matched;
} Track;

void ctag_tracker_init(CtagTracker *tracker)
{
  *tracker = (CtagTracker){g_array_new(FALSE, FALSE, sizeof(Track)),
                           g_array_new(FALSE, FALSE, sizeof(CtagPrediction))};
}

void ctag_tracker_clear(CtagTracker *tracker)
{
  g_array_unref(tracker->tracks);
  g_array_unref(tracker->predictions);
}

void ctag_tracker_reset(CtagTracker *tracker)
{
  g_array_set_size(tracker->tracks, 0);
  tracker->started = FALSE;
  tracker->turn = 0;
}

static Track *track_at(const CtagTracker *tracker, guint index)
{
  return &g_array_index(tracker->tracks, Track, index);
}

static void advance_clock(CtagTracker *tracker, gint64 timestamp)
{
  gboolean timed = tracker->started && timestamp >= 0 && tracker->timestamp >= 0 &&
                   timestamp != tracker->timestamp;
  /* Video played backward moves on just as smoothly. */
  tracker->seconds =
      timed ? fabs((gdouble)(timestamp - tracker->timestamp)) * 1e-9 : USUAL_INTERVAL;
  tracker->timestamp = timestamp;
  tracker->started = TRUE;
  for (guint i = 0; i < tracker->tracks->len; i++)
    track_at(tracker, i)->age += tracker->seconds;
}

/* How far ahead a track's speed is trusted, seconds. */
static gdouble horizon(const Track *track)
{
  return MIN(track->age, LONGEST_INTERVAL);
}

static CtagPrediction predict(const Track *track)
{
  CtagPrediction prediction = {track->id, track->lock};
  Rigid *pose = &prediction.lock.pose;
  Vec3 centre = vec3_step(rigid_apply(pose, track->lock.centre), track->velocity, horizon(track));
  pose->rotation = mat3_multiply(ctag_rotation_from_vector(vec3_scale(track->spin, horizon(track))),
                                 pose->rotation);
  pose->translation = vec3_sub(centre, mat3_apply(pose->rotation, track->lock.centre));
  return prediction;
}

static CtagBox window_of(const Track *track, const CtagLuma *luma)
{
  Vec2 shift = vec2_scale(track->drift, horizon(track));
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
    CtagPrediction prediction = predict(track_at(tracker, i));
    g_array_append_val(tracker->predictions, prediction);
  }
  ctag_search_predicted(search, (const CtagPrediction *)tracker->predictions->data,
                        tracker->predictions->len);
  for (guint i = 0, finding = 0; i < tracker->tracks->len; i++) {
    const Track *track = track_at(tracker, i);
    gboolean found = track->lock.valid && ctag_search_finding(search, finding++)->named;
    if (!found)
      ctag_search_box(search, window_of(track, &search->luma), TRUE, TRUE, track->id);
  }
}

void ctag_tracker_search(CtagTracker *tracker, CtagSearch *search, gint64 timestamp)
{
  advance_clock(tracker, timestamp);
  follow_tracks(tracker, search);
  /* With no tag in hand there is time for everything, and a cut to another scene loses no frame. */
  if (search->taken->len == 0 || tracker->seconds > LONGEST_INTERVAL)
    ctag_search_frame(search);
  else
    ctag_search_band(search, tracker->turn++);
}

static Track *nearest_track(const CtagTracker *tracker, const CtagFinding *finding)
{
  Track *nearest = NULL;
  gdouble least = 1.5 * vec2_distance(finding->low, finding->high);
  for (guint i = 0; i < tracker->tracks->len; i++) {
    Track *track = track_at(tracker, i);
    if (track->matched || track->id != finding->tag.id)
      continue;
    Vec2 expected =
        vec2_step(vec2_lerp(track->low, track->high, 0.5), track->drift, horizon(track));
    gdouble distance = vec2_distance(expected, vec2_lerp(finding->low, finding->high, 0.5));
    if (distance < least) {
      least = distance;
      nearest = track;
    }
  }
  return nearest;
}

static void measure_speed(Track *track, const CtagFinding *finding)
{
  gdouble per_second = 1 / MAX(track->age, 1e-6);
  track->drift = vec2_scale(vec2_sub(vec2_lerp(finding->low, finding->high, 0.5),
                                     vec2_lerp(track->low, track->high, 0.5)),
                            per_second);
  track->velocity = track->spin = vec3(0, 0, 0);
  const CtagLock *before = &track->lock, *now = &finding->lock;
  if (!before->valid || !now->valid || before->stand_in != now->stand_in)
    return;
  track->velocity = vec3_scale(
      vec3_sub(rigid_apply(&now->pose, now->centre), rigid_apply(&before->pose, before->centre)),
      per_second);
  track->spin =
      vec3_scale(ctag_rotation_difference(now->pose.rotation, before->pose.rotation), per_second);
}

void ctag_tracker_update(CtagTracker *tracker, CtagSearch *search, const GArray *order,
                         gdouble smoothing)
{
  for (guint i = 0; i < tracker->tracks->len; i++)
    track_at(tracker, i)->matched = FALSE;
  for (guint i = 0; i < order->len; i++) {
    CtagFinding *finding = ctag_search_finding(search, g_array_index(order, guint, i));
    Track *track = nearest_track(tracker, finding);
    if (track) {
      measure_speed(track, finding);
    } else {
      Track fresh = {.id = finding->tag.id};
      g_array_append_val(tracker->tracks, fresh);
      track = track_at(tracker, tracker->tracks->len - 1);
    }
    if (finding->tag.has_pose)
      ctag_pose_filter_apply(&track->filter, smoothing, track->age, &finding->tag.pose);
    track->lock = finding->lock;
    track->low = finding->low;
    track->high = finding->high;
    track->age = 0;
    track->misses = 0;
    track->matched = TRUE;
  }
  guint kept = 0;
  for (guint i = 0; i < tracker->tracks->len; i++) {
    Track *track = track_at(tracker, i);
    if (track->matched || ++track->misses <= MAX_MISSES)
      *track_at(tracker, kept++) = *track;
  }
  g_array_set_size(tracker->tracks, kept);
}
