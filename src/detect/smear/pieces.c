#include "detect/smear/pieces.h"

#include "detect/fit/edges.h"

#define FIRST_END_PIECE 8
/* A piece that is placed less well than this was hardly in the patch, px. */
#define VAGUEST 2.0
#define OVERLAP_ROUNDS 4

/* A piece's own least squares, with all else held. Lengths are samples. */
typedef struct {
  gdouble information, pull;
  gdouble row; /* times the information */
} Tally;

/* Which of a side's four pieces a row belongs to. */
static guint side_piece(const CtagFigureColumn *column, gfloat y)
{
  guint piece = 0;
  for (guint i = 0; i < 3; i++)
    piece += 2 * y > column->ends[i].middle.at + column->ends[i + 1].middle.at;
  return piece;
}

static void tally_row(const CtagSmearState *state, const CtagStroke *stroke, guint y, guint piece,
                      Tally *tallies)
{
  for (const CtagStrokeEdge *edge = stroke->edges; edge < stroke->edges + stroke->n_edges; edge++) {
    CtagFloat4 information = {0}, pull = {0};
    for (guint v = stroke->first; v < stroke->last; v++) {
      CtagFloat4 slope = edge->by_at.vectors[v] * state->gains[y].vectors[v],
                 weighted = slope * state->weights[y].vectors[v];
      information += weighted * slope;
      pull -= weighted * state->residuals[y].vectors[v];
    }
    Tally *tally = &tallies[edge->index < CTAG_FIRST_STROKE_END
                                ? 2 * piece + edge->index
                                : FIRST_END_PIECE + edge->index - CTAG_FIRST_STROKE_END];
    tally->information += ctag_float4_sum(information);
    tally->row += (gdouble)ctag_float4_sum(information) * y;
    tally->pull += ctag_float4_sum(pull);
  }
}

static void tally_column(const CtagSmearMatch *match, const CtagFigureColumn *column,
                         Tally *tallies)
{
  CtagStroke stroke;
  for (guint y = 0; y < match->patch.grid.height; y++)
    if (ctag_stroke_paint(&stroke, &match->best->figure, column, y,
                          ctag_span_first_vector(match->spans[y]),
                          ctag_span_last_vector(match->spans[y])))
      tally_row(match->best, &stroke, y, side_piece(column, (gfloat)y), tallies);
}

/* A piece as the figure has it, in the patch. */
typedef struct {
  CtagCrossing crossing;
  Vec2 at;
  Vec2 gauge; /* the crossing's movement for a movement of the edge */
  guint spread;
} Drawn;

static Drawn draw_side_piece(const CtagFigureColumn *column, guint index, gdouble y,
                             CtagSmearPiece *piece)
{
  const CtagFigureSide *side = &column->sides[index % 2];
  gfloat shares[CTAG_SIDE_KNOTS];
  ctag_side_shares(side, (gfloat)y, shares);
  piece->edge = index / 4 * 2 + index % 2;
  piece->s = index % 2;
  piece->v = CLAMP(shares[1] / 2 + shares[2], 0, 1);
  CtagCrossing crossing, above, below;
  ctag_side_cross(side, (gfloat)y, &crossing);
  ctag_side_cross(side, (gfloat)y - 1, &above);
  ctag_side_cross(side, (gfloat)y + 1, &below);
  gdouble slope = (below.at - above.at) / 2;
  return (Drawn){.crossing = crossing,
                 .at = {crossing.at, y},
                 .gauge = {1, -slope},
                 .spread = CTAG_SMEAR_SIDE_SPREAD};
}

static Drawn draw_end_piece(const CtagFigureColumn *column, guint index,
                            const CtagSurfaceColumn *heights, CtagSmearPiece *piece)
{
  const CtagFigureEnd *end = &column->ends[index];
  piece->edge = CTAG_FIRST_END_EDGE + index;
  /* The figure's straight end meets the print's curved one here. */
  piece->s = 0.5 + (index % 2 ? CTAG_END_NODE : -CTAG_END_NODE);
  piece->v = ctag_surface_end_height(heights, index, piece->s);
  gdouble x = (piece->s - 0.5) * end->run;
  return (Drawn){.crossing = end->middle,
                 .at = {end->x + x, end->middle.at + end->slope * x},
                 .gauge = {-end->slope, 1},
                 .spread = CTAG_SMEAR_END_SPREAD};
}

