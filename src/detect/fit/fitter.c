#include "detect/fit/fitter.h"

#include "math/statistics.h"

#define MIN_EDGES 10
/* An edge with less than this share of the tag's usual contrast is a shadow or a finger's. */
#define MIN_RELATIVE_CONTRAST 0.3
/* Edges share errors that their own profiles do not show: at least this many px, and this share of
 * the blur where the next edge is close enough to mingle. */
#define EDGE_SIGMA 0.005
#define CROWDED_SIGMA 0.25
#define OUTLIER_SIGMAS 2.5
#define AGREEING_SIGMAS 4.0
/* The median of |x| for a unit Gaussian. */
#define MEDIAN_DEVIATION 0.6745
/* How far in widths the levels of other edges count toward an edge's shading. */
#define SHADING_RADIUS 0.8
/* The correction for shading is good to about this share of itself. */
#define SHADING_DOUBT 0.3

void ctag_fitter_init(CtagFitter *fitter)
{
  fitter->probes = g_array_new(FALSE, FALSE, sizeof(CtagProbe));
  fitter->sites = g_array_new(FALSE, FALSE, sizeof(CtagSite));
  fitter->constraints = g_array_new(FALSE, FALSE, sizeof(CtagConstraint));
  fitter->values = g_array_new(FALSE, FALSE, sizeof(gdouble));
}

void ctag_fitter_clear(CtagFitter *fitter)
{
  g_array_unref(fitter->probes);
  g_array_unref(fitter->sites);
  g_array_unref(fitter->constraints);
  g_array_unref(fitter->values);
}

void ctag_fitter_resize(CtagFitter *fitter, guint n)
{
  g_array_set_size(fitter->probes, n);
  g_array_set_size(fitter->sites, n);
  g_array_set_size(fitter->constraints, n);
}

static gdouble *scratch_values(CtagFitter *fitter)
{
  g_array_set_size(fitter->values, fitter->probes->len + 1);
  return (gdouble *)fitter->values->data;
}

/* Drops the probes that found no edge of this tag, and makes constraints of the rest. */
static void keep_found(CtagFitter *fitter)
{
  CtagProbe *probes = (CtagProbe *)fitter->probes->data;
  CtagSite *sites = (CtagSite *)fitter->sites->data;
  CtagConstraint *constraints = (CtagConstraint *)fitter->constraints->data;
  gdouble *values = scratch_values(fitter);
  guint n = 0, kept = 0;
  for (guint i = 0; i < fitter->probes->len; i++)
    if (probes[i].found)
      values[n++] = probes[i].contrast;
  fitter->contrast = ctag_median(values, n);
  for (guint i = 0; i < fitter->probes->len; i++) {
    if (!probes[i].found || probes[i].contrast < MIN_RELATIVE_CONTRAST * fitter->contrast)
      continue;
    if (kept < i) {
      probes[kept] = probes[i];
      sites[kept] = sites[i];
      constraints[kept] = constraints[i];
    }
    values[kept++] = probes[i].misfit * sqrt(probes[i].rows);
  }
  ctag_fitter_resize(fitter, kept);
  fitter->noise = ctag_median(values, kept);

  for (guint i = 0; i < kept; i++) {
    const CtagProbe *probe = &probes[i];
    gdouble room = MIN(probe->ink, probe->space) / probe->blur;
    gdouble shared = square(EDGE_SIGMA) +
                     square(CROWDED_SIGMA * probe->blur / (1 + square(square(room / 2)))) +
                     square(0.25 * MAX(probe->spacing - probe->blur, 0));
    gdouble across2 = square(vec2_dot(probe->outward, constraints[i].normal));
    sites[i].variance =
        ctag_probe_variance(probe, fitter->noise / sqrt(probe->rows)) * across2 + shared;
    constraints[i].pixel = vec2_add(constraints[i].pixel, probe->at);
  }
}

