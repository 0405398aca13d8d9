/* Projection through a lens, and back.
 *
 * A distortion polynomial holds only where the calibration had data. Further out it often folds
 * back, which would show points far outside the view inside the frame. So just short of the fold
 * the lens's magnification is held, and the mapping stays continuous and one-to-one. */
#include "pose/lens.h"

/* The lens counts as folding where it stretches the image this many times more, or less, along the
 * radius than across it. A true equidistant lens gets there only at 82 degrees. */
#define FOLD_ANISOTROPY 10.0
/* Rays are kept within this angle of the axis, radians, so that their z is positive. */
#define WIDEST_ANGLE (89.5 * G_PI / 180)
#define FOLD_SEARCH_STEPS 180
#define BISECTIONS 40
/* At z = 1: a hundred-millionth of a pixel at a focal length of 10,000. */
#define INVERSE_TOLERANCE 1e-12
#define INVERSE_EVALUATIONS 100

static Mapped extend_polynomial(const CtagCamera *camera, Vec2 p)
{
  gdouble scale = vec2_length(p) / camera->limit;
  Vec2 rim = vec2_scale(p, 1 / scale);
  Vec2 scale_gradient = vec2_scale(rim, 1 / square(camera->limit));
  Mapped m = apply_polynomial(camera, camera->extended, rim);
  return (Mapped){vec2_scale(m.at, scale),
                  vec2_step(m.dx, scale_gradient, m.at.x - vec2_dot(m.dx, rim)),
                  vec2_step(m.dy, scale_gradient, m.at.y - vec2_dot(m.dy, rim))};
}

static inline Mapped distort_standard(const CtagCamera *camera, Vec2 p)
{
  if (G_UNLIKELY(vec2_dot(p, p) > square(camera->limit)))
    return extend_polynomial(camera, p);
  return apply_polynomial(camera, camera->extended, p);
}

/* A fisheye's image radius over the ray's angle, and that radius's derivative by the angle. */
static gdouble fisheye_gain(const CtagCamera *camera, gdouble angle, gdouble *growth)
{
  const gdouble *k = camera->distortion;
  gdouble a2 = square(MIN(angle, camera->limit));
  gdouble gain = 1 + a2 * (k[0] + a2 * (k[1] + a2 * (k[2] + a2 * k[3])));
  *growth = angle > camera->limit
                ? gain
                : 1 + a2 * (3 * k[0] + a2 * (5 * k[1] + a2 * (7 * k[2] + a2 * 9 * k[3])));
  return gain;
}

static Mapped distort_fisheye(const CtagCamera *camera, Vec2 p)
{
  gdouble r2 = vec2_dot(p, p);
  if (r2 < square(INVERSE_TOLERANCE))
    return (Mapped){p, {1, 0}, {0, 1}};
  gdouble r = sqrt(r2), angle = atan(r), growth;
  gdouble gain = fisheye_gain(camera, angle, &growth) * angle / r;
  gdouble outward = (growth / (1 + r2) - gain) / r2;
  return (Mapped){vec2_scale(p, gain), vec2_step(vec2(gain, 0), p, outward * p.x),
                  vec2_step(vec2(0, gain), p, outward * p.y)};
}

/* FALSE when the ray misses the tilted sensor. */
static gboolean tilt_sensor(const CtagCamera *camera, Mapped *m)
{
  const Vec3 *row = camera->tilt.row;
  Vec3 h = mat3_apply(camera->tilt, vec3(m->at.x, m->at.y, 1));
  if (h.z < LEAST_DEPTH)
    return FALSE;
  Vec2 at = vec2(h.x / h.z, h.y / h.z);
  Vec3 gx = vec3_scale(vec3_step(row[0], row[2], -at.x), 1 / h.z);
  Vec3 gy = vec3_scale(vec3_step(row[1], row[2], -at.y), 1 / h.z);
  *m = (Mapped){at, vec2_step(vec2_scale(m->dx, gx.x), m->dy, gx.y),
                vec2_step(vec2_scale(m->dx, gy.x), m->dy, gy.y)};
  return TRUE;
}

