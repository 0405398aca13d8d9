/* Projection through an ordinary lens, inline for the loops over many points. */
#pragma once

#include "math/wide.h"
#include "pose/camera.h"

enum { K1, K2, P1, P2, K3, K4, K5, K6, S1, S2, S3, S4, TAU_X, TAU_Y };

/* Nearer than this to the camera's plane, as a share of the distance, a point has no image. */
#define LEAST_DEPTH 1e-9

/* A point of the plane z = 1, with the gradients of its two coordinates. */
typedef struct {
  Vec2 at, dx, dy;
} Mapped;

/* The radial magnification at a squared radius, and its derivative by that. */
static inline gdouble radial_gain(const CtagCamera *camera, gboolean extended, gdouble r2,
                                  gdouble *slope)
{
  const gdouble *k = camera->distortion;
  gdouble gain = 1 + r2 * (k[K1] + r2 * (k[K2] + r2 * k[K3]));
  *slope = k[K1] + r2 * (2 * k[K2] + r2 * 3 * k[K3]);
  if (extended) {
    gdouble inverse = 1 / (1 + r2 * (k[K4] + r2 * (k[K5] + r2 * k[K6])));
    gain *= inverse;
    *slope = (*slope - gain * (k[K4] + r2 * (2 * k[K5] + r2 * 3 * k[K6]))) * inverse;
  }
  return gain;
}

CTAG_INLINE Mapped apply_polynomial(const CtagCamera *camera, gboolean extended, Vec2 p)
{
  const gdouble *k = camera->distortion;
  gdouble r2 = vec2_dot(p, p), slope;
  gdouble gain = radial_gain(camera, extended, r2, &slope) + 2 * (k[P1] * p.y + k[P2] * p.x);
  /* The result is p * gain + offset; `outward` is its derivative by r2, doubled. */
  Vec2 offset = vec2(k[P2] * r2, k[P1] * r2);
  Vec2 outward = vec2(2 * (p.x * slope + k[P2]), 2 * (p.y * slope + k[P1]));
  if (extended) {
    offset = vec2_step(offset, vec2(k[S1] + r2 * k[S2], k[S3] + r2 * k[S4]), r2);
    outward = vec2_step(outward, vec2(k[S1] + 2 * r2 * k[S2], k[S3] + 2 * r2 * k[S4]), 2);
  }
  Vec2 gain_gradient = vec2(2 * k[P2], 2 * k[P1]);
  return (Mapped){vec2_step(offset, p, gain),
                  vec2_step(vec2_step(vec2(gain, 0), p, outward.x), gain_gradient, p.x),
                  vec2_step(vec2_step(vec2(0, gain), p, outward.y), gain_gradient, p.y)};
}

/* Written so that NaN and infinity fail too. */
CTAG_INLINE gboolean is_in_front(Vec3 point)
{
  return point.z > LEAST_DEPTH * (fabs(point.x) + fabs(point.y) + point.z) + G_MINFLOAT;
}

CTAG_INLINE void land_on_sensor(const CtagCamera *camera, Vec2 p, gdouble inverse_z, Mapped m,
                                Vec2 *pixel, Vec3 jacobian[2])
{
  *pixel = vec2(camera->fx * m.at.x + camera->skew * m.at.y + camera->cx,
                camera->fy * m.at.y + camera->cy);
  if (jacobian) {
    Vec2 du = vec2_step(vec2_scale(m.dx, camera->fx * inverse_z), m.dy, camera->skew * inverse_z);
    Vec2 dv = vec2_scale(m.dy, camera->fy * inverse_z);
    jacobian[0] = vec3(du.x, du.y, -vec2_dot(du, p));
    jacobian[1] = vec3(dv.x, dv.y, -vec2_dot(dv, p));
  }
}

/* Any lens, anywhere. FALSE when the ray misses a tilted sensor. */
gboolean ctag_lens_distort(const CtagCamera *camera, Vec2 p, Mapped *m);

/* As ctag_camera_to_pixel(). */
CTAG_INLINE gboolean ctag_lens_project(const CtagCamera *camera, Vec3 point, Vec2 *pixel,
                                       Vec3 jacobian[2])
{
  if (!is_in_front(point))
    return FALSE;
  gdouble inverse_z = 1 / point.z;
  Vec2 p = vec2(point.x * inverse_z, point.y * inverse_z);
  Mapped m = {p, {1, 0}, {0, 1}};
  if (camera->distorted) {
    Mapped other;
    if (G_LIKELY(camera->lens == CTAG_LENS_STANDARD && !camera->tilted &&
                 vec2_dot(p, p) <= square(camera->limit)))
      m = apply_polynomial(camera, camera->extended, p);
    else if (ctag_lens_distort(camera, p, &other))
      m = other;
    else
      return FALSE;
  }
  land_on_sensor(camera, p, inverse_z, m, pixel, jacobian);
  return TRUE;
}

/* In: points of the camera's frame. Out: their pixels, and the gradients of x and y. */
typedef struct {
  CtagVec3s point;
  gdouble pixel[2][CTAG_BATCH];
  CtagVec3s jacobian[2];
} CtagProjections;

static inline Vec2 ctag_projected_pixel(const CtagProjections *batch, gsize i)
{
  return vec2(batch->pixel[0][i], batch->pixel[1][i]);
}

/* How far a pixel moves along `normal` for a mm along each axis. */
static inline Vec3 ctag_projected_slopes(const CtagProjections *batch, gsize i, Vec2 normal)
{
  return vec3_step(vec3_scale(ctag_batch_get(&batch->jacobian[0], i), normal.x),
                   ctag_batch_get(&batch->jacobian[1], i), normal.y);
}

/* Projects the first `n` points. FALSE when any is not in front of the lens. */
gboolean ctag_lens_project_batch(const CtagCamera *camera, CtagProjections *batch, guint n);
