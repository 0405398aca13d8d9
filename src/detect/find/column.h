/* A trace: a column as the image shows it, before anything is known of its tag. */
#pragma once

#include "detect/find/bar.h"

/* Down a column: its top, the gap's top, the gap's bottom, its bottom. */
#define CTAG_N_ENDS 4
/* Each end is measured on two lines, this share of the width left and right of the middle. */
#define CTAG_LINE_OFFSET 0.24

typedef struct {
  CtagBar bar;     /* the long quadrilateral at first; the whole column once `whole` */
  Vec2 right;      /* unit, toward the next column if `bar.down` points down the print */
  gboolean whole;  /* FALSE for a bare bar, whose gap was not made out; the rest is then unset */
  gboolean cut[2]; /* the top or bottom is outside the frame, and inferred from the gap */
  /* In px from the bar's centre, x along `right` and y along `bar.down`: */
  gdouble middle[3], width[2]; /* polynomials in y */
  gdouble end[2][CTAG_N_ENDS]; /* y on the left and right line */
  gdouble variance[2][CTAG_N_ENDS];
  gdouble line_gap; /* between what the two lines see, in widths */
  gdouble end_blur;
  gdouble side_blur[2], side_paper[2]; /* left and right, px and grey levels */
  gboolean mended;                     /* one side was lost in glare, and is inferred */
  gboolean past_glare;                 /* it was reached by a step over a highlight */
  gboolean past_seam; /* it and the trace before it have bare paper for more than a column between
                         them */
  gboolean clipped;   /* the lighter of ink and paper is overexposed */
} CtagTracedColumn;

/* Looks for the gap and the short quadrilateral beyond a long one. Gives the rough y of the ends.
 */
gboolean ctag_trace_find_ends(CtagTracer *tracer, CtagTracedColumn *trace,
                              gdouble ends[CTAG_N_ENDS]);

/* The same for a bar that is broken or unevenly lit, from the whole column `beside` it. */
gboolean ctag_trace_guess_ends(CtagTracer *tracer, CtagTracedColumn *trace, const CtagBar *beside,
                               gdouble ends[CTAG_N_ENDS]);

/* Finds the rest of the column whose long quadrilateral is `trace->bar`, measures its sides and
 * ends to a fraction of a pixel, and sets `whole` if that works. `beside`, if not NULL, says where
 * they should be. */
void ctag_trace_complete(CtagTracer *tracer, CtagTracedColumn *trace,
                         const CtagTracedColumn *beside);

/* Whole, and not cut by the frame. */
static inline gboolean ctag_trace_is_complete(const CtagTracedColumn *trace)
{
  return trace->whole && !trace->cut[0] && !trace->cut[1];
}

/* A trace can also stand for a column that glare hides. Only its rough centre and width are set. */
static inline gboolean ctag_trace_is_hidden(const CtagTracedColumn *trace)
{
  return trace->bar.length == 0;
}

/* Measures a whole trace again, as exactly as the image allows, for its corners' sake. */
void ctag_trace_polish(CtagLuma *luma, CtagTracedColumn *trace);

/* The widest whole one, or NULL. */
const CtagTracedColumn *ctag_widest_trace(const CtagTracedColumn *traces, guint n);

/* The point at `y`, `across` widths right of the middle. */
Vec2 ctag_trace_point(const CtagTracedColumn *trace, gdouble across, gdouble y);

/* How far an end drops from the left side to the right, px. */
static inline gdouble ctag_trace_end_drop(const CtagTracedColumn *trace, guint end)
{
  return (trace->end[1][end] - trace->end[0][end]) / trace->line_gap;
}

/* The corners, with ink that spreads by `bias` px taken back. */
void ctag_trace_corners(const CtagTracedColumn *trace, gdouble bias, Vec2 corners[8]);

/* Blur mixes in the middle of a thin bar, so the two lines see places nearer each other than they
 * are. Gives that distance, in widths. */
gdouble ctag_effective_line_gap(gdouble width, gdouble blur);
