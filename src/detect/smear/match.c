#include "detect/smear/match.h"

#include "math/statistics.h"
#include "math/wide.h"

#define N CTAG_SMEAR_UNKNOWNS

/* A cell of the patch, in bar widths and tag heights. Larger ones are faster, and blunt edges. */
#define CELL ((Vec2){1 / 5.5, 1 / 48.0})
#define MIN_SAMPLES 150
/* Ink reflects about this share of what paper does. The tone curve makes up for other inks. */
#define INK 0.08F
/* The light's terms are shares of that in the middle, and the tone's bends shares of its range. */
#define LIGHT_SIGMA 1.0
#define BEND_SIGMA 1.0
/* A sample that misses by this many noises has a quarter of its weight. Fewer shed fingers sooner,
 * and sharp edges with them. */
#define OUTLIER_NOISES 12
#define LEAST_NOISE 0.5
/* A step must gain this much chi-square. The pieces are measured from wherever the figure ends up,
 * so a closer fit gains little. */
#define LEAST_GAIN 150
#define FIRST_DAMPING 1e-4
/* One in so many samples goes into the median. */
#define MEDIAN_STRIDE 7

/* The slopes of one row's levels by each unknown. */
typedef struct {
  guint y, first, last;                             /* in vectors */
  _Alignas(32) CtagPatchRow cover, lean, by[N + 1]; /* the last is for the residuals */
} Row;

static void add_stroke(Row *row, const CtagStroke *stroke)
{
  for (guint v = stroke->first; v < stroke->last; v++) {
    row->cover.vectors[v] += stroke->cover.vectors[v];
    row->lean.vectors[v] += stroke->lean.vectors[v];
  }
  for (const CtagStrokeEdge *edge = stroke->edges; edge < stroke->edges + stroke->n_edges; edge++) {
    const CtagCrossing *restrict crossing = &edge->crossing;
    for (guint v = stroke->first; v < stroke->last; v++) {
      CtagFloat4 by_at = edge->by_at.vectors[v], by_variance = edge->by_variance.vectors[v],
                 by_sweep = edge->by_sweep.vectors[v] + by_variance * edge->variance_by_sweep;
#pragma GCC unroll 32
      for (guint i = 0; i < CTAG_SMEAR_N_MOVING; i++)
        row->by[i].vectors[v] += crossing->by[i] * (i < CTAG_SMEAR_EXPOSURE ? by_at : by_sweep);
      row->by[CTAG_SMEAR_DEFOCUS].vectors[v] += by_variance * edge->variance_by_defocus;
    }
  }
}

static void paint_row(Row *row, const CtagFigure *figure)
{
  CtagStroke stroke;
  for (guint v = row->first; v < row->last; v++) {
    row->cover.vectors[v] = row->lean.vectors[v] = (CtagFloat4){0};
#pragma GCC unroll 32
    for (guint i = 0; i < CTAG_SMEAR_N_SHAPING; i++)
      row->by[i].vectors[v] = (CtagFloat4){0};
  }
  for (guint i = 0; i < figure->n_columns; i++)
    if (ctag_stroke_paint(&stroke, figure, &figure->columns[i], row->y, row->first, row->last))
      add_stroke(row, &stroke);
}

/* The print reflects paper() + ink() * cover. */
static inline gfloat paper(const CtagSmearMatch *match)
{
  return match->inverted ? INK : 1;
}

static inline gfloat ink(const CtagSmearMatch *match)
{
  return match->inverted ? 1 - INK : INK - 1;
}

/* A camera's curve is nearly straight in the root of the light, and a linear sensor's a parabola.
 */
static inline CtagFloat4 brightness(CtagFloat4 light)
{
  for (guint i = 0; i < 4; i++)
    light[i] = sqrtf(MAX(light[i], INK / 16));
  return light;
}

/* The tone curve is a polynomial about this brightness. */
#define MIDDLE_BRIGHTNESS 0.65F