gboolean ctag_lens_distort(const CtagCamera *camera, Vec2 p, Mapped *m)
{
  *m =
      camera->lens == CTAG_LENS_STANDARD ? distort_standard(camera, p) : distort_fisheye(camera, p);
  return !camera->tilted || tilt_sensor(camera, m);
}

gboolean ctag_camera_to_pixel(const CtagCamera *camera, Vec3 point, Vec2 *pixel, Vec3 jacobian[2])
{
  return ctag_lens_project(camera, point, pixel, jacobian);
}

CTAG_INLINE void set_projection(CtagProjections *batch, gsize i, Vec2 pixel, const Vec3 jacobian[2])
{
  batch->pixel[0][i] = pixel.x;
  batch->pixel[1][i] = pixel.y;
  ctag_batch_set(&batch->jacobian[0], i, jacobian[0]);
  ctag_batch_set(&batch->jacobian[1], i, jacobian[1]);
}

/* With no branch, so that it vectorises. `n_stray` is 0 when no point needs more care. */
CTAG_INLINE void project_plainly(const CtagCamera *restrict camera, CtagProjections *restrict batch,
                                 gsize n, gint64 *n_stray)
{
  gint64 count = 0;
  for (gsize i = 0; i < n; i++) {
    Vec3 point = ctag_batch_get(&batch->point, i), jacobian[2];
    gdouble inverse_z = 1 / point.z;
    Vec2 p = vec2(point.x * inverse_z, point.y * inverse_z), pixel;
    count += !is_in_front(point) + (vec2_dot(p, p) > square(camera->limit));
    land_on_sensor(camera, p, inverse_z, apply_polynomial(camera, FALSE, p), &pixel, jacobian);
    set_projection(batch, i, pixel, jacobian);
  }
  *n_stray = count;
}
CTAG_DEFINE_WIDE(project_widely, project_plainly,
                 (const CtagCamera *restrict camera, CtagProjections *restrict batch, gsize n,
                  gint64 *n_stray),
                 (camera, batch, n, n_stray))

gboolean ctag_lens_project_batch(const CtagCamera *camera, CtagProjections *batch, guint n)
{
  gint64 n_stray = n;
  if (camera->lens == CTAG_LENS_STANDARD && !camera->extended && !camera->tilted)
    project_widely(camera, batch, n, &n_stray);
  for (guint i = 0; i < n && n_stray > 0; i++) {
    Vec2 pixel;
    Vec3 jacobian[2];
    if (!ctag_camera_to_pixel(camera, ctag_batch_get(&batch->point, i), &pixel, jacobian))
      return FALSE;
    set_projection(batch, i, pixel, jacobian);
  }
  return TRUE;
}

/* Newton's method, halving any step that does not come closer. */
static Vec2 undistort_standard(const CtagCamera *camera, Vec2 target)
{
  Vec2 best = target, step = {0, 0};
  gdouble best_miss = INFINITY;
  for (guint i = 0; i < INVERSE_EVALUATIONS && best_miss > square(INVERSE_TOLERANCE); i++) {
    Vec2 p = vec2_add(best, step);
    Mapped m = distort_standard(camera, p);
    Vec2 miss = vec2_sub(target, m.at);
    if (vec2_dot(miss, miss) < best_miss) {
      best = p;
      best_miss = vec2_dot(miss, miss);
      step = vec2_scale(vec2(m.dy.y * miss.x - m.dx.y * miss.y, m.dx.x * miss.y - m.dy.x * miss.x),
                        1 / vec2_cross(m.dx, m.dy));
    } else {
      step = vec2_scale(step, 0.5);
    }
  }
  return best;
}

/* Newton's method on the angle, bisecting when a step leaves the bracket. */
static Vec2 undistort_fisheye(const CtagCamera *camera, Vec2 target)
{
  gdouble radius = vec2_length(target);
  gdouble low = 0, high = WIDEST_ANGLE, angle = MIN(radius, high);
  for (guint i = 0; i < INVERSE_EVALUATIONS && high - low > INVERSE_TOLERANCE; i++) {
    gdouble growth, excess = angle * fisheye_gain(camera, angle, &growth) - radius;
    if (fabs(excess) < INVERSE_TOLERANCE)
      break;
    *(excess > 0 ? &high : &low) = angle;
    angle -= excess / growth;
    if (!(angle > low && angle < high))
      angle = (low + high) / 2;
  }
  return vec2_scale(vec2_unit(target), tan(angle));
}

