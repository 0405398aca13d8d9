/* Where a matched patch has each piece of edge, free of the fit's beliefs about pose and print. */
#pragma once

#include "detect/smear/match.h"

/* The sides of a column's two quadrilaterals in halves, and its four ends. */
#define CTAG_PIECES_PER_COLUMN 12

/* In the middle of its row's exposure, this place lay on the line through `pixel`. */
typedef struct {
  guint8 column, edge; /* the edge is numbered as in fit/edges.h */
  gdouble s, v;
  Vec2 pixel, normal; /* the normal points from ink to paper */
  gdouble shift;      /* from the figure along it, px */
  gdouble sweep;      /* along it during the exposure, px */
  gdouble variance;   /* along it, px^2 */
} CtagSmearPiece;

/* `pieces` has room for those of all the figure's columns. Returns their number. */
guint ctag_smear_measure_pieces(const CtagSmearMatch *match, CtagSmearPiece *pieces);