/* Turns the cover and its slopes into grey levels and theirs. Returns the row's cost. */
static gdouble predict_levels(const CtagSmearMatch *match, CtagSmearState *state, Row *row)
{
  const CtagGrid *grid = &match->patch.grid;
  CtagSpan span = match->spans[row->y];
  gfloat y = 2 * (gfloat)row->y / (gfloat)grid->height - 1, tone[CTAG_N_TONE_TERMS];
  gfloat per_sample = 2 / (gfloat)grid->width;
  gfloat per_variance = (gfloat)(1 / (CTAG_SAMPLES_ALIKE * square(match->noise))),
         per_outlier = (gfloat)(1 / square(OUTLIER_NOISES * match->noise));
  for (guint i = 0; i < CTAG_N_TONE_TERMS; i++)
    tone[i] = (gfloat)state->tone[i];
  CtagFloat4 cost = {0}, one = {1, 1, 1, 1};
  for (guint v = row->first; v < row->last; v++) {
    CtagFloat4 x = ctag_vector_places(v) * per_sample - 1, x2 = x * x;
    CtagFloat4 reflected = paper(match) + ink(match) * row->cover.vectors[v];
    /* The shading moves with the tag, so each moment has that of the place which was then here. */
    CtagFloat4 lean = -ink(match) * per_sample * row->lean.vectors[v];
    const CtagFloat4 terms[CTAG_N_LIGHT_TERMS] = {x,       x2,          x2 * x, x2 * x2,
                                                  one * y, one * y * y, x * y};
    const CtagFloat4 growths[CTAG_N_LIGHT_TERMS] = {one, 2 * x, 3 * x2, 4 * x2 * x, [6] = one * y};
    CtagFloat4 light = one, seen = reflected, by_light[CTAG_N_LIGHT_TERMS];
    for (guint i = 0; i < CTAG_N_LIGHT_TERMS; i++) {
      by_light[i] = terms[i] * reflected + growths[i] * lean;
      light += (gfloat)state->light[i] * terms[i];
      seen += (gfloat)state->light[i] * by_light[i];
    }
    CtagFloat4 root = brightness(seen), b = root - MIDDLE_BRIGHTNESS;
    CtagFloat4 by_seen = (tone[1] + b * (2 * tone[2] + b * 3 * tone[3])) / (2 * root),
               gain = by_seen * light * ink(match);
    CtagFloat4 residual = tone[0] + b * (tone[1] + b * (tone[2] + b * tone[3])) -
                          match->patch.levels[row->y].vectors[v];
    CtagFloat4 share = 1 / (1 + residual * residual * per_outlier), weight = share * per_variance;
    for (guint i = 0; i < 4; i++)
      weight[i] = 4 * v + i >= span.first && 4 * v + i < span.last ? weight[i] : 0;
    cost += weight * residual * residual;
    state->residuals[row->y].vectors[v] = residual;
    state->gains[row->y].vectors[v] = gain;
    state->weights[row->y].vectors[v] = weight * share;
#pragma GCC unroll 32
    for (guint i = 0; i < CTAG_SMEAR_N_SHAPING; i++)
      row->by[i].vectors[v] *= gain;
    for (guint i = 0; i < CTAG_N_LIGHT_TERMS; i++)
      row->by[CTAG_SMEAR_LIGHT + i].vectors[v] = by_seen * by_light[i];
    CtagFloat4 power = one;
    for (guint i = 0; i < CTAG_N_TONE_TERMS; i++, power *= b)
      row->by[CTAG_SMEAR_TONE + i].vectors[v] = power;
  }
  return ctag_float4_sum(cost);
}

/* The sums for the normal equations, a block of unknowns at a time. Unknown N is the residual. */
#define BLOCK 4
G_STATIC_ASSERT((N + 1) % BLOCK == 0);
typedef CtagFloat4 Sums[N + 1][N + 1];

