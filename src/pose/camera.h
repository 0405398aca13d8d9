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

/* Projects a point of the camera frame; FALSE when it is not in front of the lens. `jacobian`, if
 * given, gets the derivatives of the pixel's x and y by the point. */
gboolean ctag_camera_to_pixel(const CtagCamera *camera, Vec3 point, Vec2 *pixel, Vec3 jacobian[2]);

/* The unit ray through a pixel. Its z is always positive. */
Vec3 ctag_camera_to_ray(const CtagCamera *camera, Vec2 pixel);

/* The camera whose frames are this one's resized from one size to another. */
CtagCamera *ctag_camera_resize(const CtagCamera *camera, guint from_width, guint from_height,
                               guint width, guint height);
