#include "detect/fit/estimate.h"

/* Printers that fit a page to their margins scale it by less than this. */
#define PRINTER_ERROR 0.045
/* The covariance's constants come from the accuracy benchmark's "in ellipsoid". No lens blurs
 * exactly as the probes' template does, which leaves this share of the contrast in their misfit. */
#define TEMPLATE_ERROR 0.006
#define COVARIANCE_FACTOR 1.15
/* Where blur passes this share of a bar's width, probes share more error than they show. */
#define THIN_BLUR 0.23
/* From about this scatter beyond the noise, in px, all edges count as one measurement. */
#define SHARED_EXCESS 0.14
/* With about this few probes, as on two or three columns, their biases no longer average out. */
#define FEW_PROBES 53.0
#define MAX_FEW_PROBES_FACTOR 4.0
/* Past this chi-square of whole edges, a model's surface is not the one that its corners imply. */
#define MODEL_EDGE_CHI2 0.55
#define MAX_MODEL_FACTOR 8.0

static void add_outer_product(gdouble covariance[36], Vec3 shift, Vec3 turn, gdouble weight)
{
  const gdouble change[6] = {shift.x, shift.y, shift.z, turn.x, turn.y, turn.z};
  for (guint i = 0; i < 36; i++)
    covariance[i] += weight * (change[i / 6] * change[i % 6]);
}

/* The share of the probes' squared misfit that is noise, and so moves them. */
static gdouble noise_share(const CtagFitter *fitter)
{
  gdouble sum = 0;
  for (guint i = 0; i < fitter->edges.constraints.n; i++) {
    const CtagProbe *probe = &fitter->edges.probes[i];
    sum += MIN(probe->misfit / probe->contrast, 5 * TEMPLATE_ERROR);
  }
  return MAX(1 - square(TEMPLATE_ERROR * fitter->edges.constraints.n / (sum + 1e-9)), 0.5);
}

/* The mean chi-square of whole edges, which shows an error that all probes of an edge share. */
static gdouble edge_chi2(const CtagFitter *fitter)
{
  gdouble chi2 = 0;
  guint n_edges = 0;
  const CtagSite *sites = fitter->edges.sites;
  for (guint i = 0; i < fitter->edges.constraints.n; n_edges++) {
    gdouble sum = 0, weights = 0;
    for (guint first = i;
         i < fitter->edges.constraints.n && sites[i].column == sites[first].column &&
         sites[i].edge == sites[first].edge;
         i++) {
      const CtagPackedRow *c = &fitter->edges.constraints.rows[i];
      gdouble weight = c->weight;
      sum += weight * c->residual;
      weights += weight;
    }
    chi2 += square(sum) / weights;
  }
  return chi2 / n_edges;
}

/* By how much the true variance exceeds that of independent probes. */
static gdouble inflation(const CtagFitter *fitter)
{
  guint n = fitter->edges.constraints.n;
  /* Edges that stray by more than their noise do so together: the surface or the lens is off. */
  gdouble shared = 1 - 1 / (1 + square(square(fitter->agreement.excess / SHARED_EXCESS)));
  gdouble thinness = fitter->look.side_blur / fitter->layout.bar_width;
  gdouble model =
      fitter->placement.surface->from_model ? pow(edge_chi2(fitter) / MODEL_EDGE_CHI2, 3) : 0;
  return (1 + shared * n) *
         (COVARIANCE_FACTOR * noise_share(fitter) + square(thinness / THIN_BLUR)) *
         MIN(1 + square(square(FEW_PROBES / n)), MAX_FEW_PROBES_FACTOR) *
         MIN(1 + model, MAX_MODEL_FACTOR);
}

gboolean ctag_fit_estimate(const CtagFitter *fitter, Rigid *pose, gdouble covariance[36])
{
  const CtagSurface *surface = fitter->placement.surface;
  *pose = fitter->fit.values.pose;
  if (!ctag_fit_covariance(&fitter->edges.constraints, &fitter->fit, surface->base, covariance))
    return FALSE;
  gdouble factor = inflation(fitter);
  for (guint i = 0; i < 36; i++)
    covariance[i] *= factor;
  if (fitter->rival_chance > 0)
    add_outer_product(
        covariance,
        vec3_sub(rigid_apply(&fitter->rival, surface->base), rigid_apply(pose, surface->base)),
        ctag_rotation_difference(fitter->rival.rotation, pose->rotation), fitter->rival_chance);

  /* More than a printer would do: the print's height is then a safer ruler than the diameter. */
  gdouble taller = (1 + fitter->placement.print.flaws[CTAG_FLAW_SCALE]) *
                       (1 + fitter->placement.print.flaws[CTAG_FLAW_STRETCH]) -
                   1;
  if (fabs(taller) > PRINTER_ERROR) {
    Vec3 shift = vec3_scale(rigid_apply(pose, surface->centre), -taller / (1 + taller));
    pose->translation = vec3_add(pose->translation, shift);
    add_outer_product(covariance, shift, vec3(0, 0, 0), 0.25);
  }
  return TRUE;
}
