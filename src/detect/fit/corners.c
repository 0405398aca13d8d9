/* Turns a fitted pose and its edges' residuals back into measured corners. */
#include "detect/fit/fitter.h"

#include "math/statistics.h"

/* Even on a surface that fits, an edge may lie this far from it, px. */
#define LEAST_DEPARTURE 0.04
/* And so many times the edges' scatter further. */
#define DEPARTURE_SCATTERS 3
/* A probe this many standard deviations off has found something else. */
#define OUTLIER_SIGMAS 5
/* A side and an end count as meeting at no less than this sine, or noise would fling the corner. */
#define LEAST_SINE 0.3

/* Fits each edge's residual along it: by s on an end, by v over the quadrilateral on a side. */
static void fit_residuals(const CtagFitter *fitter, guint column, gdouble departure,
                          CtagLineFit lines[CTAG_N_EDGES])
{
  const CtagSite *sites = fitter->edges.sites;
  /* The sites are in the order of their columns. */
  guint n = fitter->edges.constraints.n, first = 0;
  for (guint left = n; left > 1; left -= left / 2)
    first += sites[first + left / 2 - 1].column < column ? left / 2 : 0;
  for (guint i = first; i < n && sites[i].column <= column; i++) {
    const CtagSite *site = &sites[i];
    gdouble residual = fitter->edges.constraints.rows[i].residual;
    if (site->column != column ||
        square(residual) > square(OUTLIER_SIGMAS) * (square(departure) + site->variance))
      continue;
    ctag_line_fit_add(&lines[site->edge], site->edge < CTAG_FIRST_END_EDGE ? 2 * site->v : site->s,
                      residual, 1 / site->variance);
  }
}

static gdouble residual_at(const CtagLineFit *line, gdouble x, gdouble departure)
{
  gdouble prior = 1 / square(departure);
  if (line->n <= 0)
    return 0;
  return line->y / (line->n + prior) + ctag_line_fit_slope(line, prior) * (x - line->x / line->n);
}

gboolean ctag_measure_corners(const CtagFitter *fitter, guint column, Vec2 corners[8])
{
  static const guint end_of_corner[8] = {0, 0, 1, 1, 3, 3, 2, 2};
  const CtagSurfaceColumn *printed = &fitter->placement.surface->columns[column];
  gdouble departure = LEAST_DEPARTURE + DEPARTURE_SCATTERS * fitter->agreement.excess;
  CtagLineFit lines[CTAG_N_EDGES] = {0};
  fit_residuals(fitter, column, departure, lines);
  CtagImagePoints points;
  points.places.n = 0;
  for (guint k = 0; k < 8; k++)
    ctag_places_add(&points.places, column, ctag_corner_side(k),
                    printed->height[ctag_corner_side(k)][end_of_corner[k]]);
  if (!ctag_placement_project_all(&fitter->placement, &points))
    return FALSE;
  for (guint k = 0; k < 8; k++) {
    guint side = ctag_corner_side(k), end = end_of_corner[k];
    gdouble v = points.places.v[k];
    CtagImagePoint image = ctag_image_points_get(&points, k);
    /* Moving the side slides the corner along the end, and the other way round. */
    Vec2 down = vec2_unit(image.by_v);
    Vec2 across = vec2_unit(
        vec2_step(image.by_s, image.by_v, printed->height[1][end] - printed->height[0][end]));
    gdouble sine = MAX(fabs(vec2_cross(down, across)), LEAST_SINE);
    gdouble side_miss = residual_at(&lines[end / 2 * 2 + side], 2 * v, departure),
            end_miss = residual_at(&lines[CTAG_FIRST_END_EDGE + end], side, departure);
    corners[k] = vec2_step(vec2_step(image.at, across, (side ? -side_miss : side_miss) / sine),
                           down, (end % 2 ? -end_miss : end_miss) / sine);
  }
  return TRUE;
}
