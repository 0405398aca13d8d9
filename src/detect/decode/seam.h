/* The bare paper between the ends of a print that is too small for its object. */
#pragma once

#include "detect/decode/decode.h"
#include "tag/pattern.h"

typedef struct {
  guint position; /* of the trace after it; 0 when there is none */
  gdouble widths; /* by which it is wider than the space between two columns */
} CtagSeam;

CtagSeam ctag_find_seam(const CtagTracedColumn *traces, guint n);

/* Whether the first and last columns of a tag at `place` are those beside the seam. */
gboolean ctag_seam_suits(const CtagSeam *seam, const CtagRunPlace *place, guint columns);

/* The size of the print that leaves such a seam, as a share of the one that would close. */
static inline gdouble ctag_seam_scale(const CtagSeam *seam, guint columns)
{
  return 1 / (1 + seam->widths / (CTAG_COLUMN_PITCH * columns));
}
