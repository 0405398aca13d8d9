#include "detect/fit/finish.h"

/* A well-made tag's edges stray from its shape by up to this, in px and in bar widths. */
#define SNUG_PX 0.25
#define SNUG_WIDTHS 0.025
/* A final fit may be this many times worse: a print wrapped 3 degrees askew still gets a pose. */
#define FINAL_SLACK 1.15
/* Before the size is left free, a poor calibration can give this much. */
#define LOOSE_WIDTHS 0.125
/* A finger may hide half of a tag, but not this much. */
#define MIN_SUPPORT 0.3
/* A fit that is both loose and partial has locked on to the wrong edges. */
#define LOOSE_SUPPORT 0.72
/* A trace further than this many widths from its column is not explained by the pose. */
#define STRAY_WIDTHS 0.5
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

static Vec2 offset_from_view(const CtagProjectedColumn *view, const CtagTracedColumn *trace)
{
  Vec2 left = vec2_lerp(view->corner[0][0], view->corner[0][1], 0.5),
       right = vec2_lerp(view->corner[1][0], view->corner[1][1], 0.5);
  return vec2_sub(trace->bar.centre, vec2_lerp(left, right, 0.5));
}

static gboolean is_beside(const CtagProjectedColumn *view, const CtagTracedColumn *trace,
                          gdouble bar_width)
{
  return !view->in_front || fabs(vec2_dot(offset_from_view(view, trace), trace->right)) >
                                STRAY_WIDTHS * bar_width + 0.01 * view->height;
}

gboolean ctag_trace_is_astray(const CtagProjectedColumn *view, const CtagTracedColumn *trace,
                              gdouble bar_width)
{
  gboolean cut = trace->cut[0] || trace->cut[1];
  return is_beside(view, trace, bar_width) ||
         (!cut && fabs(vec2_dot(offset_from_view(view, trace), trace->bar.down)) >
                      0.025 * view->height + 1);
}

gdouble ctag_fit_tolerance(const CtagFitter *fitter, gboolean loose)
{
  return SNUG_PX + (loose ? LOOSE_WIDTHS : SNUG_WIDTHS) * fitter->bar_width +
         0.1 * fitter->side_blur;
}

gboolean ctag_fit_explains(const CtagFitter *fitter, const CtagRunPlace *place,
                           const CtagTracedColumn *traces, guint n)
{
  guint whole = 0, astray = 0;
  for (guint i = 0; i < n; i++) {
    guint column = ctag_place_column(place, i, fitter->shape.n_columns);
    if (!traces[i].whole || !fitter->shape.columns[column].known)
      continue;
    whole++;
    astray += is_beside(&fitter->views[column], &traces[i], fitter->bar_width);
  }
  return 4 * astray <= whole &&
         fitter->support >
             (fitter->excess < ctag_fit_tolerance(fitter, FALSE) ? MIN_SUPPORT : LOOSE_SUPPORT) &&
         fitter->excess < ctag_fit_tolerance(fitter, TRUE);
}

static gboolean refit(CtagFitter *fitter, gboolean free_size)
{
  fitter->free_scale = fitter->free_stretch = free_size;
  return ctag_fitter_refit(fitter);
}

static gboolean relinearise(CtagFitter *fitter)
{
  return ctag_fit_linearise(fitter->camera, (CtagConstraint *)fitter->constraints->data,
                            fitter->constraints->len, &fitter->fit) &&
         ctag_fitter_refit(fitter);
}

/* The mean distance of the edges from the shape, with the vague and the stray counting less. */
static gdouble scatter(const CtagFitter *fitter)
{
  gdouble sum = 0, weights = 0;
  for (guint i = 0; i < fitter->constraints->len; i++) {
    gdouble weight = 1 / (g_array_index(fitter->sites, CtagSite, i).variance + square(0.05));
    sum += weight * MIN(fabs(g_array_index(fitter->constraints, CtagConstraint, i).residual),
                        0.2 * fitter->bar_width);
    weights += weight;
  }
  return sum / weights;
}

/* The error of an edge by its own account, px. */
static gdouble usual_sigma(const CtagFitter *fitter)
{
  gdouble weights = 0;
  for (guint i = 0; i < fitter->sites->len; i++)
    weights += 1 / g_array_index(fitter->sites, CtagSite, i).variance;
  return sqrt(fitter->sites->len / weights);
}

/* Calibration boards seldom reach the corners of a frame, and there the highest term of the lens
 * polynomial runs wild. This is the share by which that term alone squeezes the tag. */
static gdouble lens_doubt(const CtagFitter *fitter)
{
  const CtagCamera *camera = fitter->camera;
  if (camera->lens != CTAG_LENS_STANDARD || camera->n_distortion != 5)
    return 0;
  Vec3 centre = rigid_apply(&fitter->fit.pose, fitter->fit.pivot);
  gdouble radius2 = (square(centre.x) + square(centre.y)) / square(centre.z);
  return MIN(6 * fabs(camera->distortion[4]) * radius2 * radius2 * radius2, MAX_LENS_DOUBT);
}

