#include "estimate/flow.h"

#include "math/solver.h"

/* A parabola through three sightings leaves about this share of a straight line's error. */
#define PARABOLA_SHARE 0.4
/* Noise disturbs a parabola's slope this many times more than it parts a cubic's from it:
 * sqrt(26) / 2 against sqrt(20) / 3. */
#define NOISE_RATIO 1.71
/* The weight of the latest frame in the running variance. */
#define VARIANCE_RATE 0.25
/* Sightings further apart than this say nothing of the speed now, seconds. */
#define LONGEST_GAP 0.2
/* The error of a corner's speed, px a second. It only damps what the corners do not show. */
#define SPEED_SIGMA 3.0

void ctag_history_clear(CtagHistory *history)
{
  for (guint i = 0; i < history->length; i++)
    ctag_sighting_unref(history->sightings[i]);
  *history = (CtagHistory){0};
}

static const CtagSeenColumn *find_column(const CtagSighting *sighting, guint column)
{
  for (guint i = 0; i < sighting->n_columns; i++)
    if (sighting->columns[i].column == column)
      return &sighting->columns[i];
  return NULL;
}

/* The columns that are in `sighting` and in the history's first `depth`, thinned out evenly. */
static CtagFlow choose_columns(const CtagHistory *history, const CtagSighting *sighting,
                               guint depth)
{
  guint common[CTAG_MAX_COLUMNS], n = 0;
  for (guint i = 0; i < sighting->n_columns; i++) {
    guint k = 0;
    while (k < depth && find_column(history->sightings[k], sighting->columns[i].column))
      k++;
    if (k == depth)
      common[n++] = sighting->columns[i].column;
  }
  CtagFlow flow = {depth, .n_columns = MIN(n, CTAG_FLOW_COLUMNS)};
  for (guint i = 0; i < flow.n_columns; i++)
    flow.column[i] = common[i * n / flow.n_columns];
  return flow;
}

/* Sets each corner's speed to the slope, at `time`, of the polynomial through its places. */
static void differentiate(const CtagHistory *history, const CtagSighting *sighting, gdouble time,
                          guint order, CtagFlow *flow)
{
  memset(flow->speed, 0, sizeof flow->speed);
  for (guint k = 0; k < order; k++) {
    gdouble weight = 1 / (history->times[k] - time);
    for (guint other = 0; other < order; other++)
      if (other != k)
        weight *= (time - history->times[other]) / (history->times[k] - history->times[other]);
    for (guint i = 0; i < flow->n_columns; i++) {
      const CtagSeenColumn *now = find_column(sighting, flow->column[i]),
                           *then = find_column(history->sightings[k], flow->column[i]);
      for (guint c = 0; c < 4 && now && then; c++)
        flow->speed[i][c] =
            vec2_step(flow->speed[i][c],
                      vec2_sub(then->corner[c / 2][c % 2], now->corner[c / 2][c % 2]), weight);
    }
  }
}

/* A cubic's slope differs from the parabola's by about the parabola's error. */
static void measure_doubt(CtagHistory *history, const CtagSighting *sighting, gdouble time,
                          const CtagSurface *surface, const CtagCamera *camera, CtagFlow *flow)
{
  CtagFlow error = *flow;
  differentiate(history, sighting, time, CTAG_HISTORY_LENGTH, &error);
  for (guint i = 0; i < 4 * flow->n_columns; i++)
    error.speed[i / 4][i % 4] = vec2_sub(error.speed[i / 4][i % 4], flow->speed[i / 4][i % 4]);
  Velocity velocity =
      ctag_flow_velocity(&error, camera, surface, &sighting->start.print, &sighting->start.pose);
  gdouble values[6];
  vec3_store(velocity.linear, values);
  vec3_store(velocity.spin, values + 3);
  for (guint i = 0; i < 6; i++) {
    history->variance[i] +=
        VARIANCE_RATE * (square(NOISE_RATIO * values[i]) - history->variance[i]);
    flow->sigma[i] = sqrt(MAX(history->variance[i], square(values[i])));
  }
}

static void assume_doubt(CtagHistory *history, gdouble time, CtagFlow *flow)
{
  gdouble lag = fabs(time - history->times[0]) / 2 * (flow->depth > 1 ? PARABOLA_SHARE : 1);
  for (guint i = 0; i < 6; i++) {
    flow->sigma[i] = flow->depth ? ctag_hand_acceleration[i / 3] * lag : ctag_hand_speed[i / 3];
    history->variance[i] = square(flow->sigma[i]);
  }
}

static gboolean runs_on(const CtagHistory *history, gdouble time)
{
  gdouble gap = time - history->times[0];
  return gap != 0 && fabs(gap) < LONGEST_GAP &&
         (history->length < 2 || gap * (history->times[0] - history->times[1]) > 0);
}

static void push(CtagHistory *history, CtagSighting *sighting, gdouble time)
{
  if (history->length == CTAG_HISTORY_LENGTH)
    ctag_sighting_unref(history->sightings[--history->length]);
  for (guint i = history->length++; i > 0; i--) {
    history->sightings[i] = history->sightings[i - 1];
    history->times[i] = history->times[i - 1];
  }
  history->sightings[0] = ctag_sighting_ref(sighting);
  history->times[0] = time;
}

