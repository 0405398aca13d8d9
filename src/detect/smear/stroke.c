#include "detect/smear/stroke.h"

#include "math/wide.h"

/* The blur's kernel is (1 - z^2)^2, whose reach squared is this many variances. */
#define REACH_VARIANCES 7.0F

typedef gint32 Int8 __attribute__((vector_size(32)));

/* These are no functions, since how such vectors are passed depends on the processor. */
#define ABSOLUTE(values) ((CtagFloat8)((Int8)(values)&G_MAXINT32))
#define PAIR_AT(row, vector) (*(CtagFloat8 *)&(row).vectors[vector])

/* A blurred edge. The ink lies toward larger places when `sign` is 1. */
typedef struct {
  gfloat sign, per_reach, reach;
  gfloat offset, by_x; /* a sample lies offset + by_x * x beyond it */
} Ramp;

/* A ramp at eight samples, without its sign and scale. */
typedef struct {
  CtagFloat8 value, slope, bend;
} Step;

CTAG_INLINE Step step_at(const CtagFloat8 *beyond, gfloat shift)
{
  CtagFloat8 z = (ABSOLUTE(*beyond + (1 - shift)) - ABSOLUTE(*beyond - (1 + shift))) * 0.5F,
             z2 = z * z;
  CtagFloat8 slope = (1 - z2) * (1 - z2);
  return (Step){.value = z * (15 / 16.0F + z2 * (-10 / 16.0F + z2 * (3 / 16.0F))),
                .slope = slope,
                .bend = z * slope};
}

static Ramp make_ramp(gfloat sign, gfloat variance, gfloat sweep, guint n_slices)
{
  gfloat slice = sweep / (gfloat)n_slices,
         reach = sqrtf(REACH_VARIANCES * (variance + slice * slice / 12));
  return (Ramp){.sign = sign, .per_reach = 1 / reach, .reach = reach};
}

static void add_sides(CtagStroke *stroke, Ramp *ramps, const CtagFigure *figure,
                      const CtagFigureColumn *column, gfloat y)
{
  for (guint s = 0; s < 2; s++) {
    CtagStrokeEdge *edge = &stroke->edges[s];
    edge->index = s;
    ctag_side_cross(&column->sides[s], y, &edge->crossing);
    edge->variance_by_defocus = (gfloat)(1 / square(figure->grid.step.x));
    ramps[s] =
        make_ramp(s ? -1 : 1, (gfloat)figure->blur.x, edge->crossing.sweep, figure->n_slices);
    ramps[s].offset = -edge->crossing.at;
    ramps[s].by_x = 1;
  }
  stroke->n_edges = CTAG_FIRST_STROKE_END;
}

/* Adds the ends that pass over the row. Returns the share of ink along the column with each of
 * those counted as half passed. */
static gfloat add_ends(CtagStroke *stroke, Ramp *ramps, const CtagFigure *figure,
                       const CtagFigureColumn *column, gfloat y)
{
  gfloat ink = 0;
  for (guint i = 0; i < 4; i++) {
    const CtagFigureEnd *end = &column->ends[i];
    gfloat sign = i % 2 ? -1 : 1;
    if (!ctag_end_passes_row(end, y)) {
      ink += y > end->middle.at ? sign : 0;
      continue;
    }
    ink += sign / 2;
    Ramp ramp = make_ramp(sign, end->variance, end->middle.sweep, figure->n_slices);
    ramp.offset = y - end->middle.at + end->slope * end->x;
    ramp.by_x = -end->slope;
    ramps[stroke->n_edges] = ramp;
    CtagStrokeEdge *edge = &stroke->edges[stroke->n_edges++];
    edge->index = CTAG_FIRST_STROKE_END + i;
    edge->crossing = end->middle;
    edge->variance_by_defocus =
        (gfloat)(1 / square(figure->grid.step.y) + square(end->slope / figure->grid.step.x));
  }
  return ink;
}

