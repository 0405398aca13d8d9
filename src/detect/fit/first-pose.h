/* First poses, from the outlines of a few columns. */
#pragma once

#include "detect/decode/decode.h"
#include "detect/fit/fitter.h"

/* Places on a tag with their places in the image. */
typedef struct {
  guint n;
  struct {
    guint slot;   /* which column, counted as the image shows them */
    gdouble s, v; /* on that column, the way up that the image suggests */
    Vec2 pixel, down;
    gboolean sideways_only; /* v is a guess */
    gdouble trust;          /* 0 to 1 */
  } marks[4 * CTAG_MAX_COLUMNS];
  gdouble bar_width;
} CtagOutline;

void ctag_outline_from_traces(CtagOutline *outline, const CtagTracedColumn *traces, guint n);

/* The columns that a fitter sees, as its pose places them. */
void ctag_outline_from_fitter(CtagOutline *outline, const CtagFitter *fitter);

/* Whether a pose fits so well that its edges need no search. */
gboolean ctag_outline_is_exact(const CtagOutline *outline, const CtagFit *pose);

/* Poses that put the fitter's shape on the outline when its first slot is at `place`: the best,
 * then the one tilted the other way if that fits nearly as well. Returns their number, which is 0
 * when the shape does not suit the outline at all. */
guint ctag_outline_poses(const CtagOutline *outline, const CtagRunPlace *place, CtagFitter *fitter,
                         CtagFit poses[2]);
