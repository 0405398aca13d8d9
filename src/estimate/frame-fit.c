#include "estimate/frame-fit.h"

#include "math/statistics.h"

/* The Cauchy loss halves an edge's weight at this many standard deviations. */
#define OUTLIER_SIGMAS 3.0
#define REWEIGHTINGS 2
/* The probes' own variances count for this many edges when the noise is judged. */
#define TRUST_IN_PROBES 6.0
/* Errors that a pose can absorb leave no scatter, so no less than this share of the variances is
 * believed. */
#define LEAST_SCALE 0.5
/* The first solution allows every edge this much error beyond its own, px. */
#define FIRST_EXCESS 0.05
/* Flaws give way by this many times what is usual in a home-made print. */
#define FLAW_FREEDOM 3.0
/* A step is linear while it turns less than this, or moves by this share of the range. Its error
 * is then under a hundredth of a pixel on a tag of 150, and only noisy tags take such steps. */
#define LINEAR_STEP 0.01
#define MAX_STEPS 6
/* Keeps steps sane when a small tag hardly shows its tilt, radians. */
#define TURN_SIGMA 0.5
/* No velocity is known better than this, in mm or radians a second. */
#define LEAST_VELOCITY_SIGMA 1e-4

gdouble ctag_frame_sigma(const CtagSighting *sighting, guint unknown)
{
  if (unknown >= CTAG_BY_VELOCITY)
    return MAX(sighting->flow.sigma[unknown - CTAG_BY_VELOCITY], LEAST_VELOCITY_SIGMA);
  if (unknown >= CTAG_BY_BIAS)
    return sighting->bias_sigma[unknown - CTAG_BY_BIAS];
  return unknown < 3 ? CTAG_FREE : TURN_SIGMA;
}

typedef struct {
  CtagSlopes slopes[CTAG_BY_TERM];
  gdouble sigma[CTAG_BY_TERM], step[CTAG_BY_TERM];
} Unknowns;

static void choose_unknowns(CtagFrameFit *fit, const CtagSighting *sighting,
                            const CtagOptics *optics, gboolean learning, Unknowns *unknowns)
{
  /* Behind a shutter that is believed to be global, a free velocity would only add noise. */
  gboolean rolls = optics->camera.readout[0] != 0 || optics->camera.readout[1] != 0;
  guint end = learning ? CTAG_BY_TERM : rolls ? CTAG_BY_FLAW : CTAG_BY_VELOCITY;
  fit->n_free = 0;
  for (guint k = 0; k < end; k++) {
    if (!fit->residuals.moves[k])
      continue;
    unknowns->slopes[fit->n_free] = ctag_residuals_slopes(&fit->residuals, k);
    unknowns->sigma[fit->n_free] = k >= CTAG_BY_OPTIC ? optics->widest[k - CTAG_BY_OPTIC]
                                   : k >= CTAG_BY_FLAW
                                       ? FLAW_FREEDOM * ctag_home_made_flaws[k - CTAG_BY_FLAW]
                                       : ctag_frame_sigma(sighting, k);
    fit->free[fit->n_free++] = k;
  }
}

static gboolean solve(CtagFrameFit *fit, Unknowns *unknowns)
{
  const CtagResiduals *residuals = &fit->residuals;
  fit->normal = ctag_normal_new(fit->storage, fit->n_free);
  ctag_normal_add_table(&fit->normal, unknowns->slopes, residuals->values, residuals->weights,
                        residuals->n);
  ctag_normal_add_blocks(&fit->normal, &(CtagBlock){"frame", 0, fit->n_free, unknowns->sigma}, 1);
  return ctag_normal_solve(&fit->normal, unknowns->step) && isfinite(fit->normal.cost);
}

/* Sets the weights from what the step leaves. An edge's variance is its probes' own, plus an excess
 * that all share, times a scale. */
