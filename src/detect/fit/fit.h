/* Robust least squares for one pose, from points that must each project onto an image line. */
#pragma once

#include "math/rotation.h"
#include "pose/camera.h"

/* What may be estimated beside the pose. */
typedef enum {
  CTAG_SIDE_BIAS,     /* how far the ink seems to spread at a bar's sides, px */
  CTAG_END_BIAS,      /* the same at its ends */
  CTAG_CROWDING_BIAS, /* what a side gains when the white beside it is very thin */
  CTAG_STRETCH,       /* relative change of the print's height alone */
  CTAG_SCALE,         /* relative change of the whole print's size */
  CTAG_N_EXTRAS,
} CtagExtra;

#define CTAG_FIT_UNKNOWNS (6 + CTAG_N_EXTRAS)

typedef gfloat CtagFloat4 __attribute__((vector_size(16), aligned(4)));

typedef struct {
  Vec3 point;
  Vec2 pixel, normal; /* the line; on an edge the unit normal points from ink to paper */
  gdouble weight;     /* 1 / variance, px^-2 */
  gdouble bias[3];    /* how much of each bias applies here */
  Vec3 motion[2];     /* the point's movement per unit of stretch and of scale */
  gdouble residual;   /* out: prediction minus measurement along the normal, px */
  CtagFloat4 row[3];  /* its derivatives by the unknowns, then its value, when linearised */
} CtagConstraint;

typedef struct {
  Rigid pose; /* in: the start */
  gdouble extra[CTAG_N_EXTRAS];
  gdouble extra_sigma[CTAG_N_EXTRAS]; /* priors about zero; 0 holds an extra at zero */
  gdouble built_with[2];              /* the stretch and scale that the points already have */
  gdouble outlier_sigmas;             /* scale of the Cauchy loss; 0 for plain least squares */
  gdouble cost;                       /* out: like a chi-square */
  Vec3 pivot;                         /* out: the point of the tag frame that steps turn about */
  /* Where the constraints were linearised, the step from there, and its normal equations. */
  Rigid origin;
  gdouble origin_extra[CTAG_N_EXTRAS], step[CTAG_FIT_UNKNOWNS];
  gdouble information[CTAG_FIT_UNKNOWNS * CTAG_FIT_UNKNOWNS];
} CtagFit;

/* A constraint's weight under the fit's Cauchy loss, at its present residual. */
static inline gdouble ctag_fit_robust_weight(const CtagFit *fit, const CtagConstraint *c)
{
  gdouble per_scale = fit->outlier_sigmas > 0 ? 1 / square(fit->outlier_sigmas) : 0;
  return c->weight / (1 + c->weight * square(c->residual) * per_scale);
}

/* Levenberg-Marquardt. FALSE when the constraints do not determine a pose in front of the camera.
 * It gives up early on a start that will clearly end above `cost_to_beat`. */
gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                       guint max_iterations, gdouble cost_to_beat, CtagFit *fit);

/* Within a pixel or so of the answer the problem is linear, and can be solved again and again, with
 * other weights and priors, at no further cost in projections. */
gboolean ctag_fit_linearise(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                            CtagFit *fit);
gboolean ctag_fit_solve(CtagConstraint *constraints, guint n, guint reweightings, CtagFit *fit);

/* The covariance of a point of the tag frame, then of a rotation about the camera's axes. */
gboolean ctag_fit_covariance(const CtagFit *fit, Vec3 point, gdouble covariance[36]);
