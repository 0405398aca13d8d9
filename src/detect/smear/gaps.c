#include "detect/smear/gaps.h"

/* How the gap departs from the figure's, in heights. */
enum { CENTRE, SLOPE, TALLER, N };

/* A sharp edge draws the fit only from a blur or two away, so it takes a few steps to another code.
 * It has arrived when it moves less than this, in heights. */
#define MAX_STEPS 5
#define ARRIVED 0.003
#define LONGEST_STEP 0.04
/* What printing and gluing add to a reading. Larger values make a tag need more columns. */
#define CENTRE_SIGMA 0.0025
#define SLOPE_SIGMA 0.006
/* A gap is something else when its height is off by more than this, in heights, */
#define MOST_TALLER 0.025
/* or when what is left unexplained round its edges would move them as far. */
#define MOST_MISFIT 0.02
#define OUTLIER_CHANCE 0.01

static void move_gap(CtagFigureColumn *column, const gdouble step[N])
{
  for (guint i = 1; i <= 2; i++) {
    CtagFigureEnd *end = &column->ends[i];
    end->middle.at += (gfloat)(end->per_height * (step[CENTRE] + (i - 1.5) * step[TALLER]));
    end->slope += (gfloat)(end->per_height * step[SLOPE] / end->run);
  }
}

static gboolean shows_gap(const CtagStrokeEdge *edge)
{
  return edge->index == CTAG_FIRST_STROKE_END + 1 || edge->index == CTAG_FIRST_STROKE_END + 2;
}

/* The slopes of the cover by the unknowns. FALSE when the stroke has no edge of the gap. */
static gboolean find_slopes(const CtagStroke *stroke, const CtagFigureColumn *column, guint vector,
                            CtagFloat4 slopes[N])
{
  gboolean any = FALSE;
  gfloat across = (stroke->edges[0].crossing.sweep + stroke->edges[1].crossing.sweep) / 2;
  for (const CtagStrokeEdge *edge = stroke->edges; edge < stroke->edges + stroke->n_edges; edge++) {
    if (!shows_gap(edge))
      continue;
    guint index = edge->index - CTAG_FIRST_STROKE_END;
    const CtagFigureEnd *end = &column->ends[index];
    CtagFloat4 by_at = edge->by_at.vectors[vector];
    slopes[CENTRE] += by_at * end->per_height;
    slopes[TALLER] += by_at * (end->per_height * ((gfloat)index - 1.5F));
    slopes[SLOPE] +=
        (by_at * (ctag_vector_places(vector) - end->x) - across * edge->by_sweep.vectors[vector]) *
        (end->per_height / end->run);
    any = TRUE;
  }
  return any;
}

typedef struct {
  CtagFloat4 matrix[N][N], gradient[N];
  CtagFloat4 signal, misfit; /* sums round the edges, with no sample left out */
} Sums;

static void sum_row(const CtagSmearMatch *match, const CtagFigureColumn *drawn,
                    const CtagFigureColumn *moved, guint y, Sums *sums)
{
  const CtagSmearState *state = match->best;
  guint first = ctag_span_first_vector(match->spans[y]),
        last = ctag_span_last_vector(match->spans[y]);
  CtagStroke stroke, before;
  if (!ctag_stroke_paint(&stroke, &state->figure, moved, y, first, last))
    return;
  gboolean differs = moved != drawn,
           was_inked = differs && ctag_stroke_paint(&before, &state->figure, drawn, y, first, last);
  for (guint v = stroke.first; v < stroke.last; v++) {
    CtagFloat4 slopes[N] = {0};
    if (!find_slopes(&stroke, moved, v, slopes))
      return;
    CtagFloat4 gain = state->gains[y].vectors[v], residual = state->residuals[y].vectors[v];
    if (differs)
      residual += gain * stroke.cover.vectors[v];
    if (was_inked)
      residual -= gain * before.cover.vectors[v];
    for (guint i = 0; i < 4; i++)
      gain[i] = state->weights[y].at[4 * v + i] > 0 ? gain[i] : 0;
    for (guint i = 0; i < N; i++) {
      slopes[i] *= gain;
      for (guint j = 0; j <= i; j++)
        sums->matrix[i][j] += slopes[i] * slopes[j];
      sums->gradient[i] -= slopes[i] * residual;
    }
    CtagFloat4 nearness = slopes[CENTRE] * slopes[CENTRE];
    sums->signal += nearness * nearness;
    sums->misfit += nearness * residual * residual;
  }
}

