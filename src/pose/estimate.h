/* A pose with its errors told apart by their causes, so that poses can be combined. Errors are a
 * shift of the base point and then a small turn, both in the camera's axes. */
#pragma once

#include <cylindertag/result.h>

#include "math/rotation.h"
#include "pose/camera.h"

/* Errors that all of a camera's poses share: the optics' independent errors, and then these. */
enum {
  CTAG_SHARED_SIZE = CTAG_N_OPTICS, /* of all that one printer made */
  CTAG_N_SHARED_ERRORS,
};

typedef struct {
  Rigid pose;
  Vec3 base, axis;   /* in the tag frame */
  gdouble rms;       /* of the edges, px */
  gdouble noise[36]; /* the covariance of the error that is new in each frame */
  gdouble own[36];   /* that, and every other error that no other tag shares */
  gdouble shared[CTAG_N_SHARED_ERRORS][6]; /* what one standard deviation of each does */
  gdouble base_covariance[9];              /* of a measured tip, in the tag frame */
} CtagEstimate;

/* The step at `base` that takes the pose `from` to the pose `to`. */
void ctag_pose_difference(const Rigid *to, const Rigid *from, Vec3 base, gdouble step[6]);

/* Adds `weight` times the outer product of an error with itself. */
void ctag_covariance_add(gdouble covariance[36], const gdouble error[6], gdouble weight);

/* Adds a covariance of such an error that is in other axes, which `rotation` turns to these. */
void ctag_covariance_add_turned(gdouble sum[36], Mat3 rotation, const gdouble covariance[36]);

/* Makes the errors refer to another base point. */
void ctag_estimate_set_base(CtagEstimate *estimate, Vec3 base, Vec3 axis);

/* The pose with the reference's frame in the camera's place. Errors that both share cancel. */
CtagEstimate ctag_estimate_relative(const CtagEstimate *estimate, const CtagEstimate *reference);

/* The camera's pose in the frame of what was estimated, or the other way round. */
CtagEstimate ctag_estimate_invert(const CtagEstimate *estimate);

/* The chi-square, with six degrees of freedom, of two estimates of one pose that may also differ by
 * `slack`: standard deviations in mm and radians. */
gdouble ctag_estimate_disagreement(const CtagEstimate *a, const CtagEstimate *b,
                                   const gdouble slack[2]);

/* The best estimate from two of one pose, with the same base. */
CtagEstimate ctag_estimate_fuse(const CtagEstimate *a, const CtagEstimate *b);

CtagPose ctag_estimate_to_pose(const CtagEstimate *estimate, gboolean calibrated);
