#include "detect/fit/fitter.h"

/* The print gives way when the edges scatter by this share of what is snug. Sooner costs time, and
 * later leaves the short probes of the dense pass off their edges. */
#define LOOSENING_SHARE 0.3
/* The dense pass reaches so many px, bar widths and scatters together. */
#define DENSE_REACH_PX 0.8
#define DENSE_REACH_WIDTHS 0.005
#define DENSE_REACH_SCATTERS 2
#define MAX_DENSE_PASSES 2
/* It is repeated when the blur turns out to differ by this share. */
#define BLUR_SURPRISE 0.3
/* Slides follow tangents, which leave the surface after about this change of scale or skew. */
#define LINEAR_SLIDE 0.004

#define TILT_TRIALS 20
/* The other tilt is dropped when its chi-square is this much higher. */
#define HOPELESS_TILT 100
/* The probes of one edge share their errors, so about this many count as one. */
#define PROBES_PER_EDGE 2

static gboolean has_slid_far(const CtagFitter *fitter)
{
  const gdouble *now = fitter->fit.values.slide, *before = fitter->fit.priors.built_with;
  return fabs(now[CTAG_FLAW_SCALE] - before[CTAG_FLAW_SCALE]) > LINEAR_SLIDE ||
         fabs(now[CTAG_FLAW_SKEW] - before[CTAG_FLAW_SKEW]) > 4 * LINEAR_SLIDE;
}

static gboolean loosen_if_strained(CtagFitter *fitter)
{
  const CtagAgreement *agreement = &fitter->agreement;
  if (fitter->grip != CTAG_GRIP_FIRM ||
      MAX(agreement->excess, agreement->rms) < LOOSENING_SHARE * agreement->snug)
    return TRUE;
  fitter->grip = CTAG_GRIP_LOOSE;
  return ctag_fitter_refit(fitter);
}

static gboolean measure_densely(CtagFitter *fitter)
{
  for (guint i = 0; i < MAX_DENSE_PASSES; i++) {
    const CtagAgreement *agreement = &fitter->agreement;
    gdouble blur = fitter->look.side_blur + fitter->look.end_blur,
            reach = DENSE_REACH_PX + DENSE_REACH_WIDTHS * fitter->layout.bar_width +
                    DENSE_REACH_SCATTERS * MAX(agreement->excess, agreement->rms);
    if (!ctag_fitter_pass(fitter, CTAG_PASS_DENSE, reach) || !loosen_if_strained(fitter))
      return FALSE;
    /* Short profiles measure well only when centred on the edge and spaced to its blur. */
    gboolean blur_was_known =
        fabs(fitter->look.side_blur + fitter->look.end_blur - blur) < BLUR_SURPRISE * blur;
    if (agreement->moved < reach &&
        (!ctag_wants_all_probes(fitter) || (blur_was_known && !fitter->thrifty)))
      break;
  }
  return TRUE;
}

/* Keeps the tilt that fits better, and notes how far off and how likely the other is. */
static gboolean choose_tilt(CtagFitter *fitter, CtagPlacement other_tilt)
{
  const CtagCamera *camera = fitter->placement.camera;
  CtagConstraints *constraints = &fitter->edges.constraints;
  CtagFit other = fitter->fit, *own = &fitter->fit;
  ctag_placement_set_print(&other_tilt, &fitter->built.print);
  other.values.pose = other_tilt.pose;
  if (ctag_fit_pose(camera, constraints, TILT_TRIALS, own->cost + HOPELESS_TILT, &other) &&
      ctag_slides_are_sane(&fitter->built, &other)) {
    fitter->rival_chance = 1 / (1 + exp(fabs(other.cost - own->cost) / (2 * PROBES_PER_EDGE)));
    fitter->rival =
        ctag_placement_after(&fitter->built, other.cost < own->cost ? own : &other).pose;
    if (other.cost < own->cost)
      *own = other;
  }
  return ctag_fit_linearise(camera, constraints, own) && ctag_fitter_refit(fitter);
}

gboolean ctag_fitter_finish(CtagFitter *fitter, const CtagPlacement *other_tilt)
{
  /* The dense pass needs the edges close to the surface, so the surface gives way first. */
  gdouble excess = fitter->agreement.excess;
  if (!loosen_if_strained(fitter))
    return FALSE;
  if (fitter->grip == CTAG_GRIP_LOOSE &&
      (excess > fitter->agreement.snug || has_slid_far(fitter)) &&
      !ctag_fitter_pass(fitter, CTAG_PASS_SPARSE, 2 * excess + 1))
    return FALSE;
  return measure_densely(fitter) && (!other_tilt || choose_tilt(fitter, *other_tilt)) &&
         ctag_fitter_lay_out(fitter);
}