static void place_piece(const CtagSmearState *state, const Drawn *drawn, const Tally *tally,
                        CtagSmearPiece *piece)
{
  const CtagGrid *grid = &state->figure.grid;
  gdouble outward = drawn->crossing.by[drawn->spread]; /* samples for each px */
  piece->normal = vec2_unit(vec2_scale(ctag_grid_gauge(grid, drawn->gauge), outward));
  piece->shift = tally->pull / tally->information / outward;
  piece->pixel = vec2_step(ctag_grid_pixel(grid, drawn->at), piece->normal,
                           piece->shift - state->moving.values[drawn->spread]);
  piece->sweep = fabs(drawn->crossing.sweep / outward);
  piece->variance = 1 / (tally->information * square(outward));
}

static gdouble trace_of(const gdouble covariance[36], const CtagNormal *normal)
{
  gdouble trace = 0;
  for (guint i = 0; i < 6; i++)
    for (guint j = 0; j < 6; j++)
      trace += covariance[6 * i + j] * normal->matrix[6 * MAX(i, j) + MIN(i, j)];
  return trace;
}

/* Smeared pieces overlap, and share the errors of light and sweep. This finds the factors on the
 * variances of sides and ends with which, taken as independent, they are as sure of the pose as the
 * whole fit is. */
static gboolean find_overlaps(const CtagSmearMatch *match, const CtagNormal kinds[2],
                              gdouble overlaps[2])
{
  gdouble whole[36], independent[36], storage[CTAG_NORMAL_SIZE(6)];
  if (!ctag_smear_covariance(match, CTAG_SMEAR_POSE, 6, whole))
    return FALSE;
  overlaps[0] = overlaps[1] = 1;
  for (guint round = 0; round < OVERLAP_ROUNDS; round++) {
    CtagNormal both = ctag_normal_new(storage, 6);
    for (guint k = 0; k < 2; k++)
      ctag_normal_add_part(&both, &kinds[k], NULL, 1 / overlaps[k]);
    if (!ctag_normal_eliminate(&both, 6))
      return FALSE;
    ctag_normal_covariance(&both, 0, 6, independent);
    for (guint k = 0; k < 2; k++)
      overlaps[k] =
          fmax(overlaps[k] * trace_of(whole, &kinds[k]) / trace_of(independent, &kinds[k]), 1);
  }
  return TRUE;
}

guint ctag_smear_measure_pieces(const CtagSmearMatch *match, CtagSmearPiece *pieces)
{
  const CtagSmearState *state = match->best;
  gdouble storage[2][CTAG_NORMAL_SIZE(6)], overlaps[2];
  CtagNormal kinds[2] = {ctag_normal_new(storage[0], 6), ctag_normal_new(storage[1], 6)};
  guint n = 0;
  for (guint c = 0; c < state->figure.n_columns; c++) {
    const CtagFigureColumn *column = &state->figure.columns[c];
    const CtagSurfaceColumn *heights = &state->moving.placement.surface->columns[column->index];
    Tally tallies[CTAG_PIECES_PER_COLUMN] = {0};
    tally_column(match, column, tallies);
    for (guint i = 0; i < CTAG_PIECES_PER_COLUMN; i++) {
      const Tally *tally = &tallies[i];
      if (!(tally->information > 0))
        continue;
      pieces[n].column = column->index;
      Drawn drawn = i < FIRST_END_PIECE
                        ? draw_side_piece(column, i, tally->row / tally->information, &pieces[n])
                        : draw_end_piece(column, i - FIRST_END_PIECE, heights, &pieces[n]);
      place_piece(state, &drawn, tally, &pieces[n]);
      if (!(pieces[n].variance < square(VAGUEST)))
        continue;
      gdouble slopes[6];
      for (guint k = 0; k < 6; k++)
        slopes[k] = drawn.crossing.by[CTAG_SMEAR_POSE + k];
      ctag_normal_add_row(&kinds[i >= FIRST_END_PIECE], slopes, 0, tally->information);
      n++;
    }
  }
  if (!find_overlaps(match, kinds, overlaps))
    return 0;
  for (guint i = 0; i < n; i++)
    pieces[i].variance *= overlaps[pieces[i].edge >= CTAG_FIRST_END_EDGE];
  return n;
}