static void update_blur(CtagFitter *fitter, gboolean of_sides)
{
  gdouble *values = scratch_values(fitter),
          *blur = of_sides ? &fitter->side_blur : &fitter->end_blur;
  guint n = 0;
  for (guint i = 0; i < fitter->probes->len; i++) {
    const CtagProbe *probe = &g_array_index(fitter->probes, CtagProbe, i);
    const CtagSite *site = &g_array_index(fitter->sites, CtagSite, i);
    gboolean wanted =
        of_sides ? site->edge < CTAG_FIRST_END_EDGE : site->v < 0.01F || site->v > 0.99F;
    /* Samples too far apart to resolve the edge only bound its blur. */
    if (wanted && fitter->views[site->column].width > 0.7 * fitter->bar_width)
      values[n++] = probe->blur > 0.75F * probe->spacing ? probe->blur : MIN(probe->blur, *blur);
  }
  if (n >= 2)
    *blur = ctag_median(values, n);
}

static void measure_contrasts(CtagFitter *fitter)
{
  for (guint i = 0; i < 2 * fitter->shape.n_columns; i++)
    fitter->views[i / 2].contrast[i % 2] = fitter->views[i / 2].contrast_weight[i % 2] = 0;
  for (guint i = 0; i < fitter->probes->len; i++) {
    const CtagProbe *probe = &g_array_index(fitter->probes, CtagProbe, i);
    const CtagSite *site = &g_array_index(fitter->sites, CtagSite, i);
    if (site->edge >= CTAG_FIRST_END_EDGE)
      continue;
    CtagProjectedColumn *view = &fitter->views[site->column];
    guint side = site->edge % 2;
    /* The white of a thin space is never reached, only inferred. */
    gdouble weight = square(square(MIN(probe->space / (5 * probe->blur), 1))) + 1e-9;
    view->contrast_weight[side] += weight;
    view->contrast[side] +=
        (probe->contrast - view->contrast[side]) * weight / view->contrast_weight[side];
  }
}

static gdouble contrast_slope_at(const CtagFitter *fitter, guint column, guint own_side)
{
  guint n = fitter->shape.n_columns;
  CtagLineFit line = {0};
  for (gint step = -2; step <= 2; step++) {
    gint ahead = (gint)own_side + step + 2, side = ahead % 2, columns = ahead / 2 - 1;
    const CtagProjectedColumn *other = &fitter->views[(column + n + columns) % n];
    if (!other->visible)
      continue;
    gdouble distance = CTAG_COLUMN_PITCH * columns + side - own_side;
    /* The paper, whose level changes most, is measured a little outside the ink. */
    gdouble offset = (side ? 1 : -1) * MIN(2.2 * fitter->side_blur / other->width, 0.25);
    ctag_line_fit_add(&line, distance + offset, other->contrast[side],
                      other->contrast_weight[side] / square(1 + square(distance / SHADING_RADIUS)));
  }
  return ctag_line_fit_slope(&line, 0.02);
}

/* Light that fades round the object moves every side toward the light; this moves them back. */
static void undo_shading(CtagFitter *fitter)
{
  measure_contrasts(fitter);
  for (guint i = 0; i < 2 * fitter->shape.n_columns; i++)
    if (fitter->views[i / 2].visible)
      fitter->views[i / 2].contrast_slope[i % 2] = contrast_slope_at(fitter, i / 2, i % 2);
  for (guint i = 0; i < fitter->probes->len; i++) {
    const CtagProbe *probe = &g_array_index(fitter->probes, CtagProbe, i);
    CtagSite *site = &g_array_index(fitter->sites, CtagSite, i);
    if (site->edge >= CTAG_FIRST_END_EDGE)
      continue;
    gdouble growth = fitter->views[site->column].contrast_slope[site->edge % 2] * site->per_width /
                     probe->contrast;
    gdouble error = CLAMP(probe->shading * growth, -probe->blur / 2, probe->blur / 2);
    CtagConstraint *constraint = &g_array_index(fitter->constraints, CtagConstraint, i);
    constraint->pixel = vec2_step(constraint->pixel, probe->outward, -error);
    site->variance += square(SHADING_DOUBT * error);
  }
}

static gboolean solve(CtagFitter *fitter, gdouble excess, guint iterations)
{
  CtagConstraint *constraints = (CtagConstraint *)fitter->constraints->data;
  const CtagSite *sites = (const CtagSite *)fitter->sites->data;
  guint n = fitter->constraints->len;
  for (guint i = 0; i < n; i++)
    constraints[i].weight = 1 / (sites[i].variance + square(excess));
  if (!ctag_fit_solve(constraints, n, iterations, &fitter->fit))
    return FALSE;

  gdouble *values = scratch_values(fitter);
  for (guint i = 0; i < n; i++)
    values[i] = square(constraints[i].residual / MEDIAN_DEVIATION) - sites[i].variance;
  fitter->excess = sqrt(MAX(ctag_median(values, n), 0));
  return TRUE;
}

