#include "detect/fit/agreement.h"

#include "math/statistics.h"

/* An edge agrees within this many standard deviations, of which it is allowed at least this many
 * px and bar widths. */
#define AGREEING_SIGMAS 4.0
#define LEAST_SIGMA_PX 0.05
#define LEAST_SIGMA_WIDTHS 0.005
/* A well-made tag's edges stray by up to this, in px, blurs and bar widths together. */
#define SNUG_PX 0.25
#define SNUG_BLURS 0.1
#define SNUG_WIDTHS 0.025
/* Before the size is left free, a poor calibration can give this much. */
#define LOOSE_WIDTHS 0.125
/* A finger may hide half of a tag, but not this much. */
#define MIN_SUPPORT 0.3
/* A fit that is both loose and partial has locked on to the wrong edges. */
#define LOOSE_SUPPORT 0.72
/* The surface stands in for a column's unseen edges while the seen ones lie within this of it, in
 * px and blurs together. Edges that it misses go unseen, and can be twenty times as far off. */
#define TIGHT_PX 0.3
#define TIGHT_BLURS 0.15
/* A trace is astray when it lies further from its column than this: sideways, in widths and
 * heights together, or lengthwise, in heights and px. */
#define STRAY_WIDTHS 0.5
#define STRAY_HEIGHTS 0.01
#define STRAY_END_HEIGHTS 0.025
#define STRAY_END_PX 1

gdouble ctag_measure_excess(const CtagEdges *edges)
{
  for (guint i = 0; i < edges->constraints.n; i++)
    edges->scratch[i] = square(edges->constraints.rows[i].residual / CTAG_MEDIAN_DEVIATION) -
                        edges->sites[i].variance;
  gdouble median = ctag_median(edges->scratch, edges->constraints.n);
  return sqrt(MAX(median, 0));
}

gboolean ctag_edge_agrees(const CtagEdges *edges, guint index, gdouble allowance)
{
  return square(edges->constraints.rows[index].residual) <=
         square(AGREEING_SIGMAS) * (edges->sites[index].variance + allowance);
}

void ctag_judge_edges(const CtagAim *aim, const CtagEdges *edges, gdouble excess,
                      CtagAgreement *agreement)
{
  gdouble bar_width = aim->layout->bar_width, squares = 0, weights = 0, moved = 0;
  gdouble allowance = square(excess) + square(LEAST_SIGMA_PX + LEAST_SIGMA_WIDTHS * bar_width);
  guint agreeing = 0;
  memset(agreement->confirmed, 0,
         aim->placement->surface->n_columns * sizeof *agreement->confirmed);
  for (guint i = 0; i < edges->constraints.n; i++) {
    const CtagConstraint *constraint = &edges->constraints.items[i];
    const CtagSite *site = &edges->sites[i];
    gdouble residual = edges->constraints.rows[i].residual, variance = site->variance + allowance;
    if (!ctag_edge_agrees(edges, i, allowance))
      continue;
    agreement->confirmed[site->column][site->edge]++;
    agreeing++;
    squares += square(residual) / variance;
    weights += 1 / variance;
    gdouble before = vec2_dot(constraint->normal, vec2_sub(site->predicted, constraint->pixel));
    moved = MAX(moved, fabs(residual - before));
  }
  agreement->excess = excess;
  agreement->allowance = allowance;
  agreement->rms = agreeing ? sqrt(squares / weights) : 0;
  agreement->moved = moved;
  agreement->support = (gdouble)agreeing / MAX(edges->n_planned, 1);
  agreement->tight = TIGHT_PX + TIGHT_BLURS * aim->look->side_blur;
  agreement->snug = SNUG_PX + SNUG_BLURS * aim->look->side_blur + SNUG_WIDTHS * bar_width;
  agreement->loose = agreement->snug + (LOOSE_WIDTHS - SNUG_WIDTHS) * bar_width;
}

/* Every edge, and most of each end: another column's gap crosses this one's at one probe. */
static gboolean is_confirmed_all_round(const guint8 confirmed[CTAG_N_EDGES])
{
  guint least = G_MAXUINT8, most = 0;
  for (guint edge = 0; edge < CTAG_N_EDGES; edge++) {
    if (confirmed[edge] == 0)
      return FALSE;
    if (edge >= CTAG_FIRST_END_EDGE) {
      least = MIN(least, confirmed[edge]);
      most = MAX(most, confirmed[edge]);
    }
  }
  return 2 * least >= most;
}

gboolean ctag_column_was_seen(const CtagLayout *layout, const CtagAgreement *agreement,
                              guint column)
{
  const guint8 *confirmed = agreement->confirmed[column];
  if (!layout->columns[column].visible)
    return FALSE;
  if (agreement->rms > agreement->tight)
    return is_confirmed_all_round(confirmed);
  guint sides = 0, ends = 0;
  for (guint edge = 0; edge < CTAG_N_EDGES; edge++)
    *(edge < CTAG_FIRST_END_EDGE ? &sides : &ends) += confirmed[edge] > 0;
  gboolean has_gap = confirmed[CTAG_FIRST_END_EDGE + 1] + confirmed[CTAG_FIRST_END_EDGE + 2] > 0;
  return has_gap && ends >= 2 && sides >= 1 && ends + sides >= 4;
}

static Vec2 offset_from_column(const CtagProjectedColumn *column, const CtagTracedColumn *trace)
{
  return vec2_sub(trace->bar.centre, column->middle);
}

static gboolean is_beside(const CtagProjectedColumn *column, const CtagTracedColumn *trace,
                          gdouble bar_width)
{
  return !column->in_front || fabs(vec2_dot(offset_from_column(column, trace), trace->right)) >
                                  STRAY_WIDTHS * bar_width + STRAY_HEIGHTS * column->height;
}

gboolean ctag_trace_is_astray(const CtagProjectedColumn *column, const CtagTracedColumn *trace,
                              gdouble bar_width)
{
  gboolean cut = trace->cut[0] || trace->cut[1];
  return is_beside(column, trace, bar_width) ||
         (!cut && fabs(vec2_dot(offset_from_column(column, trace), trace->bar.down)) >
                      STRAY_END_HEIGHTS * column->height + STRAY_END_PX);
}

gboolean ctag_fit_explains(const CtagAim *aim, const CtagAgreement *agreement,
                           const CtagRunPlace *place, const CtagTracedColumn *traces, guint n)
{
  const CtagSurface *surface = aim->placement->surface;
  guint whole = 0, astray = 0;
  for (guint i = 0; i < n; i++) {
    guint column = ctag_place_column(place, i, surface->n_columns);
    if (!traces[i].whole || !surface->columns[column].known)
      continue;
    whole++;
    astray += is_beside(&aim->layout->columns[column], &traces[i], aim->layout->bar_width);
  }
  return 4 * astray <= whole && agreement->excess < agreement->loose &&
         agreement->support > (agreement->excess < agreement->snug ? MIN_SUPPORT : LOOSE_SUPPORT);
}
