/* Levenberg-Marquardt for one pose, from points that must each project onto an image line. */
#pragma once

#include "math/rotation.h"
#include "pose/camera.h"

/* What may be estimated beside the pose. */
typedef enum {
  CTAG_SIDE_BIAS, /* how far the ink seems to spread at a bar's sides, px */
  CTAG_END_BIAS,  /* the same at its ends */
  CTAG_STRETCH,   /* relative change of the print's height */
  CTAG_WRAP,      /* relative change of the print's length round the object */
  CTAG_N_EXTRAS,
} CtagExtra;

typedef struct {
  Vec3 point;
  Vec2 pixel, normal; /* the line; on an edge the unit normal points from ink to paper */
  gdouble weight;     /* 1 / variance, px^-2 */
  gdouble bias[2];    /* how much of each bias applies here */
  Vec3 motion[2];     /* the point's movement per unit of stretch and of wrap */
  gdouble residual;   /* out: prediction minus measurement along the normal, px */
} CtagConstraint;

typedef struct {
  Rigid pose; /* in: the start */
  gdouble extra[CTAG_N_EXTRAS];
  gdouble extra_sigma[CTAG_N_EXTRAS]; /* priors about zero; from the first 0 on, extras are fixed */
  gdouble outlier_sigmas;             /* scale of the Cauchy loss; 0 for plain least squares */
  gdouble cost;                       /* out: like a chi-square */
  Vec3 pivot;                         /* out: the point of the tag frame that `covariance` is for */
  gdouble covariance[36];             /* out: pivot's position, then rotation about camera axes */
} CtagFit;

/* FALSE when the constraints do not determine a pose in front of the camera. */
gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                       guint max_iterations, CtagFit *fit);

/* The fit's covariance for the position of another point of the tag frame. */
void ctag_fit_covariance_at(const CtagFit *fit, Vec3 point, gdouble covariance[36]);
