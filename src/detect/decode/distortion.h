/* What a row of traces shows of perspective and of the ink's spread, with no knowledge of the
 * surface. Together they explain why a gap does not look a fifth of its column. */
#pragma once

#include "detect/decode/reading.h"

typedef struct {
  gdouble depth,
      depth_variance; /* the relative growth of depth from a column's top to its bottom */
  gdouble end_spread, side_spread; /* of the ink, px; negative when it is eaten away */
} CtagDistortion;

/* At least one of the traces is whole. */
CtagDistortion ctag_find_distortion(const CtagTracedColumn *traces, guint n, gdouble focal_length);

/* Where on the print the edge of a gap lies. `end` is 1 or 2. */
CtagGapEdge ctag_place_gap_edge(const CtagTracedColumn *trace, guint end,
                                const CtagDistortion *distortion);
