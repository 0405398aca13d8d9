/* The camera's fields and derivatives, for use inside the library. */
#pragma once

#include <cylindertag/camera.h>

#include "math/linear.h"
#include "math/vector.h"

#define CTAG_MAX_DISTORTION 14

/* What can be in doubt of a camera, with the units of its covariance. */
typedef enum {
  CTAG_OPTIC_FOCAL,    /* the logarithm of both focal lengths */
  CTAG_OPTIC_ASPECT,   /* that of fy alone */
  CTAG_OPTIC_CENTRE_X, /* in focal lengths */
  CTAG_OPTIC_CENTRE_Y,
  CTAG_OPTIC_RADIAL_1, /* k1, k2 and k3 */
  CTAG_OPTIC_RADIAL_2,
  CTAG_OPTIC_RADIAL_3,
  CTAG_OPTIC_TANGENTIAL_1, /* p1 and p2; of a fisheye, k4 and nothing */
  CTAG_OPTIC_TANGENTIAL_2,
  CTAG_OPTIC_READOUT_X, /* ms */
  CTAG_OPTIC_READOUT_Y,
  CTAG_N_OPTICS,
} CtagOptic;

struct _CtagCamera {
  guint width, height; /* 0 when the calibration does not say */
  gdouble fx, fy, cx, cy, skew;
  CtagLens lens;
  gdouble distortion[CTAG_MAX_DISTORTION];
  guint n_distortion;
  gboolean distorted; /* fisheye, or some coefficient is not zero */
  gboolean calibrated;
  gdouble readout[2]; /* ms from left to right, and from top to bottom; zeros when unknown */
  gdouble covariance[CTAG_N_OPTICS][CTAG_N_OPTICS]; /* zeros when it came without one */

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

/* Whether the two differ at most in which part of the sensor their frames show. */
gboolean ctag_camera_is_same_lens(const CtagCamera *a, const CtagCamera *b);

static inline gboolean ctag_camera_equal(const CtagCamera *a, const CtagCamera *b)
{
  return a->width == b->width && a->height == b->height && a->cx == b->cx && a->cy == b->cy &&
         ctag_camera_is_same_lens(a, b);
}

/* As ctag_camera_new_cropped(). */
CtagCamera ctag_camera_crop(const CtagCamera *camera, Vec2 origin, guint width, guint height);

/* A copy with a covariance, which also decides whether it counts as calibrated. NULL unless that
 * is symmetric and has no negative variance in any direction. */
CtagCamera *ctag_camera_new_with_covariance(const CtagCamera *camera, const gdouble *covariance);

/* A shutter is taken to gain on a tag by at least this share of its own speed. */
#define CTAG_LEAST_OVERTAKING 0.5

/* When a pixel is read, in readouts across and down after the middle of the frame. */
static inline Vec2 ctag_camera_readout_share(const CtagCamera *camera, Vec2 pixel)
{
  return vec2((pixel.x + 0.5) / camera->width - 0.5, (pixel.y + 0.5) / camera->height - 0.5);
}

/* The same in seconds. */
static inline gdouble ctag_camera_delay(const CtagCamera *camera, Vec2 pixel)
{
  return 1e-3 * vec2_dot(vec2(camera->readout[0], camera->readout[1]),
                         ctag_camera_readout_share(camera, pixel));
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
