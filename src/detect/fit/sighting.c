#include "detect/fit/sighting.h"

#include "detect/fit/point-errors.h"
#include "pose/estimate.h"

/* A final fit may be this many times worse than snug. */
#define FINAL_SLACK 1.15

CtagSighting *ctag_sighting_new(const CtagPlacement *placement, const CtagLayout *layout,
                                guint room)
{
  guint n_visible = 0;
  for (guint i = 0; i < placement->surface->n_columns; i++)
    n_visible += layout->columns[i].visible;
  CtagSighting *sighting = ctag_sighting_new_empty(n_visible, room);
  sighting->start = ctag_start_new(placement->camera, placement->surface, &placement->print,
                                   &placement->pose, layout->widest);
  for (guint i = 0; i < placement->surface->n_columns; i++) {
    if (!layout->columns[i].visible)
      continue;
    CtagSeenColumn *seen = &sighting->columns[sighting->n_columns++];
    seen->column = i;
    memcpy(seen->corner, layout->columns[i].corner, sizeof seen->corner);
  }
  return sighting;
}

/* Adds the mean of the probes from `first` to before `end` that agree with the fit. They are
 * averaged as distances from the planned edge, since the edge itself may curve. */
static void pool(const CtagFitter *fitter, guint first, guint end, CtagSighting *sighting)
{
  const CtagEdges *edges = &fitter->edges;
  CtagEdgePoint mean = {edges->sites[first].column};
  gdouble weights = 0, miss = 0, contrast = 0;
  guint n_pooled = 0;
  for (guint i = first; i < end; i++) {
    const CtagConstraint *constraint = &edges->constraints.items[i];
    const CtagSite *site = &edges->sites[i];
    /* The point of an end lies a little inside the surface. */
    Vec2 planned = site->predicted;
    if (!ctag_edge_agrees(edges, i, fitter->agreement.allowance) ||
        (site->edge >= CTAG_FIRST_END_EDGE &&
         !ctag_placement_to_pixel(&fitter->built, constraint->point, &planned)))
      continue;
    gdouble weight = 1 / site->variance;
    weights += weight;
    n_pooled++;
    mean.pixel = site->predicted;
    gfloat share = (gfloat)(weight / weights);
    miss += share * (vec2_dot(constraint->normal, vec2_sub(constraint->pixel, planned)) - miss);
    contrast += share * (edges->probes[i].contrast - contrast);
    mean.shared_variance += share * ((gfloat)site->shared - mean.shared_variance);
    mean.s += share * (site->s - mean.s);
    mean.v += share * (site->v - mean.v);
    mean.normal = vec2_lerp(mean.normal, constraint->normal, share);
    for (guint k = 0; k < CTAG_N_BIASES; k++)
      mean.bias[k] += share * (constraint->bias[k] - mean.bias[k]);
  }
  if (weights == 0 ||
      (n_pooled > 1 &&
       !ctag_placement_to_pixel(
           &fitter->built, ctag_placement_at(&fitter->built, mean.column, mean.s, mean.v).point,
           &mean.pixel)))
    return;
  mean.normal = vec2_unit(mean.normal);
  mean.pixel = vec2_step(mean.pixel, mean.normal, miss);
  mean.variance = (gfloat)(1 / weights);
  ctag_point_add_errors(fitter, first, contrast, &mean);
  sighting->points[sighting->n_points++] = mean;
}

static void note_rival(const CtagFitter *fitter, CtagSighting *sighting)
{
  sighting->rival_chance = fitter->rival_chance;
  ctag_pose_difference(&fitter->rival, &fitter->placement.pose, fitter->placement.surface->centre,
                       sighting->rival);
}

/* Nothing says where the other end of a print lies, so a stray edge could pass for its first column
 * and then dictate the print's size. */
static gboolean is_unproven(const CtagFitter *fitter, guint column)
{
  const CtagSurface *surface = fitter->placement.surface;
  gboolean past_seam =
      surface->closed &&
      2 * (guint)ABS((gint)column - (gint)fitter->layout.widest) > surface->n_columns;
  return past_seam && !ctag_column_was_seen(&fitter->layout, &fitter->agreement, column);
}

static gboolean is_same_edge(const CtagSite *a, const CtagSite *b)
{
  return a->column == b->column && a->edge == b->edge;
}

/* Probes on one edge share much of their error. So an edge gives one point, or two if it is long,
 * and the scatter between edges then shows the whole of that error. */
CtagSighting *ctag_sighting_from_fitter(const CtagFitter *fitter)
{
  const CtagSite *sites = fitter->edges.sites;
  guint n = fitter->edges.constraints.n, room = 0;
  for (guint i = 0; i < n; i++)
    if (i == 0 || !is_same_edge(&sites[i], &sites[i - 1]))
      room += sites[i].edge < CTAG_FIRST_END_EDGE ? 2 : 1;
  CtagSighting *sighting = ctag_sighting_new(&fitter->placement, &fitter->layout, room);
  for (guint first = 0, end = 0; first < n; first = end) {
    while (end < n && is_same_edge(&sites[end], &sites[first]))
      end++;
    if (is_unproven(fitter, sites[first].column))
      continue;
    guint middle =
        end - first > 2 && sites[first].edge < CTAG_FIRST_END_EDGE ? (first + end) / 2 : end;
    pool(fitter, first, middle, sighting);
    if (middle < end)
      pool(fitter, middle, end, sighting);
  }
  ctag_find_bias_sigmas(fitter, sighting->bias_sigma);
  sighting->tolerance = FINAL_SLACK * fitter->agreement.snug;
  if (fitter->rival_chance > 0)
    note_rival(fitter, sighting);
  return sighting;
}
