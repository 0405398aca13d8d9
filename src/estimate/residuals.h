/* How far a sighting's edges lie from where a belief puts them, and how each unknown moves them. */
#pragma once

#include "estimate/flow.h"
#include "estimate/optics.h"
#include "estimate/remainder.h"

/* Where each block starts. The first three last for a frame. A point depends on the terms of its
 * own column only, so those stand for every column's. */
enum {
  CTAG_BY_POSE = 0, /* a shift of the surface's centre, then a small turn */
  CTAG_BY_BIAS = 6,
  CTAG_BY_VELOCITY = CTAG_BY_BIAS + CTAG_N_POINT_BIASES,
  CTAG_BY_FLAW = CTAG_BY_VELOCITY + 6,
  CTAG_BY_OPTIC = CTAG_BY_FLAW + CTAG_N_FLAWS,
  CTAG_BY_TERM = CTAG_BY_OPTIC + CTAG_N_OPTICS,
  CTAG_N_SLOPES = CTAG_BY_TERM + CTAG_N_TERMS,
};

/* The flaws and then the optics: the unknowns that outlast a frame and concern every column. */
#define CTAG_N_LASTING (CTAG_N_FLAWS + CTAG_N_OPTICS)

/* One value for everything that outlasts a frame. */
typedef struct {
  const CtagSurface *surface;
  const CtagOptics *optics;
  CtagPrint print;
  const gdouble *remainder; /* the terms of each column in turn; NULL for none */
} CtagValues;

/* Each array has a value for each of the sighting's points. */
typedef struct {
  guint n, room;
  gdouble *values;     /* the prediction less the measurement, px, with no biases */
  gdouble *weights;    /* the inverse variances, lower for outliers; a fit sets them */
  gdouble *scratch[2]; /* for that fit */
  gdouble *by[CTAG_N_SLOPES];
  gboolean moves[CTAG_N_SLOPES]; /* the slopes by this unknown are filled in */
  Velocity velocity;
  gdouble *memory; /* of all the arrays */
} CtagResiduals;

void ctag_residuals_clear(CtagResiduals *residuals);

/* The slopes by flaws and terms are optional. FALSE when a point is behind the camera. */
gboolean ctag_residuals_measure(CtagResiduals *residuals, const CtagSighting *sighting,
                                const CtagValues *belief, const Rigid *pose, gboolean by_flaws,
                                gboolean by_terms);

static inline CtagSlopes ctag_residuals_slopes(const CtagResiduals *residuals, guint unknown)
{
  return (CtagSlopes){residuals->by[unknown], 0, residuals->moves[unknown] ? residuals->n : 0};
}

/* Lists the columns that have points, and the slopes by the terms of each in turn. Returns the
 * number of columns. */
guint ctag_residuals_term_slopes(const CtagResiduals *residuals, const CtagSighting *sighting,
                                 guint *columns, CtagSlopes *slopes);
