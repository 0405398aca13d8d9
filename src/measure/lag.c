#include "measure/lag.h"

/* Nothing is known of the path between poses that are further apart, seconds. */
#define LONGEST_GAP 0.6
/* The angle turned in SPAN ticks is compared at each TICK, seconds. */
#define TICK 0.02
#define SPAN 20
/* Ticks between the lags that are offered; a fit finds the rest. */
#define NEAREST_LAGS 4
/* Which bounds the search: six hours, and so many of the clip's ticks. */
#define MOST_TICKS (1 << 20)
#define MOST_COMPARED 400
/* The two must share this much of the shorter, and two seconds. */
#define LEAST_OVERLAP 0.5
#define LEAST_SHARED_TICKS 100

gboolean ctag_trajectory_sample(const GArray *trajectory, gdouble time, Rigid *pose)
{
  const CtagWaypoint *points = ctag_waypoint_at(trajectory, 0);
  guint before = 0, after = trajectory->len - 1;
  if (!(time >= points[before].time && time <= points[after].time))
    return FALSE;
  while (after - before > 1)
    *(points[(before + after) / 2].time <= time ? &before : &after) = (before + after) / 2;
  gdouble step = points[after].time - points[before].time;
  if (step > LONGEST_GAP)
    return FALSE;
  /* A cubic, where the neighbours are spaced alike: straight lines cut a slow log's corners. */
  guint first = before, last = after;
  if (before > 0 && fabs(log((points[before].time - points[before - 1].time) / step)) < 1)
    first--;
  if (after + 1 < trajectory->len &&
      fabs(log((points[after + 1].time - points[after].time) / step)) < 1)
    last++;
  Vec3 position = {0}, turn = {0};
  Mat3 base = points[before].pose.rotation;
  for (guint i = first; i <= last; i++) {
    gdouble weight = 1;
    for (guint k = first; k <= last; k++)
      weight *= k == i ? 1 : (time - points[k].time) / (points[i].time - points[k].time);
    position = vec3_step(position, points[i].pose.translation, weight);
    turn = vec3_step(turn, ctag_rotation_difference(points[i].pose.rotation, base), weight);
  }
  *pose = (Rigid){mat3_multiply(ctag_rotation_from_vector(turn), base), position};
  return TRUE;
}

/* How far it turns from each tick on, which is the same in all frames. NaN where unknown. */
static GArray *list_angles(const GArray *trajectory)
{
  GArray *angles = g_array_new(FALSE, FALSE, sizeof(gdouble));
  gdouble start = ctag_waypoint_at(trajectory, 0)->time,
          ticks = (ctag_waypoint_at(trajectory, trajectory->len - 1)->time - start) / TICK - SPAN;
  for (guint tick = 0; tick < MIN(ticks, MOST_TICKS); tick++) {
    Rigid from, to;
    gdouble angle = ctag_trajectory_sample(trajectory, start + tick * TICK, &from) &&
                            ctag_trajectory_sample(trajectory, start + (tick + SPAN) * TICK, &to)
                        ? vec3_length(ctag_rotation_difference(to.rotation, from.rotation))
                        : NAN;
    g_array_append_val(angles, angle);
  }
  return angles;
}

static guint count_known(const GArray *angles)
{
  guint n = 0;
  for (guint i = 0; i < angles->len; i++)
    n += !isnan(g_array_index(angles, gdouble, i));
  return n;
}

/* As a share of the angles themselves, so that two rests are no match. */
static gdouble mismatch(const GArray *own, const GArray *other, gint shift, gdouble least_shared)
{
  gint first = MAX(0, -shift), end = MIN((gint)own->len, (gint)other->len - shift),
       stride = MAX(end - first, 0) / MOST_COMPARED + 1, n_shared = 0;
  gdouble differences = 0, sums = 0;
  for (gint i = first; i < end; i += stride) {
    gdouble a = g_array_index(own, gdouble, i), b = g_array_index(other, gdouble, i + shift);
    if (isnan(a + b))
      continue;
    differences += fabs(a - b);
    sums += a + b;
    n_shared += stride;
  }
  return n_shared >= least_shared && sums > 0 ? differences / sums : INFINITY;
}

guint ctag_find_lags(const GArray *own, const GArray *other, gdouble lags[CTAG_MAX_LAGS])
{
  g_autoptr(GArray) own_angles = list_angles(own), other_angles = list_angles(other);
  gdouble least_shared = MAX(
      LEAST_OVERLAP * MIN(count_known(own_angles), count_known(other_angles)), LEAST_SHARED_TICKS);
  gint earliest = -(gint)own_angles->len, n = (gint)(own_angles->len + other_angles->len);
  g_autofree gdouble *costs = g_new(gdouble, n);
  for (gint i = 0; i < n; i++)
    costs[i] = mismatch(own_angles, other_angles, earliest + i, least_shared);
  guint n_lags = 0;
  for (; n_lags < CTAG_MAX_LAGS && n > 0; n_lags++) {
    gint best = 0;
    for (gint i = 1; i < n; i++)
      best = costs[i] < costs[best] ? i : best;
    if (isinf(costs[best]))
      break;
    lags[n_lags] = ctag_waypoint_at(other, 0)->time - ctag_waypoint_at(own, 0)->time +
                   (earliest + best) * TICK;
    for (gint i = MAX(best - NEAREST_LAGS, 0); i < MIN(best + NEAREST_LAGS, n); i++)
      costs[i] = INFINITY;
  }
  return n_lags;
}