static Sums sum_gap(const CtagSmearMatch *match, const CtagFigureColumn *drawn,
                    const CtagFigureColumn *moved)
{
  Sums sums = {0};
  for (guint y = 0; y < match->patch.grid.height; y++)
    if (ctag_end_passes_row(&moved->ends[1], (gfloat)y) ||
        ctag_end_passes_row(&moved->ends[2], (gfloat)y))
      sum_row(match, drawn, moved, y, &sums);
  return sums;
}

static gboolean solve(const Sums *sums, gdouble step[N], gdouble covariance[N * N])
{
  gdouble storage[CTAG_NORMAL_SIZE(N)];
  CtagNormal normal = ctag_normal_new(storage, N);
  for (guint i = 0; i < N; i++) {
    for (guint j = 0; j <= i; j++)
      normal.matrix[i * N + j] = ctag_float4_sum(sums->matrix[i][j]);
    normal.gradient[i] = ctag_float4_sum(sums->gradient[i]);
  }
  if (!ctag_normal_solve(&normal, step))
    return FALSE;
  ctag_normal_covariance(&normal, 0, N, covariance);
  return TRUE;
}

static CtagReading read_column(const CtagSmearMatch *match, const CtagFigureColumn *drawn)
{
  CtagFigureColumn moved = *drawn;
  gdouble found[N] = {0}, step[N], covariance[N * N] = {0}, length = INFINITY;
  Sums sums;
  for (guint i = 0; i < MAX_STEPS && length > ARRIVED; i++) {
    sums = sum_gap(match, drawn, i == 0 ? drawn : &moved);
    if (!solve(&sums, step, covariance))
      return (CtagReading){0};
    length = fabs(step[CENTRE]) + (fabs(step[SLOPE]) + fabs(step[TALLER])) / 2;
    for (guint k = 0; k < N; k++)
      found[k] += step[k] *= MIN(LONGEST_STEP / length, 1);
    move_gap(&moved, step);
  }
  gdouble misfit = ctag_float4_sum(sums.misfit);
  gdouble misfit_shift = sqrt(misfit / ctag_float4_sum(sums.signal)); /* as a shift, in heights */
  if (!(misfit_shift < MOST_MISFIT) || length > ARRIVED + 2 * misfit_shift ||
      fabs(found[TALLER]) > MOST_TALLER)
    return (CtagReading){0};
  gdouble variance = CTAG_SAMPLES_ALIKE * misfit / ctag_float4_sum(sums.matrix[CENTRE][CENTRE]);
  const gdouble(*height)[4] = match->best->moving.placement.surface->columns[drawn->index].height;
  gdouble left = (height[0][1] + height[0][2]) / 2, right = (height[1][1] + height[1][2]) / 2;
  CtagReading reading = {.seen = TRUE,
                         .whole = TRUE,
                         .centre = (left + right) / 2 + found[CENTRE],
                         .slope = right - left + found[SLOPE],
                         .centre_variance = variance * covariance[CENTRE * N + CENTRE] +
                                            square(CENTRE_SIGMA) + square(misfit_shift),
                         .slope_variance = variance * covariance[SLOPE * N + SLOPE] +
                                           square(SLOPE_SIGMA) + square(2 * misfit_shift),
                         .outlier_chance = OUTLIER_CHANCE};
  ctag_reading_add_errors(&reading, drawn->facing, 0);
  return reading;
}

void ctag_smear_read_gaps(const CtagSmearMatch *match, CtagReading *readings)
{
  const CtagFigure *figure = &match->best->figure;
  for (guint i = 0; i < match->best->moving.placement.surface->n_columns; i++)
    readings[i] = (CtagReading){0};
  for (guint i = 0; i < figure->n_columns; i++)
    readings[figure->columns[i].index] = read_column(match, &figure->columns[i]);
}
