#include "detect/find/glare.h"

#include "math/solver.h"
#include "tag/pattern.h"

/* A side is in glare when its paper is lighter than the other side's and its edge this many times
 * as soft. Less mends more, and trusts fewer sides. */
#define GLARE_SOFTNESS 1.25
/* It is eaten when it falls short by this share of the width. */
#define MIN_EATEN 0.08
/* Less than this share of a column is too little to mend, and fewer sides too few to go by. */
#define MIN_LEFT 0.15
#define MIN_CLEAR_SIDES 4

/* The sides' places across the tag are a cubic in their places on the print, plus the ink's spread.
 * What is believed of the two curved terms, in widths, and of the spread, px. */
#define QUADRATIC_SIGMA 0.12
#define CUBIC_SIGMA 0.02
#define SPREAD_SIGMA 0.7
/* A side's scatter, px, which doubles this many widths from the glare since a cubic is only local.
 */
#define SIDE_SIGMA 0.2
#define LOCAL_WIDTHS 2.5
/* What glare adds to the error of an end, px. */
#define GLARED_END_SIGMA 0.25

enum { N_TERMS = 5 };

static gboolean is_in_glare(const CtagTracedColumn *trace, guint side)
{
  return trace->whole && trace->side_paper[side] > trace->side_paper[!side] &&
         trace->side_blur[side] > GLARE_SOFTNESS * trace->side_blur[!side];
}

/* Fits the clear sides, measured from `origin`'s centre. The print's coordinate is 0 at the middle
 * of trace `at`. Trace `skipped`, if there is one, is taken not to be a column. Returns the
 * chi-square. */
static gdouble fit_sides(const CtagTracedColumn *traces, guint n, guint at, guint skipped,
                         gdouble terms[N_TERMS])
{
  const CtagTracedColumn *origin = &traces[at];
  gdouble storage[CTAG_NORMAL_SIZE(N_TERMS)], width = ctag_widest_trace(traces, n)->bar.width;
  CtagNormal normal = ctag_normal_new(storage, N_TERMS);
  guint n_sides = 0;
  for (guint i = 0; i < 2 * n; i++) {
    const CtagTracedColumn *trace = &traces[i / 2];
    gdouble side = i % 2 - 0.5,
            t = CTAG_COLUMN_PITCH * ((gint)(i / 2 - at) - (i / 2 > skipped)) + side;
    if (!trace->whole || is_in_glare(trace, i % 2))
      continue;
    gdouble x =
        vec2_dot(vec2_sub(ctag_trace_point(trace, side, 0), origin->bar.centre), origin->right);
    ctag_normal_add_row(&normal, (gdouble[]){1, t, t * t, t * t * t, 2 * side}, -x,
                        1 / square(SIDE_SIGMA * (1 + square(square(t / LOCAL_WIDTHS)))));
    n_sides++;
  }
  const gdouble sigma[N_TERMS] = {CTAG_FREE, CTAG_FREE, QUADRATIC_SIGMA * width,
                                  CUBIC_SIGMA * width, SPREAD_SIGMA};
  ctag_normal_add_blocks(&normal, &(CtagBlock){"sides", 0, N_TERMS, sigma}, 1);
  return n_sides >= MIN_CLEAR_SIDES && ctag_normal_solve(&normal, terms) ? normal.cost : INFINITY;
}

/* Moves one side out by `growth` px, and carries the ends on in straight lines. */
static void widen(CtagTracedColumn *trace, guint side, gdouble growth)
{
  gdouble ratio = 1 + growth / trace->bar.width, shift = side ? growth / 2 : -growth / 2;
  trace->bar.blur = trace->side_blur[!side];
  trace->line_gap = ctag_effective_line_gap(trace->bar.width, trace->bar.blur);
  for (guint end = 0; end < CTAG_N_ENDS; end++) {
    gboolean sloped = end == 1 || end == 2;
    gdouble drop = sloped ? ctag_trace_end_drop(trace, end) : 0,
            middle =
                (trace->end[0][end] + trace->end[1][end]) / 2 + drop * shift / trace->bar.width;
    for (guint line = 0; line < 2; line++) {
      trace->end[line][end] = middle + (line - 0.5) * trace->line_gap * drop * ratio;
      trace->variance[line][end] =
          (trace->variance[line][end] + square(GLARED_END_SIGMA)) * (sloped ? square(ratio) : 1);
    }
  }
  trace->bar.centre = vec2_step(trace->bar.centre, trace->right, shift);
  trace->bar.width = trace->width[0] += growth;
  trace->mended = TRUE;
}

static void mend(CtagTracedColumn *traces, guint n, guint at, guint side)
{
  gdouble terms[N_TERMS], t = side - 0.5, width = traces[at].bar.width;
  if (isinf(fit_sides(traces, n, at, n, terms)))
    return;
  gdouble x = terms[0] + t * (terms[1] + t * (terms[2] + t * terms[3])) + 2 * t * terms[4],
          growth = 2 * t * x - width / 2;
  if (growth > MIN_EATEN * (width + growth) && width > MIN_LEFT * (width + growth))
    widen(&traces[at], side, growth);
}

guint ctag_mend_glare(CtagTracedColumn *traces, guint n)
{
  for (guint i = 0; i < n; i++) {
    gdouble terms[N_TERMS];
    if (ctag_trace_is_hidden(&traces[i]) &&
        fit_sides(traces, n, i, i, terms) < fit_sides(traces, n, i, n, terms))
      memmove(&traces[i], &traces[i + 1], (--n - i) * sizeof *traces);
  }
  for (guint i = 0; i < 2 * n; i++)
    if (traces[i / 2].clipped && is_in_glare(&traces[i / 2], i % 2))
      mend(traces, n, i / 2, i % 2);
  return n;
}
