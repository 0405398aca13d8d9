#include "detect/find/glare.h"

#include "math/solver.h"
#include "tag/pattern.h"

/* A side is plainly in glare when its paper is lighter than the other side's and its edge this many
 * times as soft. Less mends more, and trusts fewer sides. */
#define GLARE_SOFTNESS 1.25
/* It is eaten when it falls short by this share of the width, and if it is merely the lighter side,
 * by so many standard deviations too. */
#define MIN_EATEN 0.08
#define EATEN_SIGMAS 3
/* Less than this share of a column is too little to mend, and fewer sides too few to go by. */
#define MIN_LEFT 0.15
#define MIN_CLEAR_SIDES 4
/* A highlight has two sides. */
#define MAX_MENDED 2

/* A column may be hidden in a space that is wider than this share of the bars beside it. Both
 * answers are tried unless their chi-squares differ by more than this. */
#define HIDING_SPACE 0.9
#define DECISIVE_CHI2 6
/* Where no paper is below this level, all is overexposed and there is no highlight. */
#define OVEREXPOSED_LEVEL 248

/* The sides' places across the tag are those on a cylinder, plus a cubic for other shapes, plus the
 * ink's spread. What is believed of the cubic, in widths, and of the spread, px. */
#define CUBIC_SIGMA 0.006
#define SPREAD_SIGMA 0.7
/* A side's scatter, px, which doubles this many widths from the glare since the model is local. */
#define SIDE_SIGMA 0.2
#define LOCAL_WIDTHS 3
/* What glare adds to the error of an end, px. */
#define GLARED_END_SIGMA 0.25

enum { N_TERMS = 5 };

typedef struct {
  CtagTracedColumn *traces;
  guint n;
  gdouble turn; /* of the surface over one width, radians */
} Row;

typedef struct {
  gdouble terms[N_TERMS], covariance[N_TERMS][N_TERMS];
  gdouble chi2; /* infinite when there is no fit */
} Sides;

/* How far one trace's lighter side falls short, px. */
typedef struct {
  guint trace;
  gdouble growth, sigma;
} Loss;

static guint lighter_side(const CtagTracedColumn *trace)
{
  return trace->side_paper[1] > trace->side_paper[0];
}

static gboolean is_plainly_in_glare(const CtagTracedColumn *trace)
{
  guint side = lighter_side(trace);
  return trace->side_blur[side] > GLARE_SOFTNESS * trace->side_blur[!side];
}

/* `t` is the side's place on the print, in widths. */
static void fill_slopes(const Row *row, gdouble t, guint side, gdouble slopes[N_TERMS])
{
  memcpy(slopes, (gdouble[]){1, sin(row->turn * t), cos(row->turn * t), t * t * t, side ? 1 : -1},
         N_TERMS * sizeof *slopes);
}

/* Sides are counted from the left, two to a trace. This fits the clear ones but for `first_lost` to
 * `last_lost`, with `n_hidden` columns between those two, from the middle of the first one's trace.
 */
static Sides fit_sides(const Row *row, guint first_lost, guint last_lost, guint n_hidden)
{
  const CtagTracedColumn *origin = &row->traces[first_lost / 2];
  gdouble storage[CTAG_NORMAL_SIZE(N_TERMS)];
  CtagNormal normal = ctag_normal_new(storage, N_TERMS);
  guint n_sides = 0;
  for (guint i = 0; i < 2 * row->n; i++) {
    const CtagTracedColumn *trace = &row->traces[i / 2];
    guint side = i % 2;
    if (!trace->whole || (i >= first_lost && i <= last_lost) ||
        (side == lighter_side(trace) && (trace->mended || is_plainly_in_glare(trace))))
      continue;
    gint column = (gint)(trace - origin) + (i > last_lost ? (gint)n_hidden : 0);
    gdouble t = CTAG_COLUMN_PITCH * column + side - 0.5, slopes[N_TERMS];
    fill_slopes(row, t, side, slopes);
    Vec2 offset = vec2_sub(ctag_trace_point(trace, side - 0.5, 0), origin->bar.centre);
    ctag_normal_add_row(&normal, slopes, -vec2_dot(offset, origin->right),
                        1 / square(SIDE_SIGMA * (1 + square(square(t / LOCAL_WIDTHS)))));
    n_sides++;
  }
  const gdouble sigma[N_TERMS] = {CTAG_FREE, CTAG_FREE, CTAG_FREE,
                                  CUBIC_SIGMA * ctag_widest_trace(row->traces, row->n)->bar.width,
                                  SPREAD_SIGMA};
  ctag_normal_add_blocks(
      &normal, &(CtagBlock){.name = "sides", .first = 0, .size = N_TERMS, .sigma = sigma}, 1);
  Sides sides = {.chi2 = INFINITY};
  if (n_sides >= MIN_CLEAR_SIDES && ctag_normal_solve(&normal, sides.terms)) {
    ctag_normal_covariance(&normal, 0, N_TERMS, (gdouble *)sides.covariance);
    sides.chi2 = normal.cost;
  }
  return sides;
}

/* In widths of the wider of the two bars. */
static gdouble space_after(const CtagTracedColumn *left)
{
  const CtagTracedColumn *right = left + 1;
  gdouble space = vec2_dot(vec2_sub(right->bar.centre, left->bar.centre), left->right) -
                  (left->bar.width + right->bar.width) / 2;
  return left->whole && right->whole ? space / MAX(left->bar.width, right->bar.width) : 0;
}