/* Takes two vectors at a time. With an odd number, one more has no weight. */
CTAG_INLINE void sum_row(Sums sums, Row *row, const CtagPatchRow *weights,
                         const CtagPatchRow *residuals)
{
  CtagPatchRow own_weights = *weights;
  row->by[N] = *residuals;
  guint first = row->first, last = row->last;
  if ((last - first) % 2) {
    guint spare = first % 2 ? --first : last++;
    own_weights.vectors[spare] = (CtagFloat4){0};
    for (guint i = 0; i <= N; i++)
      row->by[i].vectors[spare] = (CtagFloat4){0};
  }
  gsize n_pairs = (last - first) / 2;
  const CtagFloat8 *weight = (const CtagFloat8 *)&own_weights.vectors[first];
  const CtagFloat8(*planes)[CTAG_PATCH_VECTORS / 2] = (gconstpointer)&row->by[0].vectors[first];
  for (gsize i = 0; i <= N; i += 2) {
    for (gsize j = 0; j <= i; j += BLOCK) {
      CtagFloat8 block[2][BLOCK] = {0};
      for (gsize v = 0; v < n_pairs; v++)
        for (gsize a = 0; a < 2; a++)
          for (gsize b = 0; b < BLOCK; b++)
            block[a][b] += planes[i + a][v] * weight[v] * planes[j + b][v];
#pragma GCC unroll 8
      for (guint k = 0; k < 2 * BLOCK; k++) {
        CtagFloat8 sum = block[k / BLOCK][k % BLOCK];
        sums[i + k / BLOCK][j + k % BLOCK] += (CtagFloat4){sum[0], sum[1], sum[2], sum[3]} +
                                              (CtagFloat4){sum[4], sum[5], sum[6], sum[7]};
      }
    }
  }
}
CTAG_DEFINE_WIDE(sum_row_widely, sum_row,
                 (Sums sums, Row *row, const CtagPatchRow *weights, const CtagPatchRow *residuals),
                 (sums, row, weights, residuals))

static void add_priors(const CtagSmearMatch *match, CtagSmearState *state)
{
  gdouble offset[N];
  memcpy(offset, state->moving.values, sizeof state->moving.values);
  memcpy(offset + CTAG_SMEAR_LIGHT, state->light, sizeof state->light);
  memcpy(offset + CTAG_SMEAR_TONE, state->tone, sizeof state->tone);
  for (guint i = 0; i < N; i++)
    offset[i] -= match->mean[i];
  ctag_normal_add_blocks(
      &state->normal,
      &(CtagBlock){.name = "smear", .first = 0, .size = N, .sigma = match->sigma, .offset = offset},
      1);
}

static gdouble compare(const CtagSmearMatch *match, CtagSmearState *state)
{
  if (!ctag_figure_draw(&state->figure, &state->moving))
    return INFINITY;
  CtagNormal *normal = &state->normal;
  *normal = ctag_normal_new(state->storage, N);
  Sums sums = {0};
  Row row;
  for (row.y = 0; row.y < match->patch.grid.height; row.y++) {
    row.first = ctag_span_first_vector(match->spans[row.y]);
    row.last = ctag_span_last_vector(match->spans[row.y]);
    if (row.first == row.last)
      continue;
    paint_row(&row, &state->figure);
    normal->cost += predict_levels(match, state, &row);
    sum_row_widely(sums, &row, &state->weights[row.y], &state->residuals[row.y]);
  }
  for (guint i = 0; i < N; i++) {
    for (guint j = 0; j <= i; j++)
      normal->matrix[i * N + j] = ctag_float4_sum(sums[i][j]);
    normal->gradient[i] = -ctag_float4_sum(sums[N][i]);
  }
  add_priors(match, state);
  return isfinite(normal->cost) ? normal->cost : INFINITY;
}

static CtagSmearState *trial_of(CtagSmearMatch *match)
{
  return &match->states[match->best == match->states];
}