CtagFlow ctag_history_extend(CtagHistory *history, CtagSighting *sighting, gdouble time,
                             const CtagSurface *surface, const CtagCamera *camera)
{
  if (!runs_on(history, time))
    ctag_history_clear(history);
  CtagFlow flow = {0};
  for (guint depth = history->length; depth > 0 && flow.depth == 0; depth--) {
    CtagFlow common = choose_columns(history, sighting, depth);
    if (common.n_columns >= MIN(2, MAX(sighting->n_columns, 1)))
      flow = common;
  }
  differentiate(history, sighting, time, MIN(flow.depth, CTAG_HISTORY_LENGTH - 1), &flow);
  if (flow.depth == CTAG_HISTORY_LENGTH)
    measure_doubt(history, sighting, time, surface, camera, &flow);
  else
    assume_doubt(history, time, &flow);
  push(history, sighting, time);
  return flow;
}

/* The neighbours on one side come first. Each must be near, in order and share some columns. */
static CtagHistory list_neighbours(CtagSighting *const sightings[5], const gdouble times[5],
                                   gint way)
{
  CtagHistory history = {0};
  gboolean is_open[2] = {TRUE, TRUE};
  for (gint i = 0; i < 4 && history.length < CTAG_HISTORY_LENGTH; i++) {
    gint side = i % 2 ? -way : way, k = 2 + side * (1 + i / 2);
    gdouble gap = side * (times[k] - times[k - side]);
    history.sightings[history.length] = sightings[k];
    history.times[history.length] = times[k];
    is_open[i % 2] &= sightings[k] && gap > 0 && gap < LONGEST_GAP &&
                      choose_columns(&history, sightings[2], history.length + 1).n_columns >= 2;
    history.length += is_open[i % 2];
  }
  return history;
}

/* The mean of the cubics that lean to either side is good to the fourth order. */
CtagFlow ctag_flow_between(CtagSighting *const sightings[5], const gdouble times[5],
                           const CtagSurface *surface, const CtagCamera *camera)
{
  const CtagSighting *sighting = sightings[2];
  CtagHistory early = list_neighbours(sightings, times, -1),
              late = list_neighbours(sightings, times, 1);
  CtagFlow flow = early.length ? choose_columns(&early, sighting, early.length) : (CtagFlow){0},
           other = flow;
  differentiate(&early, sighting, times[2], flow.depth, &flow);
  if (flow.depth < CTAG_HISTORY_LENGTH) {
    assume_doubt(&early, times[2], &flow);
    return flow;
  }
  for (guint i = 0; i < flow.n_columns; i++)
    for (guint k = 0; k < late.length; k++)
      late = find_column(late.sightings[k], flow.column[i]) ? late : early;
  differentiate(&late, sighting, times[2], late.length, &other);
  /* Its doubt is how far it lies from the parabola's, and the cubics from each other. */
  CtagFlow errors[2] = {flow, flow};
  differentiate(&early, sighting, times[2], CTAG_HISTORY_LENGTH - 1, &errors[0]);
  for (guint i = 0; i < 4 * flow.n_columns; i++) {
    Vec2 *speed = &flow.speed[i / 4][i % 4];
    errors[1].speed[i / 4][i % 4] = vec2_sub(other.speed[i / 4][i % 4], *speed);
    *speed = vec2_lerp(*speed, other.speed[i / 4][i % 4], 0.5);
    errors[0].speed[i / 4][i % 4] = vec2_sub(errors[0].speed[i / 4][i % 4], *speed);
  }
  for (guint k = 0; k < 2; k++) {
    Velocity doubt = ctag_flow_velocity(&errors[k], camera, surface, &sighting->start.print,
                                        &sighting->start.pose);
    for (guint i = 0; i < 6; i++)
      flow.sigma[i] = MAX(flow.sigma[i], vec3_length(i < 3 ? doubt.linear : doubt.spin));
  }
  return flow;
}

static void add_corner(const CtagCamera *camera, Vec3 point, Vec3 centre, Vec2 speed,
                       CtagNormal *normal)
{
  Vec2 pixel;
  Vec3 jacobian[2];
  if (!ctag_camera_to_pixel(camera, point, &pixel, jacobian))
    return;
  /* A corner that moves with the shutter has longer than a frame between its two pictures. */
  speed = vec2_scale(
      speed, 1 / MAX(1 + vec2_dot(ctag_camera_delay_slope(camera), speed), CTAG_LEAST_OVERTAKING));
  for (guint axis = 0; axis < 2; axis++) {
    gdouble slopes[6];
    vec3_store(jacobian[axis], slopes);
    vec3_store(vec3_cross(vec3_sub(point, centre), jacobian[axis]), slopes + 3);
    ctag_normal_add_row(normal, slopes, -(axis ? speed.y : speed.x), 1 / square(SPEED_SIGMA));
  }
}

Velocity ctag_flow_velocity(const CtagFlow *flow, const CtagCamera *camera,
                            const CtagSurface *surface, const CtagPrint *print, const Rigid *pose)
{
  gdouble storage[CTAG_NORMAL_SIZE(6)], sigma[6], step[6];
  CtagNormal normal = ctag_normal_new(storage, 6);
  Vec3 centre = rigid_apply(pose, surface->centre);
  for (guint i = 0; i < flow->n_columns; i++) {
    for (guint c = 0; c < 4; c++) {
      Vec3 corner = ctag_surface_at(surface, print, flow->column[i], c >> 1, c & 1, NULL).point;
      add_corner(camera, rigid_apply(pose, corner), centre, flow->speed[i][c], &normal);
    }
  }
  for (guint i = 0; i < 6; i++)
    sigma[i] = ctag_hand_speed[i / 3];
  ctag_normal_add_blocks(&normal, &(CtagBlock){"velocity", 0, 6, sigma}, 1);
  return ctag_normal_solve(&normal, step) ? (Velocity){vec3_load(step), vec3_load(step + 3)}
                                          : (Velocity){0};
}