/* Whether one step with the size left free promises enough to be worth a whole fit. */
static gboolean resizing_may_help(CtagFitter *fitter, gdouble given_scatter)
{
  CtagConstraint *constraints = (CtagConstraint *)fitter->constraints->data;
  CtagFit trial = fitter->fit;
  trial.extra_sigma[CTAG_STRETCH] = CTAG_STRETCH_SIGMA;
  trial.extra_sigma[CTAG_SCALE] = CTAG_SCALE_SIGMA;
  trial.outlier_sigmas *= 3;
  gboolean promising = ctag_fit_solve(constraints, fitter->constraints->len, 1, &trial) &&
                       scatter(fitter) < sqrt(RESIZING_GAIN) * given_scatter;
  return ctag_fit_solve(constraints, fitter->constraints->len, 0, &fitter->fit) && promising;
}

static gdouble dense_reach(const CtagFitter *fitter)
{
  return 0.8 + 0.005 * fitter->bar_width + 2 * MAX(fitter->excess, fitter->rms);
}

/* Printers scale pages, so a print may be a little off its tube. Trusting the given size is more
 * precise, so it yields only to clear evidence, such as a step at the seam. */
static gboolean choose_size(CtagFitter *fitter)
{
  const CtagSurface *shape = &fitter->shape;
  gboolean was_resized = shape->scale != 0 || shape->stretch != 0;
  if (was_resized && !refit(fitter, FALSE))
    return FALSE;
  gdouble given_scatter = scatter(fitter);
  gdouble least_scatter =
      MAX(shape->from_model ? MODEL_RESIZING_SCATTER : RESIZING_SCATTER, usual_sigma(fitter));
  if (given_scatter > least_scatter && (was_resized || resizing_may_help(fitter, given_scatter))) {
    gboolean resized =
        refit(fitter, TRUE) &&
        scatter(fitter) < (was_resized ? STAYING_GAIN : RESIZING_GAIN) * given_scatter;
    if (!resized && !refit(fitter, FALSE))
      return FALSE;
  }
  /* In the fit a print slides along tangents, which soon leave the surface. */
  for (guint i = 0;
       i < MAX_DENSE_PASSES && fabs(shape->scale - fitter->fit.built_with[1]) > LINEAR_SCALE; i++)
    if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE, dense_reach(fitter)))
      return FALSE;
  if (fitter->moved > LINEAR_RANGE && !relinearise(fitter))
    return FALSE;
  gdouble allowed = MAX_SIZE_ERROR + lens_doubt(fitter);
  return fabs(shape->scale) < allowed && fabs(shape->scale + shape->stretch) < allowed;
}

/* Keeps the tilt that fits better, and notes how far off and how likely the other is. */
static gboolean choose_tilt(CtagFitter *fitter, const Rigid *other_tilt)
{
  CtagConstraint *constraints = (CtagConstraint *)fitter->constraints->data;
  CtagFit other = fitter->fit;
  other.pose = *other_tilt;
  if (ctag_fit_pose(fitter->camera, constraints, fitter->constraints->len, 20,
                    fitter->fit.cost + 100, &other)) {
    fitter->rival_chance = 1 / (1 + exp(fabs(other.cost - fitter->fit.cost) / 4));
    fitter->rival = other.cost < fitter->fit.cost ? fitter->fit.pose : other.pose;
    if (other.cost < fitter->fit.cost)
      fitter->fit = other;
  }
  return relinearise(fitter);
}

gboolean ctag_fit_finish(CtagFitter *fitter, gboolean nominal, const Rigid *other_tilt)
{
  fitter->rival_chance = 0;
  if (!nominal && fitter->excess > ctag_fit_tolerance(fitter, FALSE)) {
    /* The dense pass needs the edges close to the shape, so the shape gives way first. */
    gdouble reach = 2 * fitter->excess + 1;
    if (!refit(fitter, TRUE) || !ctag_fitter_pass(fitter, CTAG_PASS_SPARSE, reach))
      return FALSE;
  }
  for (guint i = 0; i < MAX_DENSE_PASSES; i++) {
    gdouble reach = dense_reach(fitter), blur = fitter->side_blur + fitter->end_blur;
    if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE, reach))
      return FALSE;
    /* Short profiles measure well only when centred on the edge and spaced to its blur. */
    if (fitter->moved < reach && fabs(fitter->side_blur + fitter->end_blur - blur) < 0.3 * blur)
      break;
  }
  if (nominal)
    return TRUE;
  return choose_size(fitter) && (!other_tilt || choose_tilt(fitter, other_tilt)) &&
         ctag_fitter_lay_out(fitter) &&
         fitter->rms < FINAL_SLACK * ctag_fit_tolerance(fitter, FALSE);
}
