/* The camera's fields and derivatives, for use inside the library. */
#pragma once

#include <cylindertag/camera.h>

#include "math/vector.h"

#define CTAG_MAX_DISTORTION 14

struct _CtagCamera {
  guint width, height; /* 0 when the calibration does not say */
  gdouble fx, fy, cx, cy, skew;
  CtagLens lens;
  gdouble distortion[CTAG_MAX_DISTORTION];
  guint n_distortion;
  gboolean distorted; /* fisheye, or some coefficient is not zero */
  gboolean calibrated;
  gdouble readout[2]; /* ms from left to right, and from top to bottom; zeros when unknown */

  /* Derived from the distortion by ctag_lens_prepare(). */
  gdouble
      limit; /* where the polynomial is about to fold: a radius at z = 1, or a fisheye's angle */
  gboolean extended; /* has rational or thin-prism terms */
  gboolean tilted;
  Mat3 tilt, untilt;
};

void ctag_lens_prepare(CtagCamera *camera);

/* The camera that takes this one's frames flipped left to right. It needs a size. */
static inline CtagCamera ctag_camera_flip(const CtagCamera *camera)
{
  CtagCamera flipped = *camera;
  flipped.fx = -camera->fx;
  flipped.skew = -camera->skew;
  flipped.cx = camera->width - 1.0 - camera->cx;
  flipped.readout[0] = 0 - camera->readout[0];
  return flipped;
}

static inline gboolean ctag_camera_equal(const CtagCamera *a, const CtagCamera *b)
{
  gboolean same = a->width == b->width && a->height == b->height && a->lens == b->lens &&
                  a->fx == b->fx && a->fy == b->fy && a->cx == b->cx && a->cy == b->cy &&
                  a->skew == b->skew && a->readout[0] == b->readout[0] &&
                  a->readout[1] == b->readout[1];
  for (guint i = 0; i < CTAG_MAX_DISTORTION; i++)
    same &= a->distortion[i] == b->distortion[i];
  return same;
}

/* When a pixel is read, in seconds after the middle of the frame. */
static inline gdouble ctag_camera_delay(const CtagCamera *camera, Vec2 pixel)
{
  return 1e-3 * (camera->readout[0] * ((pixel.x + 0.5) / camera->width - 0.5) +
                 camera->readout[1] * ((pixel.y + 0.5) / camera->height - 0.5));
}

/* How that grows for each pixel to the right and down. */
static inline Vec2 ctag_camera_delay_slope(const CtagCamera *camera)
{
  return vec2(1e-3 * camera->readout[0] / camera->width,
              1e-3 * camera->readout[1] / camera->height);
}

/* Projects a point of the camera frame; FALSE when it is not in front of the lens. `jacobian`, if
 * given, gets the derivatives of the pixel's x and y by the point. */
gboolean ctag_camera_to_pixel(const CtagCamera *camera, Vec3 point, Vec2 *pixel, Vec3 jacobian[2]);

/* The unit ray through a pixel. Its z is always positive. */
Vec3 ctag_camera_to_ray(const CtagCamera *camera, Vec2 pixel);

/* The camera whose frames are this one's resized from one size to another. */
CtagCamera *ctag_camera_resize(const CtagCamera *camera, guint from_width, guint from_height,
                               guint width, guint height);