static void reweigh(CtagFrameFit *fit, const CtagEdgePoint *points, const Unknowns *unknowns)
{
  CtagResiduals *residuals = &fit->residuals;
  gsize n = residuals->n;
  gdouble *restrict left = residuals->scratch[0], *excesses = residuals->scratch[1];
  memcpy(left, residuals->values, n * sizeof *left);
  for (guint k = 0; k < fit->n_free; k++)
    for (gsize i = 0; i < n; i++)
      left[i] += unknowns->step[k] * unknowns->slopes[k].slopes[i];
  /* The frame determines the pose, and about half of what has a prior. */
  gdouble count = (gdouble)n, spare = MAX(count - (fit->n_free + 6) / 2.0, count / 4);
  for (gsize i = 0; i < n; i++)
    excesses[i] = square(left[i] / CTAG_MEDIAN_DEVIATION) * count / spare - points[i].variance;
  gdouble median = ctag_median(excesses, residuals->n), excess = MAX(median, 0);

  gdouble pulls = 0, kept = 0, stiffness = 0, squares = 0, weights = 0, claimed = 0;
  for (gsize i = 0; i < n; i++) {
    gdouble weight = 1 / (points[i].variance + excess), chi2 = weight * square(left[i]),
            share = ctag_cauchy_weight(chi2, OUTLIER_SIGMAS);
    residuals->weights[i] = weight * share;
    pulls += square(share) * chi2;
    kept += share;
    stiffness += share * (2 * share - 1);
    squares += chi2;
    weights += weight;
    claimed += 1 / points[i].variance;
  }
  /* Huber's variance of a robust estimate, in terms of the weighted equations. */
  gdouble scale = (TRUST_IN_PROBES + pulls * kept * count / square(MAX(stiffness, count / 4))) /
                  (TRUST_IN_PROBES + spare);
  /* What the probes do not explain is no noise of pixels, so neighbours share it. */
  for (gsize i = 0; i < n; i++) {
    gdouble variance = MAX(scale, LEAST_SCALE) * (points[i].variance + excess),
            unexplained = MAX(variance - points[i].variance, 0);
    residuals->weights[i] *=
        (points[i].variance + excess) /
        (variance + points[i].shared_variance + (CTAG_POINTS_ALIKE - 1) * unexplained);
  }
  fit->rms = sqrt(squares / weights);
  fit->inflation = scale * claimed / weights;
}

static gboolean is_linear(const gdouble step[6], gdouble range)
{
  return vec3_length(vec3_load(step)) < LINEAR_STEP * range &&
         vec3_length(vec3_load(step + 3)) < LINEAR_STEP;
}

static gboolean solve_robustly(CtagFrameFit *fit, const CtagSighting *sighting, Unknowns *unknowns)
{
  for (guint i = 0; i < REWEIGHTINGS; i++) {
    reweigh(fit, sighting->points, unknowns);
    if (!solve(fit, unknowns))
      return FALSE;
  }
  return TRUE;
}

gboolean ctag_fit_frame(CtagFrameFit *fit, const CtagSighting *sighting, const CtagValues *belief,
                        CtagFitPurpose purpose)
{
  const CtagOptics *optics = belief->optics;
  Vec3 centre = belief->surface->centre;
  gboolean learning = purpose >= CTAG_FIT_TO_LEARN_FLAWS;
  Unknowns unknowns;
  fit->pose = ctag_start_carry(&sighting->start, belief->surface, &belief->print, &optics->camera);
  for (guint round = 1;; round++) {
    if (sighting->n_points < 6 ||
        !ctag_residuals_measure(
            &fit->residuals, sighting, belief, &fit->pose, purpose != CTAG_FIT_FOR_SURE_PRINT,
            purpose == CTAG_FIT_FOR_WAVY_PRINT || purpose == CTAG_FIT_TO_LEARN_ALL))
      return FALSE;
    for (guint i = 0; i < sighting->n_points; i++)
      fit->residuals.weights[i] = 1 / (sighting->points[i].variance + square(FIRST_EXCESS));
    choose_unknowns(fit, sighting, optics, FALSE, &unknowns);
    if (!solve(fit, &unknowns))
      return FALSE;
    if (round == MAX_STEPS ||
        is_linear(unknowns.step, vec3_length(rigid_apply(&fit->pose, centre))))
      break;
    fit->pose = ctag_rigid_step(&fit->pose, centre, unknowns.step);
  }
  if (learning) {
    choose_unknowns(fit, sighting, optics, TRUE, &unknowns);
    if (!solve(fit, &unknowns))
      return FALSE;
    /* Only the weights are wanted. */
    reweigh(fit, sighting->points, &unknowns);
    return TRUE;
  }
  if (!solve_robustly(fit, sighting, &unknowns))
    return FALSE;
  fit->pose = ctag_rigid_step(&fit->pose, centre, unknowns.step);
  return TRUE;
}
