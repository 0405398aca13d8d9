#include "detect/fit/fitter.h"

/* Fewer edges than this are no tag. */
#define MIN_EDGES 10
/* The Cauchy loss halves an edge's weight at this many standard deviations. */
#define OUTLIER_SIGMAS 2.5
/* The loss starts this much wider than the scatter so far, px, and narrows to what it finds. */
#define FIRST_SLACK 0.08
#define REFIT_SLACK 0.05
/* Ink seems to spread by up to about this, in px and blurs, and this many blurs more in a crowd. */
#define BIAS_PX 0.1
#define BIAS_BLURS 0.3
#define CROWDING_BLURS 0.4
/* The doubt in the print's scale, stretch and skew under each grip. These only keep the probes on
 * their edges; what the print is really like is weighed later. */
static const gdouble grip_sigma[][CTAG_N_SLIDES] = {
    [CTAG_GRIP_FIRM] = {CTAG_FIXED, CTAG_FIXED, CTAG_FIXED},
    [CTAG_GRIP_LOOSE] = {0.04, 0.05, 0.04},
    [CTAG_GRIP_ANY_HEIGHT] = {CTAG_FIXED, CTAG_ANY_STRETCH, CTAG_FIXED}};
#define SEAM_SCALE_SIGMA 0.02
/* Edges that stray further than this beyond their noise gain nothing from more probes, px. */
#define NOISELESS_EXCESS 0.05
/* Small tags have few probes to spare, so there it is this many px^2 over the bars' width. */
#define NOISELESS_AREA 1.5
/* On a surface that they miss by this share of what is snug, the corners need every probe. */
#define ROUGH_SHARE 0.25

#define MAX_SETTLING_PASSES 3
/* The first of them may scatter this many times more than the tolerance. */
#define FIRST_PASS_SLACK 1.5
/* The pose has settled when it moves by less than this share of the reach, and the reach was too
 * short, in bar widths and px, to find a wrong edge. */
#define SETTLED_SHARE 0.6
#define SAFE_REACH_WIDTHS 0.35
#define SAFE_REACH_PX 0.6
/* The next pass reaches this share of the last one's move, and at least these bar widths and px. */
#define NEXT_REACH_SHARE 0.7
#define LEAST_REACH_WIDTHS 0.2
#define LEAST_REACH_PX 0.5
/* The share of its probes that must agree with a surface that is only a guess. */
#define GUESS_SUPPORT 0.5

void ctag_fitter_clear(CtagFitter *fitter)
{
  ctag_edges_clear(&fitter->edges);
  ctag_constraints_clear(&fitter->landmarks);
}

gboolean ctag_fitter_lay_out(CtagFitter *fitter)
{
  if (!fitter->is_laid_out)
    ctag_lay_out(&fitter->placement, &fitter->layout);
  fitter->is_laid_out = TRUE;
  return fitter->layout.bar_width > 0;
}

gboolean ctag_fitter_start(CtagFitter *fitter, const CtagPlacement *placement, const CtagLook *look,
                           CtagGrip grip)
{
  fitter->built = fitter->placement = *placement;
  fitter->look = *look;
  fitter->grip = grip;
  fitter->rival_chance = 0;
  fitter->fit = (CtagFit){.values.pose = placement->pose};
  fitter->edges.constraints.n = 0;
  fitter->is_laid_out = FALSE;
  gboolean shows = ctag_fitter_lay_out(fitter);
  CtagAim aim = ctag_fitter_aim(fitter);
  ctag_judge_edges(&aim, &fitter->edges, 0, &fitter->agreement);
  return shows;
}

/* Returns the edges' scatter beyond their noise, given a guess of it, or -1 for no fit. */
static gdouble solve(CtagEdges *edges, gdouble excess, CtagFit *fit)
{
  for (guint i = 0; i < edges->constraints.n; i++)
    edges->constraints.items[i].weight = 1 / (edges->sites[i].variance + square(excess));
  return ctag_fit_solve(&edges->constraints, 2, fit) ? ctag_measure_excess(edges) : -1;
}

static gboolean shows_seam(const CtagFitter *fitter)
{
  const CtagSurface *surface = fitter->placement.surface;
  return surface->closed && fitter->layout.columns[0].visible &&
         fitter->layout.columns[surface->n_columns - 1].visible;
}

