/* What the image says about a column's code, with its uncertainty. */
#pragma once

#include "detect/find/column.h"

/* Lengths are shares of the tag's height. */
typedef struct {
  gboolean seen;
  gboolean whole;        /* both of the gap's edges were seen, and agree */
  gdouble centre, slope; /* the gap's middle, and its right edge's centre minus its left's */
  gdouble centre_variance, slope_variance;
  gdouble outlier_chance; /* that this is no gap at all, but a finger or a shadow */
} CtagReading;

/* One of the gap's two edges, as heights on the left and right line. */
typedef struct {
  gboolean seen;
  gdouble height[2], variance[2];
  gdouble spread_variance; /* of the gap's height, by ink that spreads alike at both edges */
} CtagGapEdge;

/* `line_gap` is the distance between the lines and `sideways_sigma` the error of where they
 * lie, both in widths. */
CtagReading ctag_reading_from_edges(const CtagGapEdge edges[2], gdouble line_gap,
                                    gdouble sideways_sigma);

/* A column beside the outline is cut short by it and mixed with the background, and one thinner
 * than the blur shows its neighbours' gaps. `facing` is the cosine of its turn away from the
 * camera, and `thinness` the blur over its width. */
void ctag_reading_add_errors(CtagReading *reading, gdouble facing, gdouble thinness);

/* Reads neighbouring traces with no knowledge of the surface. Returns how far the ink spreads, px.
 */
gdouble ctag_read_traces(const CtagTracedColumn *traces, guint n, gdouble focal_length,
                         CtagReading *readings);