Vec3 ctag_camera_to_ray(const CtagCamera *camera, Vec2 pixel)
{
  gdouble y = (pixel.y - camera->cy) / camera->fy;
  Vec2 p = vec2((pixel.x - camera->cx - camera->skew * y) / camera->fx, y);
  if (camera->tilted) {
    Vec3 h = mat3_apply(camera->untilt, vec3(p.x, p.y, 1));
    p = vec2_scale(vec2(h.x, h.y), 1 / MAX(h.z, LEAST_DEPTH));
  }
  if (camera->distorted)
    p = camera->lens == CTAG_LENS_STANDARD ? undistort_standard(camera, p)
                                           : undistort_fisheye(camera, p);
  return vec3_unit(vec3(p.x, p.y, 1));
}

static gboolean folds_at(const CtagCamera *camera, gdouble angle)
{
  gdouble gain, growth, lopsided = 0;
  if (camera->lens == CTAG_LENS_FISHEYE) {
    gain = fisheye_gain(camera, angle, &growth);
  } else {
    const gdouble *k = camera->distortion;
    gdouble r = tan(angle), slope;
    gain = radial_gain(camera, camera->extended, r * r, &slope);
    growth = gain + 2 * r * r * slope;
    /* The most that the terms without radial symmetry take from the growth, in any direction. */
    lopsided =
        r * (6 * hypot(k[P1], k[P2]) + 2 * hypot(k[S1], k[S3]) + 4 * r * r * hypot(k[S2], k[S4]));
  }
  return !(growth - lopsided > gain / FOLD_ANISOTROPY && growth < gain * FOLD_ANISOTROPY);
}

static gdouble last_angle_before_fold(const CtagCamera *camera)
{
  gdouble good = 0, step = WIDEST_ANGLE / FOLD_SEARCH_STEPS;
  for (guint i = 0; i < FOLD_SEARCH_STEPS && !folds_at(camera, good + step); i++)
    good += step;
  for (guint i = 0; i < BISECTIONS; i++) {
    step /= 2;
    if (good + step < WIDEST_ANGLE && !folds_at(camera, good + step))
      good += step;
  }
  return MAX(good, step);
}

/* The sensor is turned about x and then y, and the optical axis still meets it at the origin. */
static void prepare_tilt(CtagCamera *camera)
{
  gdouble sx = sin(camera->distortion[TAU_X]), cx = cos(camera->distortion[TAU_X]);
  gdouble sy = sin(camera->distortion[TAU_Y]), cy = cos(camera->distortion[TAU_Y]);
  Mat3 m = {{{cx, 0, 0}, {-sx * sy, cy, 0}, {sy, -cy * sx, cy * cx}}};
  camera->tilt = m;
  /* The adjugate, which is the inverse but for a positive factor. */
  camera->untilt = mat3_from_columns(vec3_cross(m.row[1], m.row[2]), vec3_cross(m.row[2], m.row[0]),
                                     vec3_cross(m.row[0], m.row[1]));
}

static gboolean any_coefficient(const CtagCamera *camera, guint first, guint last)
{
  for (guint i = first; i <= last; i++)
    if (camera->distortion[i] != 0)
      return TRUE;
  return FALSE;
}

void ctag_lens_prepare(CtagCamera *camera)
{
  gboolean fisheye = camera->lens == CTAG_LENS_FISHEYE;
  camera->distorted = fisheye || any_coefficient(camera, K1, TAU_Y);
  camera->extended = any_coefficient(camera, K4, S4);
  camera->tilted = any_coefficient(camera, TAU_X, TAU_Y);
  prepare_tilt(camera);
  camera->limit = INFINITY;
  if (camera->distorted) {
    gdouble angle = last_angle_before_fold(camera);
    camera->limit = fisheye ? angle : tan(angle);
  }
}