/* How much better the sides fit with a column hidden after trace `at`, as a chi-square. */
static gdouble evidence_of_hidden(const Row *row, guint at)
{
  gdouble gain = fit_sides(row, 2 * at + 1, 2 * at + 2, 0).chi2 -
                 fit_sides(row, 2 * at + 1, 2 * at + 2, 1).chi2;
  return isnan(gain) ? 0 : gain;
}

static void insert_hidden(Row *row, guint at)
{
  CtagTracedColumn *hidden = &row->traces[at + 1];
  memmove(hidden + 1, hidden, (row->n++ - at - 1) * sizeof *hidden);
  *hidden = (CtagTracedColumn){.bar = hidden[-1].bar, .right = hidden[-1].right};
  hidden->bar.centre = vec2_lerp(hidden[-1].bar.centre, hidden[1].bar.centre, 0.5);
  hidden->bar.length = 0;
  hidden->bar.width = CTAG_MIN_BAR_WIDTH;
}

/* The growth is 0 when the trace is not eaten. */
static Loss find_loss(const Row *row, guint at)
{
  const CtagTracedColumn *trace = &row->traces[at];
  Loss none = {.trace = at, .growth = 0, .sigma = 1};
  if (!trace->whole || !trace->clipped || trace->mended)
    return none;
  guint side = lighter_side(trace);
  Sides sides = fit_sides(row, 2 * at + side, 2 * at + side, 0);
  gdouble slopes[N_TERMS], x = 0, variance = square(SIDE_SIGMA), width = trace->bar.width;
  fill_slopes(row, side - 0.5, side, slopes);
  for (guint i = 0; i < N_TERMS; i++) {
    x += slopes[i] * sides.terms[i];
    for (guint k = 0; k < N_TERMS; k++)
      variance += slopes[i] * sides.covariance[i][k] * slopes[k];
  }
  Loss loss = {.trace = at, .growth = (side ? x : -x) - width / 2, .sigma = sqrt(variance)};
  gdouble whole_width = width + loss.growth;
  gboolean eaten = isfinite(sides.chi2) && loss.growth > MIN_EATEN * whole_width &&
                   width > MIN_LEFT * whole_width &&
                   (is_plainly_in_glare(trace) || loss.growth > EATEN_SIGMAS * loss.sigma);
  return eaten ? loss : none;
}

/* Moves the lighter side out, and carries the ends on in straight lines. */
static void widen(CtagTracedColumn *trace, Loss loss)
{
  guint side = lighter_side(trace);
  gdouble width = trace->bar.width, ratio = 1 + loss.growth / width,
          shift = side ? loss.growth / 2 : -loss.growth / 2;
  trace->bar.blur = trace->side_blur[!side];
  trace->line_gap = ctag_effective_line_gap(width, trace->bar.blur);
  for (guint end = 0; end < CTAG_N_ENDS; end++) {
    gboolean sloped = end == 1 || end == 2;
    gdouble drop = sloped ? ctag_trace_end_drop(trace, end) : 0,
            middle = (trace->end[0][end] + trace->end[1][end]) / 2 + drop * shift / width;
    for (guint line = 0; line < 2; line++) {
      trace->end[line][end] = middle + (line - 0.5) * trace->line_gap * drop * ratio;
      trace->variance[line][end] =
          (trace->variance[line][end] + square(GLARED_END_SIGMA)) * (sloped ? square(ratio) : 1) +
          square(drop / width * loss.sigma / 2);
    }
  }
  trace->bar.centre = vec2_step(trace->bar.centre, trace->right, shift);
  trace->bar.width = trace->width[0] += loss.growth;
  trace->mended = TRUE;
}

/* An eaten side makes its neighbours look wrong too, so only the clearest loss is believed. */
static gboolean mend_clearest(const Row *row)
{
  Loss clearest = {.trace = 0, .growth = 0, .sigma = 1};
  for (guint i = 0; i < row->n; i++) {
    Loss loss = find_loss(row, i);
    clearest = loss.growth / loss.sigma > clearest.growth / clearest.sigma ? loss : clearest;
  }
  if (clearest.growth > 0)
    widen(&row->traces[clearest.trace], clearest);
  return clearest.growth > 0;
}

static gboolean has_highlight(const CtagTracedColumn *traces, guint n)
{
  gboolean glare = FALSE, clear = FALSE;
  for (guint i = 0; i < n; i++) {
    glare |= traces[i].clipped || traces[i].past_glare;
    clear |= traces[i].whole && traces[i].side_paper[!lighter_side(&traces[i])] < OVEREXPOSED_LEVEL;
  }
  return glare && clear;
}

guint ctag_mend_glare(const CtagTracedColumn *traces, guint n, guint columns, gboolean with_hidden,
                      CtagTracedColumn *mended)
{
  Row row = {.traces = memcpy(mended, traces, n * sizeof *traces),
             .n = n,
             .turn = 2 * G_PI / (CTAG_COLUMN_PITCH * columns)};
  if (!has_highlight(traces, n))
    return with_hidden ? 0 : n;
  guint at = 0;
  for (guint i = 1; i + 1 < n; i++)
    at = space_after(&traces[i]) > space_after(&traces[at]) ? i : at;
  gdouble evidence = n < columns && space_after(&traces[at]) > HIDING_SPACE
                         ? evidence_of_hidden(&row, at)
                         : -INFINITY;
  if (with_hidden && -evidence > DECISIVE_CHI2)
    return 0;
  /* If no column is hidden in a space with room for one, it is the seam of a small print. */
  if (!with_hidden && evidence > DECISIVE_CHI2) {
    mended[at + 1].past_seam = TRUE;
    return n;
  }
  if (with_hidden)
    insert_hidden(&row, at);
  for (guint i = 0; i < MAX_MENDED && mend_clearest(&row); i++)
    continue;
  return row.n;
}
