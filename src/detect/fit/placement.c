#include "detect/fit/placement.h"

#include "math/linear.h"

/* A column turned further than this cosine is lost in the outline. Lower values add columns whose
 * edges mix with the background. */
#define MIN_FACING 0.2
/* The same for each place on a column that winds round the object. */
#define MIN_WOUND_FACING 0.3
/* A narrower or shorter column has no edges to tell apart, px. */
#define MIN_WIDTH 1.1
#define MIN_HEIGHT 4
/* Bounds on a sliding print, as a share of its size and in radians. */
#define LEAST_SIZE 0.02
#define MOST_SKEW 0.7

void ctag_placement_fix_column(CtagPlacement *placement, guint column)
{
  CtagSurfacePoint middle = ctag_placement_at(placement, column, 0.5, 0.5);
  placement->fixed_column = column;
  placement->aspect =
      (vec3_length(middle.by_v) + G_MINFLOAT) / (vec3_length(middle.by_s) + G_MINFLOAT);
}

void ctag_placement_set_velocity(CtagPlacement *placement, const Velocity *velocity)
{
  const Rigid *pose = &placement->pose;
  Vec3 centre = placement->surface->centre, jacobian[2];
  CtagRollingMotion *motion = &placement->motion;
  *motion =
      (CtagRollingMotion){.velocity.spin = mat3_apply_transposed(pose->rotation, velocity->spin)};
  motion->velocity.linear = vec3_sub(mat3_apply_transposed(pose->rotation, velocity->linear),
                                     vec3_cross(motion->velocity.spin, centre));
  Vec2 pixel, slope = ctag_camera_delay_slope(placement->camera);
  if (vec2_length(slope) == 0 ||
      !ctag_lens_project(placement->camera, rigid_apply(pose, centre), &pixel, jacobian))
    return;
  Vec3 per_mm = vec3_step(vec3_scale(jacobian[0], slope.x), jacobian[1], slope.y);
  /* A tag that moves with the shutter is caught later still. */
  gdouble lag = 1 / MAX(1 - vec3_dot(per_mm, velocity->linear), CTAG_LEAST_OVERTAKING);
  motion->skews = TRUE;
  motion->delay_slope = mat3_apply_transposed(pose->rotation, vec3_scale(per_mm, lag));
  motion->delay =
      lag * ctag_camera_delay(placement->camera, pixel) - vec3_dot(motion->delay_slope, centre);
}

void ctag_placement_set_print(CtagPlacement *placement, const CtagPrint *print)
{
  if (ctag_values_equal(print->flaws, placement->print.flaws, CTAG_N_FLAWS))
    return;
  Rigid shift =
      ctag_surface_realign(placement->surface, placement->fixed_column, &placement->print, print);
  placement->pose = ctag_rigid_compose(&placement->pose, &shift);
  placement->print = *print;
  CtagRollingMotion *motion = &placement->motion;
  motion->delay += vec3_dot(motion->delay_slope, shift.translation);
  motion->delay_slope = mat3_apply_transposed(shift.rotation, motion->delay_slope);
  motion->velocity =
      (Velocity){mat3_apply_transposed(shift.rotation,
                                       velocity_of_point(&motion->velocity, shift.translation)),
                 mat3_apply_transposed(shift.rotation, motion->velocity.spin)};
}

void ctag_placement_slides(const CtagPlacement *placement, const CtagSurfacePoint *at, guint column,
                           gdouble s, gdouble v, Vec3 by_slide[CTAG_N_SLIDES])
{
  const gdouble *flaws = placement->print.flaws;
  gdouble along = CTAG_COLUMN_PITCH * ((gdouble)column - placement->fixed_column) + s - 0.5;
  Vec3 taller = vec3_scale(at->by_v, v - 0.5);
  by_slide[CTAG_FLAW_SCALE] =
      vec3_scale(vec3_step(taller, at->by_s, along), 1 / (1 + flaws[CTAG_FLAW_SCALE]));
  by_slide[CTAG_FLAW_STRETCH] = vec3_scale(taller, 1 / (1 + flaws[CTAG_FLAW_STRETCH]));
  by_slide[CTAG_FLAW_SKEW] = vec3_step(vec3_scale(at->by_s, (v - 0.5) * placement->aspect),
                                       at->by_v, -along / placement->aspect);
}

gboolean ctag_slides_are_sane(const CtagPlacement *built, const CtagFit *fit)
{
  gboolean sane = TRUE;
  for (guint i = 0; i < CTAG_N_SLIDES; i++) {
    gdouble flaw = built->print.flaws[i] + fit->values.slide[i] - fit->priors.built_with[i];
    sane &= i == CTAG_FLAW_SKEW ? fabs(flaw) < MOST_SKEW : 1 + flaw > LEAST_SIZE;
  }
  return sane;
}

CtagPlacement ctag_placement_after(const CtagPlacement *built, const CtagFit *fit)
{
  CtagPlacement placement = *built;
  CtagPrint print = built->print;
  for (guint i = 0; i < CTAG_N_SLIDES; i++)
    print.flaws[i] += fit->values.slide[i] - fit->priors.built_with[i];
  placement.pose = fit->values.pose;
  ctag_placement_set_print(&placement, &print);
  return placement;
}

gboolean ctag_placement_to_pixel(const CtagPlacement *placement, Vec3 point, Vec2 *pixel)
{
  return ctag_lens_project(placement->camera, rigid_apply(&placement->pose, point), pixel, NULL);
}

