#include "detect/fit/fitter.h"

/* A final fit may be this many times worse: a print wrapped 3 degrees askew still gets a pose. */
#define FINAL_SLACK 1.15
/* A print further than this from the given size is another tag, or on another object. */
#define MAX_SIZE_ERROR 0.08
#define MAX_LENS_DOUBT 0.15
/* The print's size is estimated only when that cuts the edges' scatter to this share, */
#define RESIZING_GAIN 0.6
/* or to this if it already was, so that a tracked pose does not flicker between the two, */
#define STAYING_GAIN 0.75
/* and the scatter is more than the edges' own errors could give, px. */
#define RESIZING_SCATTER 0.02
/* A measured model has errors of its own. */
#define MODEL_RESIZING_SCATTER 0.2
#define MAX_DENSE_PASSES 2
/* Beyond this move, in px, the linear solution is no longer exact. */
#define LINEAR_RANGE 0.7
/* The same for a change in the print's scale, as a share. */
#define LINEAR_SCALE 0.002

static gboolean refit(CtagFitter *fitter, gboolean free_size)
{
  fitter->free_scale = fitter->free_stretch = free_size;
  return ctag_fitter_refit(fitter);
}

static gboolean relinearise(CtagFitter *fitter)
{
  return ctag_fit_linearise(fitter->placement.camera, &fitter->edges.constraints, &fitter->fit) &&
         ctag_fitter_refit(fitter);
}

/* The mean distance of the edges from the surface, with the vague and the stray counting less. */
static gdouble scatter(const CtagFitter *fitter)
{
  gdouble sum = 0, weights = 0;
  for (guint i = 0; i < fitter->edges.constraints.n; i++) {
    gdouble weight = 1 / (fitter->edges.sites[i].variance + square(0.05));
    sum += weight *
           MIN(fabs(fitter->edges.constraints.rows[i].residual), 0.2 * fitter->layout.bar_width);
    weights += weight;
  }
  return sum / weights;
}

/* The error of an edge by its own account, px. */
static gdouble usual_sigma(const CtagFitter *fitter)
{
  gdouble weights = 0;
  for (guint i = 0; i < fitter->edges.constraints.n; i++)
    weights += 1 / fitter->edges.sites[i].variance;
  return sqrt(fitter->edges.constraints.n / weights);
}

/* Calibration boards seldom reach the corners of a frame, and there the highest term of the lens
 * polynomial runs wild. This is the share by which that term alone squeezes the tag. */
static gdouble lens_doubt(const CtagFitter *fitter)
{
  const CtagCamera *camera = fitter->placement.camera;
  if (camera->lens != CTAG_LENS_STANDARD || camera->n_distortion != 5)
    return 0;
  Vec3 centre = rigid_apply(&fitter->fit.values.pose, fitter->fit.pivot);
  gdouble radius2 = (square(centre.x) + square(centre.y)) / square(centre.z);
  return MIN(6 * fabs(camera->distortion[4]) * radius2 * radius2 * radius2, MAX_LENS_DOUBT);
}

/* Whether one step with the size left free promises enough to be worth a whole fit. */
static gboolean resizing_may_help(CtagFitter *fitter, gdouble given_scatter)
{
  CtagConstraints *constraints = &fitter->edges.constraints;
  CtagFit trial = fitter->fit;
  trial.priors.slide_sigma[CTAG_FLAW_STRETCH] = CTAG_STRETCH_SIGMA;
  trial.priors.slide_sigma[CTAG_FLAW_SCALE] = CTAG_SCALE_SIGMA;
  trial.priors.outlier_sigmas *= 3;
  gboolean promising = ctag_fit_solve(constraints, 1, &trial) &&
                       scatter(fitter) < sqrt(RESIZING_GAIN) * given_scatter;
  return ctag_fit_solve(constraints, 0, &fitter->fit) && promising;
}

static gdouble dense_reach(const CtagFitter *fitter)
{
  return 0.8 + 0.005 * fitter->layout.bar_width +
         2 * MAX(fitter->agreement.excess, fitter->agreement.rms);
}