/* `n_edges` is a constant wherever this is inlined, so that the sums stay in registers. */
CTAG_INLINE void paint_pair(CtagStroke *stroke, const Ramp *ramps, guint n_edges, gfloat ink,
                            guint n_slices, guint vector)
{
  CtagFloat8 cover = {0}, lean = {0}, by_at[6] = {0}, by_time[6] = {0}, by_reach[6] = {0},
             beyond[6];
  CtagFloat8 places = (CtagFloat8){0, 1, 2, 3, 4, 5, 6, 7} + (gfloat)(4 * vector);
  gfloat share = 1 / (gfloat)n_slices, pace[6];
  for (guint e = 0; e < n_edges; e++) {
    beyond[e] = (ramps[e].offset + ramps[e].by_x * places) * ramps[e].per_reach;
    pace[e] = stroke->edges[e].crossing.sweep * ramps[e].per_reach;
  }
  for (guint slice = 0; slice < n_slices; slice++) {
    gfloat time = ((gfloat)slice + 0.5F) * share - 0.5F;
    Step steps[6];
    CtagFloat8 along = (CtagFloat8){0} + ink;
    for (guint e = 0; e < n_edges; e++)
      steps[e] = step_at(&beyond[e], time * pace[e]);
    for (guint e = CTAG_FIRST_STROKE_END; e < n_edges; e++)
      along += ramps[e].sign * steps[e].value;
    CtagFloat8 across = steps[0].value - steps[1].value;
    cover += across * along;
    lean += across * along * time;
    for (guint e = 0; e < n_edges; e++) {
      CtagFloat8 other = e < CTAG_FIRST_STROKE_END ? along : across;
      by_at[e] += steps[e].slope * other;
      by_time[e] += steps[e].slope * other * time;
      by_reach[e] += steps[e].bend * other;
    }
  }
  PAIR_AT(stroke->cover, vector) = cover * share;
  PAIR_AT(stroke->lean, vector) =
      lean * (share * (stroke->edges[0].crossing.sweep + stroke->edges[1].crossing.sweep) / 2);
  for (guint e = 0; e < n_edges; e++) {
    CtagStrokeEdge *edge = &stroke->edges[e];
    gfloat scale = -15 / 16.0F * ramps[e].sign * ramps[e].per_reach * share;
    PAIR_AT(edge->by_at, vector) = by_at[e] * scale;
    PAIR_AT(edge->by_variance, vector) =
        by_reach[e] * (scale * REACH_VARIANCES / 2 * ramps[e].per_reach);
    PAIR_AT(edge->by_sweep, vector) = by_time[e] * scale;
  }
}

CTAG_INLINE void paint(CtagStroke *stroke, const Ramp *ramps, gfloat ink, guint n_slices)
{
  for (guint next = stroke->first; next < stroke->last; next += 2) {
    guint vector = MIN(next, CTAG_PATCH_VECTORS - 2);
    if (stroke->n_edges == 2)
      paint_pair(stroke, ramps, 2, ink, n_slices, vector);
    else if (stroke->n_edges == 3)
      paint_pair(stroke, ramps, 3, ink, n_slices, vector);
    else
      paint_pair(stroke, ramps, MAX(stroke->n_edges, 4), ink, n_slices, vector);
  }
}
CTAG_DEFINE_WIDE(paint_widely, paint,
                 (CtagStroke * stroke, const Ramp *ramps, gfloat ink, guint n_slices),
                 (stroke, ramps, ink, n_slices))

static guint vector_within(gfloat x, guint first, guint last)
{
  return x > (gfloat)(4 * first) ? x < (gfloat)(4 * last) ? (guint)x / 4 : last : first;
}

gboolean ctag_stroke_paint(CtagStroke *stroke, const CtagFigure *figure,
                           const CtagFigureColumn *column, guint y, guint first, guint last)
{
  Ramp ramps[6];
  add_sides(stroke, ramps, figure, column, (gfloat)y);
  const CtagCrossing *left = &stroke->edges[0].crossing, *right = &stroke->edges[1].crossing;
  stroke->first =
      vector_within(left->at - fabsf(left->sweep) / 2 - ramps[0].reach + 1, first, last);
  stroke->last =
      vector_within(right->at + fabsf(right->sweep) / 2 + ramps[1].reach + 4, first, last);
  if (stroke->first >= stroke->last)
    return FALSE;
  gfloat ink = add_ends(stroke, ramps, figure, column, (gfloat)y);
  if (stroke->n_edges == CTAG_FIRST_STROKE_END && ink == 0)
    return FALSE;
  for (CtagStrokeEdge *edge = stroke->edges; edge < stroke->edges + stroke->n_edges; edge++)
    edge->variance_by_sweep = edge->crossing.sweep / (gfloat)(6 * square(figure->n_slices));
  paint_widely(stroke, ramps, ink, figure->n_slices);
  return TRUE;
}

void ctag_figure_cover(const CtagFigure *figure, guint y, guint first, guint last,
                       CtagPatchRow *cover)
{
  CtagStroke stroke;
  *cover = (CtagPatchRow){0};
  for (guint i = 0; i < figure->n_columns; i++)
    if (ctag_stroke_paint(&stroke, figure, &figure->columns[i], y, first, last))
      for (guint v = stroke.first; v < stroke.last; v++)
        cover->vectors[v] += stroke.cover.vectors[v];
}
