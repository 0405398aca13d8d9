#include "detect/fit/pnp.h"

#include "math/linear.h"

#define MAX_ITERATIONS 40
/* Sets how finely the solver converges, px. */
#define CORNER_SIGMA 0.02

/* The frame whose x and y span the points' best plane, from their centre. */
static Rigid plane_frame(const Vec3 *points, guint n)
{
  Vec3 centre = {0};
  for (guint i = 0; i < n; i++)
    centre = vec3_step(centre, points[i], 1.0 / n);
  gdouble scatter[9] = {0}, values[3], vectors[9];
  for (guint i = 0; i < n; i++) {
    gdouble d[3];
    vec3_store(vec3_sub(points[i], centre), d);
    for (guint k = 0; k < 9; k++)
      scatter[k] += d[k / 3] * d[k % 3];
  }
  ctag_symmetric_eigen(scatter, 3, values, vectors);
  Vec3 x = vec3_load(vectors + 6), y = vec3_load(vectors + 3);
  Mat3 rotation = {{x, y, vec3_cross(x, y)}};
  return (Rigid){rotation, vec3_scale(mat3_apply(rotation, centre), -1)};
}

/* The rotation to a virtual camera that looks straight at the pixels' centre. */
static Mat3 sight_frame(const CtagCamera *camera, const Vec2 *pixels, guint n)
{
  Vec2 centre = {0};
  for (guint i = 0; i < n; i++)
    centre = vec2_step(centre, pixels[i], 1.0 / n);
  Vec3 z = ctag_camera_to_ray(camera, centre), x = vec3_any_normal(z);
  return (Mat3){{x, vec3_cross(z, x), z}};
}

gboolean ctag_pnp_starts(const CtagCamera *camera, const Vec3 *points, const Vec2 *pixels, guint n,
                         Rigid starts[2])
{
  if (n < 4)
    return FALSE;
  Rigid plane = plane_frame(points, n);
  Mat3 sight = sight_frame(camera, pixels, n);

  /* The affine map from plane to virtual image; the plane's axes are uncorrelated. */
  Vec2 centre = {0}, by_x = {0}, by_y = {0}, spread = {0};
  for (guint i = 0; i < n; i++) {
    Vec3 point = rigid_apply(&plane, points[i]);
    Vec3 ray = mat3_apply(sight, ctag_camera_to_ray(camera, pixels[i]));
    if (!(ray.z > 0.05))
      return FALSE;
    Vec2 image = vec2(ray.x / ray.z, ray.y / ray.z);
    centre = vec2_step(centre, image, 1.0 / n);
    by_x = vec2_step(by_x, image, point.x);
    by_y = vec2_step(by_y, image, point.y);
    spread = vec2_add(spread, vec2(square(point.x), square(point.y)));
  }
  if (!(spread.y > 1e-9 * spread.x))
    return FALSE;
  by_x = vec2_scale(by_x, 1 / spread.x);
  by_y = vec2_scale(by_y, 1 / spread.y);

  /* Its larger singular value is 1 / depth; foreshortening gives the tilt but for its sign. */
  gdouble xx = vec2_dot(by_x, by_x), yy = vec2_dot(by_y, by_y), xy = vec2_dot(by_x, by_y);
  gdouble scale2 = (xx + yy) / 2 + hypot((xx - yy) / 2, xy);
  if (!(scale2 > 1e-24))
    return FALSE;
  gdouble x_depth = sqrt(MAX(scale2 - xx, 0)), y_depth = copysign(sqrt(MAX(scale2 - yy, 0)), -xy);
  for (guint i = 0; i < 2; i++) {
    gdouble sign = i ? -1 : 1;
    Vec3 x = vec3_unit(vec3(by_x.x, by_x.y, sign * x_depth)),
         y = vec3(by_y.x, by_y.y, sign * y_depth);
    Vec3 z = vec3_unit(vec3_cross(x, y));
    Rigid in_sight = {mat3_from_columns(x, vec3_cross(z, x), z),
                      vec3_scale(vec3(centre.x, centre.y, 1), 1 / sqrt(scale2))};
    Rigid to_camera = {mat3_transpose(sight), {0, 0, 0}};
    in_sight = ctag_rigid_compose(&in_sight, &plane);
    starts[i] = ctag_rigid_compose(&to_camera, &in_sight);
  }
  return TRUE;
}

gboolean ctag_pnp_solve(const CtagCamera *camera, const Vec3 *points, const Vec2 *pixels, guint n,
                        Rigid *pose, gdouble *rms)
{
  Rigid starts[2];
  if (!ctag_pnp_starts(camera, points, pixels, n, starts))
    return FALSE;
  g_auto(CtagConstraints) constraints = {0};
  ctag_constraints_reserve(&constraints, 2 * n);
  for (guint i = 0; i < 2 * n; i++)
    constraints.items[constraints.n++] = (CtagConstraint){
        points[i / 2], pixels[i / 2], vec2(i % 2, 1 - i % 2), 1 / square(CORNER_SIGMA)};
  gdouble best = INFINITY;
  for (guint i = 0; i < 2; i++) {
    CtagFit fit = {.values.pose = starts[i]};
    if (ctag_fit_pose(camera, &constraints, MAX_ITERATIONS, 0, &fit) && fit.cost < best) {
      best = fit.cost;
      *pose = fit.values.pose;
    }
  }
  if (rms)
    *rms = CORNER_SIGMA * sqrt(best / n);
  return isfinite(best);
}