static gdouble propose(gpointer data, gdouble damping)
{
  CtagSmearMatch *match = data;
  const CtagSmearState *best = match->best;
  CtagSmearState *trial = trial_of(match);
  gdouble storage[CTAG_NORMAL_SIZE(N)], step[N];
  CtagNormal normal = ctag_normal_copy(storage, &best->normal);
  ctag_normal_damp(&normal, damping);
  if (!ctag_normal_solve(&normal, step))
    return -1;
  trial->moving = best->moving;
  trial->figure = best->figure;
  ctag_moving_tag_step(&trial->moving, step);
  for (guint i = 0; i < CTAG_N_LIGHT_TERMS; i++)
    trial->light[i] = best->light[i] + step[CTAG_SMEAR_LIGHT + i];
  for (guint i = 0; i < CTAG_N_TONE_TERMS; i++)
    trial->tone[i] = best->tone[i] + step[CTAG_SMEAR_TONE + i];
  return best->normal.cost - normal.cost;
}

static gdouble evaluate(gpointer data)
{
  return compare(data, trial_of(data));
}

static void accept(gpointer data)
{
  ((CtagSmearMatch *)data)->best = trial_of(data);
}

static void choose_samples(CtagSmearMatch *match)
{
  gdouble sum = 0, squares = 0;
  match->n_samples = 0;
  for (guint y = 0; y < match->patch.grid.height; y++) {
    CtagSpan *span = &match->spans[y];
    const gfloat *levels = match->patch.levels[y].at;
    *span = ctag_figure_span(&match->best->figure, y);
    while (span->first < span->last && levels[span->first] < 0)
      span->first++;
    while (span->first < span->last && levels[span->last - 1] < 0)
      span->last--;
    for (guint x = span->first; x < span->last; x++) {
      sum += levels[x];
      squares += square(levels[x]);
    }
    match->n_samples += span->last - span->first;
  }
  guint n = MAX(match->n_samples, 1);
  match->signal = sqrt(fmax(squares / n - square(sum / n), 0));
}

/* Even light, and the straight tone curve that gives the patch's mean and contrast. */
static void guess_light(CtagSmearMatch *match)
{
  CtagSmearState *state = match->best;
  CtagLineFit line = {0};
  for (guint y = 0; y < match->patch.grid.height; y += 2) {
    CtagSpan span = match->spans[y];
    CtagPatchRow cover;
    guint first = ctag_span_first_vector(span), last = ctag_span_last_vector(span);
    ctag_figure_cover(&state->figure, y, first, last, &cover);
    for (guint v = first; v < last; v++)
      cover.vectors[v] =
          brightness(paper(match) + ink(match) * cover.vectors[v]) - MIDDLE_BRIGHTNESS;
    for (guint x = span.first; x < span.last; x++)
      ctag_line_fit_add(&line, cover.at[x], match->patch.levels[y].at[x], 1);
  }
  gdouble n = MAX(line.n, 1), spread = sqrt(fmax(line.xx / n - square(line.x / n), 1e-4));
  gdouble range = match->signal / spread;
  memset(state->light, 0, sizeof state->light);
  memset(state->tone, 0, sizeof state->tone);
  state->tone[0] = (line.y - range * line.x) / n;
  state->tone[1] = range;
  match->noise = match->signal / 2;
}

static void set_light(CtagSmearMatch *match, const CtagLighting *lighting)
{
  CtagSmearState *state = match->best;
  memcpy(state->light, lighting->light, sizeof state->light);
  memcpy(state->tone, lighting->tone, sizeof state->tone);
  match->noise = lighting->noise;
  if (lighting->noise == 0)
    guess_light(match);
  for (guint i = CTAG_SMEAR_LIGHT; i < N; i++) {
    match->mean[i] = 0;
    match->sigma[i] = i < CTAG_SMEAR_TONE       ? LIGHT_SIGMA
                      : i < CTAG_SMEAR_TONE + 2 ? CTAG_FREE
                                                : BEND_SIGMA * fabs(state->tone[1]);
  }
}