static void set_priors(const CtagFitter *fitter, CtagFitPriors *priors)
{
  priors->outlier_sigmas = OUTLIER_SIGMAS;
  priors->bias_sigma[CTAG_SIDE_BIAS] = BIAS_PX + BIAS_BLURS * fitter->look.side_blur;
  priors->bias_sigma[CTAG_END_BIAS] = BIAS_PX + BIAS_BLURS * fitter->look.end_blur;
  priors->bias_sigma[CTAG_CROWDING_BIAS] = CROWDING_BLURS * fitter->look.side_blur;
  memcpy(priors->slide_sigma, grip_sigma[fitter->grip], sizeof priors->slide_sigma);
  if (fitter->grip == CTAG_GRIP_FIRM &&
      (priors->built_with[CTAG_FLAW_SCALE] != 0 || shows_seam(fitter)))
    priors->slide_sigma[CTAG_FLAW_SCALE] = SEAM_SCALE_SIGMA;
}

static gboolean solve_and_judge(CtagFitter *fitter, gdouble excess)
{
  CtagFit *fit = &fitter->fit;
  set_priors(fitter, &fit->priors);
  for (guint i = 0; i < 2 && excess >= 0; i++)
    excess = solve(&fitter->edges, excess, fit);
  if (excess < 0 || !ctag_slides_are_sane(&fitter->built, fit))
    return FALSE;
  fitter->placement = ctag_placement_after(&fitter->built, fit);
  fitter->is_laid_out = FALSE;
  CtagAim aim = ctag_fitter_aim(fitter);
  ctag_judge_edges(&aim, &fitter->edges, excess, &fitter->agreement);
  return TRUE;
}

gboolean ctag_fitter_refit(CtagFitter *fitter)
{
  return solve_and_judge(fitter, 2 * fitter->agreement.excess + REFIT_SLACK);
}

gboolean ctag_wants_all_probes(const CtagFitter *fitter)
{
  const CtagAgreement *agreement = &fitter->agreement;
  return fitter->edges.constraints.n > 0 &&
         (agreement->excess < MAX(NOISELESS_EXCESS, NOISELESS_AREA / fitter->layout.bar_width) ||
          MAX(agreement->excess, agreement->rms) > ROUGH_SHARE * agreement->snug);
}

gboolean ctag_fitter_pass(CtagFitter *fitter, CtagPass pass, gdouble reach)
{
  CtagAim aim = ctag_fitter_aim(fitter);
  if (!ctag_fitter_lay_out(fitter))
    return FALSE;
  ctag_placement_fix_column(&fitter->placement, fitter->layout.widest);
  fitter->built = fitter->placement;
  CtagFit *fit = &fitter->fit;
  fit->values.pose = fitter->placement.pose;
  memcpy(fit->priors.built_with, fit->values.slide, sizeof fit->values.slide);
  aim.thrifty = fitter->thrifty = pass == CTAG_PASS_DENSE && !ctag_wants_all_probes(fitter);
  ctag_plan_edges(&aim, pass, reach, &fitter->edges);
  fitter->look = ctag_measure_edges(&aim, &fitter->edges);
  if (fitter->edges.constraints.n < MIN_EDGES)
    return FALSE;
  return ctag_fit_linearise(fitter->placement.camera, &fitter->edges.constraints, fit) &&
         solve_and_judge(fitter, pass == CTAG_PASS_DENSE ? fitter->agreement.excess + FIRST_SLACK
                                                         : reach / 4);
}

gboolean ctag_fitter_settle(CtagFitter *fitter, CtagPass pass, gdouble reach_in_widths,
                            gboolean named)
{
  const CtagAgreement *agreement = &fitter->agreement;
  gdouble reach = reach_in_widths * fitter->layout.bar_width + LEAST_REACH_PX;
  for (guint i = 0; i < MAX_SETTLING_PASSES; i++) {
    if (!ctag_fitter_pass(fitter, pass, reach) ||
        agreement->excess >
            (named ? agreement->loose : agreement->snug) * (i == 0 ? FIRST_PASS_SLACK : 1))
      return FALSE;
    if (pass == CTAG_PASS_ANY_CODE && !named && agreement->support < GUESS_SUPPORT)
      return FALSE;
    gdouble width = fitter->layout.bar_width;
    if (agreement->moved < SETTLED_SHARE * reach &&
        reach < SAFE_REACH_WIDTHS * width + SAFE_REACH_PX)
      break;
    reach = MIN(reach, MAX(NEXT_REACH_SHARE * agreement->moved,
                           LEAST_REACH_WIDTHS * width + LEAST_REACH_PX));
  }
  return ctag_fitter_lay_out(fitter);
}