gboolean ctag_placement_project(const CtagPlacement *placement, const CtagSurfacePoint *point,
                                CtagImagePoint *image)
{
  Vec3 jacobian[2];
  if (!ctag_lens_project(placement->camera, rigid_apply(&placement->pose, point->point), &image->at,
                         jacobian))
    return FALSE;
  Vec3 x = mat3_apply_transposed(placement->pose.rotation, jacobian[0]),
       y = mat3_apply_transposed(placement->pose.rotation, jacobian[1]);
  image->by_s = vec2(vec3_dot(x, point->by_s), vec3_dot(y, point->by_s));
  image->by_v = vec2(vec3_dot(x, point->by_v), vec3_dot(y, point->by_v));
  return TRUE;
}

CTAG_INLINE void project_places(const CtagPlacement *restrict placement,
                                CtagImagePoints *restrict points, gboolean *in_front)
{
  CtagPlaces *places = &points->places;
  gsize n = places->n;
  if (placement->motion.skews)
    for (gsize i = 0; i < n; i++)
      ctag_places_set(places, i,
                      ctag_rolling_apply(&placement->motion, ctag_places_get(places, i)));
  for (gsize i = 0; i < n; i++)
    ctag_batch_set(&points->seen.point, i,
                   rigid_apply(&placement->pose, ctag_batch_get(&places->point, i)));
  if (!(*in_front = ctag_lens_project_batch(placement->camera, &points->seen, n)))
    return;
  for (gsize i = 0; i < n; i++) {
    for (gsize axis = 0; axis < 2; axis++) {
      Vec3 gradient = mat3_apply_transposed(placement->pose.rotation,
                                            ctag_batch_get(&points->seen.jacobian[axis], i));
      points->by_s[axis][i] = vec3_dot(gradient, ctag_batch_get(&places->by_s, i));
      points->by_v[axis][i] = vec3_dot(gradient, ctag_batch_get(&places->by_v, i));
    }
  }
}

CTAG_DEFINE_WIDE(project_places_widely, project_places,
                 (const CtagPlacement *restrict placement, CtagImagePoints *restrict points,
                  gboolean *in_front),
                 (placement, points, in_front))

gboolean ctag_placement_project_all(const CtagPlacement *placement, CtagImagePoints *points)
{
  gboolean in_front;
  ctag_surface_locate(placement->surface, &placement->print, &points->places, NULL);
  project_places_widely(placement, points, &in_front);
  return in_front;
}

gboolean ctag_placement_hides(const CtagPlacement *placement, const CtagSurfacePoint *at)
{
  if (!ctag_surface_is_wound(placement->surface))
    return FALSE;
  Vec3 to_eye = vec3_unit(vec3_sub(ctag_rigid_invert(&placement->pose).translation, at->point));
  return vec3_dot(to_eye, ctag_surface_normal(placement->surface, at)) < MIN_WOUND_FACING;
}

static CtagProjectedColumn project_column(const CtagPlacement *placement, guint index, Vec3 eye)
{
  CtagProjectedColumn column = {0};
  if (!placement->surface->columns[index].known)
    return column;
  CtagSurfacePoint middle = ctag_placement_at(placement, index, 0.5, 0.5);
  Vec3 to_eye = vec3_sub(eye, middle.point);
  column.facing = vec3_dot(to_eye, ctag_surface_normal(placement->surface, &middle)) /
                  (vec3_length(vec3_cross(to_eye, vec3_unit(middle.by_v))) + 1e-12);
  if (!(column.facing > 0))
    return column;
  CtagImagePoints corners;
  corners.places.n = 0;
  for (guint k = 0; k < 4; k++)
    ctag_places_add(&corners.places, index, k >> 1, k & 1);
  if (!ctag_placement_project_all(placement, &corners))
    return column;
  Vec2(*corner)[2] = column.corner;
  for (guint k = 0; k < 4; k++)
    corner[k / 2][k % 2] = ctag_projected_pixel(&corners.seen, k);
  for (gsize side = 0; side < 2; side++)
    column.chord_middle[side] = vec3_lerp(ctag_batch_get(&corners.places.point, 2 * side),
                                          ctag_batch_get(&corners.places.point, 2 * side + 1), 0.5);
  Vec2 down = vec2_sub(vec2_add(corner[0][1], corner[1][1]), vec2_add(corner[0][0], corner[1][0]));
  Vec2 across =
      vec2_sub(vec2_add(corner[1][0], corner[1][1]), vec2_add(corner[0][0], corner[0][1]));
  column.height = vec2_length(down) / 2;
  column.width = fabs(vec2_cross(across, vec2_unit(down))) / 2;
  column.middle = vec2_lerp(vec2_lerp(corner[0][0], corner[1][1], 0.5),
                            vec2_lerp(corner[1][0], corner[0][1], 0.5), 0.5);
  CtagImagePoint image;
  if (ctag_surface_is_wound(placement->surface) &&
      ctag_placement_project(placement, &middle, &image)) {
    column.middle = image.at;
    column.width = fabs(vec2_cross(image.by_s, vec2_unit(image.by_v)));
  }
  column.in_front = column.height > MIN_HEIGHT && column.height < 4 * CTAG_MAX_IMAGE_SIDE;
  column.visible = column.in_front && column.facing > MIN_FACING && column.width > MIN_WIDTH;
  return column;
}

gboolean ctag_lay_out(const CtagPlacement *placement, CtagLayout *layout)
{
  Vec3 eye = ctag_rigid_invert(&placement->pose).translation;
  layout->bar_width = 0;
  for (guint i = 0; i < placement->surface->n_columns; i++) {
    layout->columns[i] = project_column(placement, i, eye);
    if (layout->columns[i].visible && layout->columns[i].width > layout->bar_width) {
      layout->widest = i;
      layout->bar_width = layout->columns[i].width;
    }
  }
  return layout->bar_width > 0;
}