static void summarise(CtagFitter *fitter)
{
  guint agreeing = 0;
  gdouble squares = 0, weights = 0;
  for (guint i = 0; i < fitter->shape.n_columns; i++)
    memset(fitter->views[i].confirmed, 0, sizeof fitter->views[i].confirmed);
  fitter->moved = 0;
  for (guint i = 0; i < fitter->constraints->len; i++) {
    const CtagConstraint *constraint = &g_array_index(fitter->constraints, CtagConstraint, i);
    const CtagSite *site = &g_array_index(fitter->sites, CtagSite, i);
    gdouble variance =
        site->variance + square(fitter->excess) + square(0.05 + 0.005 * fitter->bar_width);
    if (square(constraint->residual) > square(AGREEING_SIGMAS) * variance)
      continue;
    fitter->views[site->column].confirmed[site->edge]++;
    agreeing++;
    squares += square(constraint->residual) / variance;
    weights += 1 / variance;
    gdouble before = vec2_dot(constraint->normal, vec2_sub(site->predicted, constraint->pixel));
    fitter->moved = MAX(fitter->moved, fabs(constraint->residual - before));
  }
  fitter->rms = agreeing ? sqrt(squares / weights) : 0;
  fitter->support = (gdouble)agreeing / MAX(fitter->n_planned, 1);
}

static gboolean fit_edges(CtagFitter *fitter, gdouble first_excess)
{
  CtagFit *fit = &fitter->fit;
  fit->outlier_sigmas = OUTLIER_SIGMAS;
  fit->extra_sigma[CTAG_SIDE_BIAS] = 0.1 + 0.3 * fitter->side_blur;
  fit->extra_sigma[CTAG_END_BIAS] = 0.1 + 0.3 * fitter->end_blur;
  fit->extra_sigma[CTAG_CROWDING_BIAS] = 0.4 * fitter->side_blur;
  fit->extra_sigma[CTAG_STRETCH] = fitter->free_stretch ? CTAG_STRETCH_SIGMA : 0;
  fit->extra_sigma[CTAG_SCALE] = fitter->free_scale ? CTAG_SCALE_SIGMA : 0;
  /* The loss starts wide and narrows to the scatter that the edges turn out to have. */
  if (!solve(fitter, first_excess, 2) || !solve(fitter, fitter->excess, 2))
    return FALSE;
  fitter->shape.stretch = fit->extra[CTAG_STRETCH];
  fitter->shape.scale = fit->extra[CTAG_SCALE];
  summarise(fitter);
  return fabs(fitter->shape.scale) < 0.2 && fitter->shape.stretch > -0.9;
}

gboolean ctag_fitter_refit(CtagFitter *fitter)
{
  return fit_edges(fitter, 2 * fitter->excess + 0.05);
}

gboolean ctag_fitter_pass(CtagFitter *fitter, CtagPass pass, gdouble reach)
{
  if (!ctag_fitter_lay_out(fitter))
    return FALSE;
  ctag_fitter_plan(fitter, pass, reach);
  (pass == CTAG_PASS_DENSE ? ctag_probes_refine : ctag_probes_measure)(
      fitter->luma, (CtagProbe *)fitter->probes->data, fitter->probes->len);
  keep_found(fitter);
  if (fitter->probes->len < MIN_EDGES)
    return FALSE;
  update_blur(fitter, TRUE);
  update_blur(fitter, FALSE);
  if (pass == CTAG_PASS_DENSE)
    undo_shading(fitter);
  CtagFit *fit = &fitter->fit;
  fit->built_with[0] = fit->extra[CTAG_STRETCH] = fitter->shape.stretch;
  fit->built_with[1] = fit->extra[CTAG_SCALE] = fitter->shape.scale;
  return ctag_fit_linearise(fitter->camera, (CtagConstraint *)fitter->constraints->data,
                            fitter->constraints->len, fit) &&
         fit_edges(fitter, pass == CTAG_PASS_DENSE ? fitter->excess + 0.08 : reach / 4);
}
