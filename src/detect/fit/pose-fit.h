/* Robust least squares for one pose, from points that must each project onto an image line. */
#pragma once

#include "math/rotation.h"
#include "math/solver.h"
#include "pose/sighting.h"

/* Where each block starts among the unknowns. The pose's are a shift, then a small turn. The
 * slides count from the print that the fit set out with. */
enum {
  CTAG_FIT_POSE = 0,
  CTAG_FIT_BIASES = 6,
  CTAG_FIT_SLIDES = CTAG_FIT_BIASES + CTAG_N_BIASES,
  CTAG_FIT_UNKNOWNS = CTAG_FIT_SLIDES + CTAG_N_SLIDES,
};
G_STATIC_ASSERT(CTAG_FIT_UNKNOWNS <= CTAG_PACKED_UNKNOWNS);

typedef struct {
  Vec3 point;
  Vec2 pixel, normal;           /* the line; on an edge the unit normal points from ink to paper */
  gdouble weight;               /* 1 / variance, px^-2 */
  gfloat bias[CTAG_N_BIASES];   /* how much of each bias applies here */
  gfloat start;                 /* the residual where it was linearised */
  Vec3 by_slide[CTAG_N_SLIDES]; /* the point's movement for a unit of each */
} CtagConstraint;

/* Constraints and their rows, in step. A row's residual is the prediction less the measurement
 * along the normal, px, at the fit's present values. */
typedef struct {
  CtagConstraint *items;
  CtagPackedRow *rows;
  guint n, room;
} CtagConstraints;

void ctag_constraints_reserve(CtagConstraints *constraints, guint room);
void ctag_constraints_clear(CtagConstraints *constraints);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagConstraints, ctag_constraints_clear)

typedef struct {
  Rigid pose;
  gdouble bias[CTAG_N_BIASES], slide[CTAG_N_SLIDES];
} CtagFitValues;

/* What is believed before the constraints are seen. The priors' means are 0. */
typedef struct {
  gdouble bias_sigma[CTAG_N_BIASES], slide_sigma[CTAG_N_SLIDES]; /* or CTAG_FIXED */
  gdouble built_with[CTAG_N_SLIDES]; /* the slides that the points already have */
  gdouble outlier_sigmas;            /* scale of the Cauchy loss; 0 for plain least squares */
} CtagFitPriors;

typedef struct {
  CtagFitValues values; /* in: the start */
  CtagFitPriors priors;
  gdouble cost; /* like a chi-square */
  /* Where the constraints were linearised, the point of the tag frame that steps turn about, and
   * the step from there. */
  CtagFitValues origin;
  Vec3 pivot;
  gdouble step[CTAG_FIT_UNKNOWNS];
} CtagFit;

/* FALSE when the constraints do not determine a pose in front of the camera. It gives up early on
 * a start that will clearly end above `cost_to_beat`, unless that is 0. */
gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraints *constraints, guint max_trials,
                       gdouble cost_to_beat, CtagFit *fit);

/* Within a pixel or so of the answer the problem is linear, and can be solved again and again, with
 * other weights and priors, at no further cost in projections. */
gboolean ctag_fit_linearise(const CtagCamera *camera, CtagConstraints *constraints, CtagFit *fit);
gboolean ctag_fit_solve(CtagConstraints *constraints, guint reweightings, CtagFit *fit);
