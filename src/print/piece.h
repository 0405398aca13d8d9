/* The paper that is kept of a printed tag, and drawing on it by the tag's own (u, v). */
#pragma once

#include <cairo.h>

#include "print/cutout.h"

/* The straight pieces of an arc once round; they stray from it by under 0.002 mm on an A4 page. */
#define CTAG_ARC_PIECES 720

/* In (u, v). The end at `left`, which is marked A, is glued over the tab, against the seam. That
 * lies in the middle of the white between the last column and the first. */
typedef struct {
  gdouble left, seam, right, top, bottom;
} CtagPiece;

CtagPiece ctag_piece_measure(const CtagCutout *cutout);

/* Adds a closed or open line that is straight in (u, v) between its points. */
void ctag_piece_trace(cairo_t *cr, const CtagCutout *cutout, const Vec2 *points, guint n);

/* Moves the origin to a point of the tag, with y down its bars. Pair it with cairo_restore(). */
void ctag_piece_enter(cairo_t *cr, const CtagCutout *cutout, Vec2 point);
