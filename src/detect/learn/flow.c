#include "detect/learn/flow.h"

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

void ctag_trail_clear(CtagTrail *trail)
{
  for (guint i = 0; i < trail->length; i++)
    ctag_sighting_unref(trail->sightings[i]);
  *trail = (CtagTrail){0};
}

static const CtagSeenColumn *find_column(const CtagSighting *sighting, guint column)
{
  for (guint i = 0; i < sighting->n_columns; i++)
    if (sighting->columns[i].column == column)
      return &sighting->columns[i];
  return NULL;
}

/* The columns that are in `sighting` and in the trail's first `depth`, thinned out evenly. */
static CtagFlow choose_columns(const CtagTrail *trail, const CtagSighting *sighting, guint depth)
{
  guint common[CTAG_MAX_COLUMNS], n = 0;
  for (guint i = 0; i < sighting->n_columns; i++) {
    guint k = 0;
    while (k < depth && find_column(trail->sightings[k], sighting->columns[i].column))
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
static void differentiate(const CtagTrail *trail, const CtagSighting *sighting, gdouble time,
                          guint order, CtagFlow *flow)
{
  memset(flow->speed, 0, sizeof flow->speed);
  for (guint k = 0; k < order; k++) {
    gdouble weight = 1 / (trail->times[k] - time);
    for (guint other = 0; other < order; other++)
      if (other != k)
        weight *= (time - trail->times[other]) / (trail->times[k] - trail->times[other]);
    for (guint i = 0; i < flow->n_columns; i++) {
      const CtagSeenColumn *now = find_column(sighting, flow->column[i]),
                           *then = find_column(trail->sightings[k], flow->column[i]);
      for (guint c = 0; c < 4 && now && then; c++)
        flow->speed[i][c] =
            vec2_step(flow->speed[i][c],
                      vec2_sub(then->corner[c / 2][c % 2], now->corner[c / 2][c % 2]), weight);
    }
  }
}

/* A cubic's slope differs from the parabola's by about the parabola's error. */
static void measure_doubt(CtagTrail *trail, const CtagSighting *sighting, gdouble time,
                          const CtagPlacement *placement, CtagFlow *flow)
{
  CtagFlow error = *flow;
  differentiate(trail, sighting, time, CTAG_TRAIL_LENGTH, &error);
  for (guint i = 0; i < 4 * flow->n_columns; i++)
    error.speed[i / 4][i % 4] = vec2_sub(error.speed[i / 4][i % 4], flow->speed[i / 4][i % 4]);
  Velocity velocity = ctag_flow_velocity(&error, placement);
  gdouble values[6];
  vec3_store(velocity.linear, values);
  vec3_store(velocity.spin, values + 3);
  for (guint i = 0; i < 6; i++) {
    trail->variance[i] += VARIANCE_RATE * (square(NOISE_RATIO * values[i]) - trail->variance[i]);
    flow->sigma[i] = sqrt(MAX(trail->variance[i], square(values[i])));
  }
}

static void assume_doubt(CtagTrail *trail, gdouble time, CtagFlow *flow)
{
  gdouble lag = fabs(time - trail->times[0]) / 2 * (flow->depth > 1 ? PARABOLA_SHARE : 1);
  for (guint i = 0; i < 6; i++) {
    flow->sigma[i] = flow->depth ? ctag_hand_acceleration[i / 3] * lag : ctag_hand_speed[i / 3];
    trail->variance[i] = square(flow->sigma[i]);
  }
}

static gboolean runs_on(const CtagTrail *trail, gdouble time)
{
  gdouble gap = time - trail->times[0];
  return gap != 0 && fabs(gap) < LONGEST_GAP &&
         (trail->length < 2 || gap * (trail->times[0] - trail->times[1]) > 0);
}

static void push(CtagTrail *trail, CtagSighting *sighting, gdouble time)
{
  if (trail->length == CTAG_TRAIL_LENGTH)
    ctag_sighting_unref(trail->sightings[--trail->length]);
  for (guint i = trail->length++; i > 0; i--) {
    trail->sightings[i] = trail->sightings[i - 1];
    trail->times[i] = trail->times[i - 1];
  }
  trail->sightings[0] = ctag_sighting_ref(sighting);
  trail->times[0] = time;
}

CtagFlow ctag_trail_extend(CtagTrail *trail, CtagSighting *sighting, gdouble time,
                           const CtagSurface *surface, const CtagCamera *camera)
{
  if (!runs_on(trail, time))
    ctag_trail_clear(trail);
  CtagFlow flow = {0};
  for (guint depth = trail->length; depth > 0 && flow.depth == 0; depth--) {
    CtagFlow common = choose_columns(trail, sighting, depth);
    if (common.n_columns >= MIN(2, MAX(sighting->n_columns, 1)))
      flow = common;
  }
  differentiate(trail, sighting, time, MIN(flow.depth, CTAG_TRAIL_LENGTH - 1), &flow);
  if (flow.depth == CTAG_TRAIL_LENGTH)
    measure_doubt(trail, sighting, time,
                  &(CtagPlacement){camera, surface, sighting->anchor.print, sighting->anchor.pose},
                  &flow);
  else
    assume_doubt(trail, time, &flow);
  push(trail, sighting, time);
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

Velocity ctag_flow_velocity(const CtagFlow *flow, const CtagPlacement *placement)
{
  gdouble storage[CTAG_NORMAL_SIZE(6)], sigma[6], step[6];
  CtagNormal normal = ctag_normal_new(storage, 6);
  Vec3 centre = rigid_apply(&placement->pose, placement->surface->centre);
  for (guint i = 0; i < flow->n_columns; i++) {
    for (guint c = 0; c < 4; c++) {
      Vec3 corner = ctag_surface_at(placement->surface, &placement->print, flow->column[i], c >> 1,
                                    c & 1, NULL)
                        .point;
      add_corner(placement->camera, rigid_apply(&placement->pose, corner), centre,
                 flow->speed[i][c], &normal);
    }
  }
  for (guint i = 0; i < 6; i++)
    sigma[i] = ctag_hand_speed[i / 3];
  ctag_normal_add_blocks(&normal, &(CtagBlock){"velocity", 0, 6, sigma}, 1);
  return ctag_normal_solve(&normal, step) ? (Velocity){vec3_load(step), vec3_load(step + 3)}
                                          : (Velocity){0};
}
