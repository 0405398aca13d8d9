/* What one column adds to one row of a patch: for how much of the exposure each sample saw its ink,
 * and how that changes with each of its edges. */
#pragma once

#include "detect/smear/figure.h"

typedef struct {
  guint index; /* 0 and 1 are the sides, and the ends follow */
  CtagCrossing crossing;
  gfloat variance_by_defocus, variance_by_sweep; /* of its blur within one slice */
  /* The slopes of the cover by the crossing's place, by how far apart its slices lie, and by that
   * variance: */
  CtagPatchRow by_at, by_sweep, by_variance;
} CtagStrokeEdge;

#define CTAG_FIRST_STROKE_END 2

typedef struct {
  guint first, last; /* the vectors that are set */
  CtagPatchRow cover;
  CtagPatchRow lean; /* the cover, each moment weighted by how far across the ink had then moved */
  guint n_edges;
  CtagStrokeEdge edges[6];
} CtagStroke;

/* Paints what lies within the vectors from `first` to before `last`. FALSE when that is nothing. */
gboolean ctag_stroke_paint(CtagStroke *stroke, const CtagFigure *figure,
                           const CtagFigureColumn *column, guint y, guint first, guint last);

/* The cover of all columns together. */
void ctag_figure_cover(const CtagFigure *figure, guint y, guint first, guint last,
                       CtagPatchRow *cover);