/* Printers scale pages, so a print may be a little off its tube. Trusting the given size is more
 * precise, so it yields only to clear evidence, such as a step at the seam. */
static gboolean choose_size(CtagFitter *fitter)
{
  const gdouble *flaws = fitter->placement.print.flaws;
  gboolean was_resized = flaws[CTAG_FLAW_SCALE] != 0 || flaws[CTAG_FLAW_STRETCH] != 0;
  if (was_resized && !refit(fitter, FALSE))
    return FALSE;
  gdouble given_scatter = scatter(fitter);
  gdouble least_scatter =
      MAX(fitter->placement.surface->from_model ? MODEL_RESIZING_SCATTER : RESIZING_SCATTER,
          usual_sigma(fitter));
  if (given_scatter > least_scatter && (was_resized || resizing_may_help(fitter, given_scatter))) {
    gboolean resized =
        refit(fitter, TRUE) &&
        scatter(fitter) < (was_resized ? STAYING_GAIN : RESIZING_GAIN) * given_scatter;
    if (!resized && !refit(fitter, FALSE))
      return FALSE;
  }
  /* In the fit a print slides along tangents, which soon leave the surface. */
  for (guint i = 0;
       i < MAX_DENSE_PASSES &&
       fabs(flaws[CTAG_FLAW_SCALE] - fitter->fit.priors.built_with[CTAG_FLAW_SCALE]) > LINEAR_SCALE;
       i++)
    if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE, dense_reach(fitter)))
      return FALSE;
  if (fitter->agreement.moved > LINEAR_RANGE && !relinearise(fitter))
    return FALSE;
  gdouble allowed = MAX_SIZE_ERROR + lens_doubt(fitter);
  return fabs(flaws[CTAG_FLAW_SCALE]) < allowed &&
         fabs((1 + flaws[CTAG_FLAW_SCALE]) * (1 + flaws[CTAG_FLAW_STRETCH]) - 1) < allowed;
}

/* Keeps the tilt that fits better, and notes how far off and how likely the other is. */
static gboolean choose_tilt(CtagFitter *fitter, const Rigid *other_tilt)
{
  CtagConstraints *constraints = &fitter->edges.constraints;
  CtagFit other = fitter->fit;
  other.values.pose = *other_tilt;
  if (ctag_fit_pose(fitter->placement.camera, constraints, 20, fitter->fit.cost + 100, &other)) {
    fitter->rival_chance = 1 / (1 + exp(fabs(other.cost - fitter->fit.cost) / 4));
    fitter->rival = other.cost < fitter->fit.cost ? fitter->fit.values.pose : other.values.pose;
    if (other.cost < fitter->fit.cost)
      fitter->fit = other;
  }
  return relinearise(fitter);
}

gboolean ctag_fitter_finish(CtagFitter *fitter, gboolean stand_in, const Rigid *other_tilt)
{
  fitter->rival_chance = 0;
  if (!stand_in && fitter->agreement.excess > fitter->agreement.snug) {
    /* The dense pass needs the edges close to the surface, so the surface gives way first. */
    gdouble reach = 2 * fitter->agreement.excess + 1;
    if (!refit(fitter, TRUE) || !ctag_fitter_pass(fitter, CTAG_PASS_SPARSE, reach))
      return FALSE;
  }
  for (guint i = 0; i < MAX_DENSE_PASSES; i++) {
    gdouble reach = dense_reach(fitter), blur = fitter->look.side_blur + fitter->look.end_blur;
    if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE, reach))
      return FALSE;
    /* Short profiles measure well only when centred on the edge and spaced to its blur. */
    if (fitter->agreement.moved < reach &&
        fabs(fitter->look.side_blur + fitter->look.end_blur - blur) < 0.3 * blur)
      break;
  }
  if (stand_in)
    return TRUE;
  return choose_size(fitter) && (!other_tilt || choose_tilt(fitter, other_tilt)) &&
         ctag_lay_out(&fitter->placement, &fitter->layout) &&
         fitter->agreement.rms < FINAL_SLACK * fitter->agreement.snug;
}
