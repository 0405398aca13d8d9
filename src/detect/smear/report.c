#include "detect/smear/report.h"

#include "detect/fit/edges.h"
#include "detect/smear/pieces.h"
#include "pose/surface-model.h"

/* An edge may lie about this far from the fitted figure, px. More lets noise into the corners. */
#define DEPARTURE 0.3
/* The error that is left in how far the ink spreads, px. */
#define BIAS_SIGMA 0.3
/* The figure leaves out sharpening, compression and a curved path. That moves a whole side by about
 * so many px, bar widths for a misfit as large as the signal, and sweeps; more toward the outline.
 */
#define FIGURE_PX 0.02
#define FIGURE_MISFITS 0.1
#define FIGURE_SWEEPS 0.005
/* Pieces that stray further from a surface give no pose, in px and bar widths together. */
#define TOLERANCE_PX 0.6
#define TOLERANCE_WIDTHS 0.04

typedef struct {
  guint n;
  CtagSmearPiece items[CTAG_FIGURE_COLUMNS * CTAG_PIECES_PER_COLUMN];
} Pieces;

/* Moves a corner of the figure by what the pieces on its side and its end say. */
static Vec2 find_shift(const Pieces *pieces, guint column, guint side, guint end)
{
  gdouble storage[CTAG_NORMAL_SIZE(2)], shift[2] = {0};
  const gdouble sigma[2] = {DEPARTURE, DEPARTURE};
  CtagNormal normal = ctag_normal_new(storage, 2);
  for (const CtagSmearPiece *piece = pieces->items; piece < pieces->items + pieces->n; piece++)
    if (piece->column == column &&
        (piece->edge == end / 2 * 2 + side || piece->edge == CTAG_FIRST_END_EDGE + end))
      ctag_normal_add_row(&normal, (gdouble[]){piece->normal.x, piece->normal.y}, -piece->shift,
                          1 / piece->variance);
  ctag_normal_add_blocks(&normal,
                         &(CtagBlock){.name = "corner", .first = 0, .size = 2, .sigma = sigma}, 1);
  ctag_normal_solve(&normal, shift);
  return vec2(shift[0], shift[1]);
}

static gboolean measure_column(const CtagMovingTag *moving, const Pieces *pieces, guint index,
                               CtagColumn *column)
{
  column->index = index;
  for (guint i = 0; i < CTAG_CORNERS_PER_COLUMN; i++) {
    guint side = i / 4, end = i % 4;
    Vec2 pixel;
    if (!ctag_moving_tag_pixel(moving, index, side,
                               moving->placement.surface->columns[index].height[side][end], &pixel))
      return FALSE;
    pixel = vec2_add(pixel, find_shift(pieces, index, side, end));
    column->corners[ctag_corner_at[side][end]] = (CtagPoint){pixel.x, pixel.y};
  }
  return TRUE;
}

static CtagSighting *make_sighting(const CtagMovingTag *moving, const CtagLayout *layout,
                                   const Pieces *pieces, gdouble relative_misfit)
{
  CtagSighting *sighting = ctag_sighting_new(&moving->placement, layout, pieces->n);
  for (CtagSeenColumn *seen = sighting->columns; seen < sighting->columns + sighting->n_columns;
       seen++)
    for (guint k = 0; k < 4; k++)
      ctag_moving_tag_pixel(moving, seen->column, k >> 1, k & 1, &seen->corner[k / 2][k % 2]);
  for (const CtagSmearPiece *piece = pieces->items; piece < pieces->items + pieces->n; piece++) {
    CtagEdgePoint point = {.column = piece->column,
                           .s = (gfloat)piece->s,
                           .v = (gfloat)piece->v,
                           .pixel = piece->pixel,
                           .normal = piece->normal,
                           .variance = (gfloat)piece->variance};
    gdouble misfit = square((FIGURE_PX + FIGURE_MISFITS * relative_misfit * layout->bar_width) /
                            MAX(layout->columns[piece->column].facing, CTAG_MIN_REPORTED_FACING)) +
                     square(FIGURE_SWEEPS * piece->sweep);
    point.variance += (gfloat)misfit;
    point.shared_variance = (gfloat)(CTAG_POINTS_ALIKE * misfit + piece->variance);
    point.bias[piece->edge < CTAG_FIRST_END_EDGE ? CTAG_SIDE_BIAS : CTAG_END_BIAS] = 1;
    sighting->points[sighting->n_points++] = point;
  }
  for (guint i = 0; i < CTAG_N_POINT_BIASES; i++)
    sighting->bias_sigma[i] = BIAS_SIGMA;
  sighting->tolerance = TOLERANCE_PX + TOLERANCE_WIDTHS * layout->bar_width;
  return sighting;
}

/* How the edges would look to probes, which take over again when the tag slows. */
static CtagLook look_after(const CtagSmearState *state, CtagLook look)
{
  const CtagFigure *figure = &state->figure;
  const CtagFigureColumn *middle = &figure->columns[figure->n_columns / 2];
  gdouble defocus = state->moving.values[CTAG_SMEAR_DEFOCUS];
  look.side_blur =
      sqrt(defocus + square(middle->sides[0].knots[1].sweep * figure->grid.step.x) / 12);
  look.end_blur = sqrt(defocus + square(middle->ends[0].middle.sweep * figure->grid.step.y) / 12);
  return look;
}

gboolean ctag_smear_report(const CtagSmearMatch *match, const CtagReading *readings,
                           const CtagLock *predicted, CtagFinding *finding)
{
  const CtagMovingTag *moving = &match->best->moving;
  CtagTag *tag = &finding->tag;
  CtagLayout layout;
  Pieces pieces;
  pieces.n = ctag_smear_measure_pieces(match, pieces.items);
  if (pieces.n == 0 || !ctag_lay_out(&moving->placement, &layout))
    return FALSE;
  for (guint i = 0; i < moving->placement.surface->n_columns; i++)
    if (readings[i].whole && layout.columns[i].facing > CTAG_MIN_REPORTED_FACING)
      tag->n_columns += measure_column(moving, &pieces, i, &tag->columns[tag->n_columns]);
  if (tag->n_columns == 0)
    return FALSE;
  finding->bar_width = layout.bar_width;
  finding->sighting = make_sighting(moving, &layout, &pieces, match->misfit / match->signal);
  finding->lock = *predicted;
  finding->lock.pose = moving->placement.pose;
  finding->lock.print = moving->placement.print;
  finding->lock.lighting = ctag_smear_lighting(match);
  finding->lock.look = look_after(match->best, predicted->look);
  return TRUE;
}