/* Noise differs between samples two rows apart, and a misfit does not. */
static void measure_residuals(CtagSmearMatch *match)
{
  enum { ROOM = CTAG_PATCH_SIDE * CTAG_PATCH_SIDE / MEDIAN_STRIDE + 1 };
  gdouble sums[ROOM], differences[ROOM];
  const CtagPatchRow *residuals = match->best->residuals;
  guint n = 0, count = 0;
  for (guint y = 0; y + 2 < match->patch.grid.height; y++) {
    CtagSpan own = match->spans[y], below = match->spans[y + 2];
    for (guint x = MAX(own.first, below.first); x < MIN(own.last, below.last); x++) {
      if (count++ % MEDIAN_STRIDE != 0)
        continue;
      sums[n] = fabsf(residuals[y].at[x] + residuals[y + 2].at[x]);
      differences[n++] = fabsf(residuals[y].at[x] - residuals[y + 2].at[x]);
    }
  }
  gdouble alike = square(ctag_median(sums, n) / (2 * CTAG_MEDIAN_DEVIATION)),
          unlike = square(ctag_median(differences, n) / (2 * CTAG_MEDIAN_DEVIATION));
  match->noise = fmax(sqrt(alike + unlike), LEAST_NOISE);
  match->misfit = sqrt(fmax(alike - unlike, 0));
}

gboolean ctag_smear_match(CtagSmearMatch *match, CtagLuma *luma, const CtagMovingTag *moving,
                          const CtagLighting *lighting, guint max_trials)
{
  CtagSmearState *state = match->best = match->states;
  match->inverted = luma->inverted;
  state->moving = *moving;
  if (!ctag_figure_plan(&state->figure, moving, CELL, CTAG_PATCH_SIDE) ||
      !ctag_figure_draw(&state->figure, moving))
    return FALSE;
  ctag_figure_slice(&state->figure);
  ctag_patch_sample(&match->patch, luma, &state->figure.grid);
  choose_samples(match);
  if (match->n_samples < MIN_SAMPLES || match->signal < LEAST_NOISE)
    return FALSE;
  set_light(match, lighting);
  gdouble cost = compare(match, state);
  CtagDescent descent = {.propose = propose,
                         .evaluate = evaluate,
                         .accept = accept,
                         .data = match,
                         .max_trials = max_trials,
                         .first_damping = FIRST_DAMPING,
                         .least_gain = LEAST_GAIN};
  if (!isfinite(cost) || !ctag_descend(&descent, &cost))
    return FALSE;
  measure_residuals(match);
  return TRUE;
}

CtagLighting ctag_smear_lighting(const CtagSmearMatch *match)
{
  const CtagSmearState *state = match->best;
  CtagLighting lighting = {.noise = match->noise};
  memcpy(lighting.light, state->light, sizeof lighting.light);
  memcpy(lighting.tone, state->tone, sizeof lighting.tone);
  memcpy(lighting.spread, state->moving.values + CTAG_SMEAR_SIDE_SPREAD, sizeof lighting.spread);
  return lighting;
}

gdouble ctag_smear_contrast(const CtagSmearMatch *match)
{
  const gdouble *tone = match->best->tone;
  gdouble dark = sqrt((gdouble)INK) - MIDDLE_BRIGHTNESS, light = 1 - MIDDLE_BRIGHTNESS;
  return tone[1] * (light - dark) + tone[2] * (square(light) - square(dark)) +
         tone[3] * (light * square(light) - dark * square(dark));
}

gboolean ctag_smear_covariance(const CtagSmearMatch *match, guint first, guint size,
                               gdouble *covariance)
{
  gdouble storage[CTAG_NORMAL_SIZE(N)];
  const gdouble known[] = {CTAG_FIXED, CTAG_FIXED, CTAG_FIXED, CTAG_FIXED};
  CtagNormal normal = ctag_normal_copy(storage, &match->best->normal);
  ctag_normal_add_blocks(&normal,
                         &(CtagBlock){.name = "shapes",
                                      .first = CTAG_SMEAR_STRETCH,
                                      .size = G_N_ELEMENTS(known),
                                      .sigma = known},
                         1);
  if (!ctag_normal_eliminate(&normal, N))
    return FALSE;
  ctag_normal_covariance(&normal, first, size, covariance);
  return TRUE;
}
