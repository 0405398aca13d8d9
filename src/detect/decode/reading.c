#include "detect/decode/reading.h"

#include "detect/decode/distortion.h"
#include "tag/pattern.h"

/* The errors of a reading, as shares of the tag's height unless said otherwise. Larger ones forgive
 * poor prints, and make a tag need more columns for its name. */
/* What printing and gluing add to any reading. */
#define CENTRE_SIGMA 0.0022
#define SLOPE_SIGMA 0.005
/* A gap whose height is off by more than this, and than its noise, is partly something else. */
#define GAP_HEIGHT_SIGMA 0.008
/* Of a height that is inferred from the gap. */
#define CUT_HEIGHT_SIGMA 0.035
/* As shares of the slope: on any bar, and on one so thin that blur flattens it entirely. */
#define SLOPE_SCALE_SIGMA 0.04
#define FLATTENED_SLOPE_SIGMA 0.3
/* Added at the outline, and on a bar that is no wider than its blur. */
#define OUTLINE_CENTRE_SIGMA 0.004
#define OUTLINE_SLOPE_SIGMA 0.012
#define THIN_CENTRE_SIGMA 0.05
#define THIN_SLOPE_SIGMA 0.5
/* Of the place across a trace where its gap is read: in widths, in widths when it is turned fully
 * away, and in px. */
#define SIDEWAYS_SIGMA 0.02
#define TURNED_SIDEWAYS_SIGMA 0.1
#define SIDEWAYS_SIGMA_PX 0.15

/* The chance that a reading is not of a gap at all. More forgives fingers and shadows; less lets
 * one column refute a wrong name. */
#define WHOLE_GAP_OUTLIER_CHANCE 0.001
#define ONE_EDGE_OUTLIER_CHANCE 0.06
#define MAX_OUTLIER_CHANCE 0.5
/* Cosines of a column's turn at which the outline starts to matter, and at which it takes over. */
#define CLEAR_FACING 0.55
#define LOST_FACING 0.22
/* Merged with a dark background, the outermost column can seem to face this much more. */
#define OUTERMOST_FACING 0.12
/* The blur, in widths, at which a column shows its neighbours' gaps as much as its own. */
#define LOST_THINNESS 0.42

CtagReading ctag_reading_from_edges(const CtagGapEdge edges[2], gdouble line_gap,
                                    gdouble sideways_sigma)
{
  gdouble centres[2] = {0}, slopes[2] = {0}, variance = 0;
  guint n = 0;
  for (guint i = 0; i < 2; i++) {
    if (!edges[i].seen)
      continue;
    centres[n] =
        (edges[i].height[0] + edges[i].height[1] + (i ? -CTAG_GAP_HEIGHT : CTAG_GAP_HEIGHT)) / 2;
    slopes[n++] = (edges[i].height[1] - edges[i].height[0]) / line_gap;
    variance += edges[i].variance[0] + edges[i].variance[1];
  }
  if (n == 0)
    return (CtagReading){0};
  CtagReading reading = {.seen = TRUE,
                         .centre = (centres[0] + centres[1]) / n,
                         .slope = (slopes[0] + slopes[1]) / n,
                         .centre_variance = variance / square(2 * n) + square(CENTRE_SIGMA * 2 / n),
                         .slope_variance =
                             variance / square(n * line_gap) + square(SLOPE_SIGMA * 2 / n),
                         .outlier_chance = ONE_EDGE_OUTLIER_CHANCE};
  if (n == 2) {
    gdouble height_error = centres[1] - centres[0], slope_error = slopes[1] - slopes[0];
    gdouble chi2 = square(height_error) / (4 * reading.centre_variance + square(GAP_HEIGHT_SIGMA) +
                                           edges[0].spread_variance) +
                   square(slope_error) / (8 * reading.slope_variance);
    reading.centre_variance += square(height_error / 4);
    reading.slope_variance += square(slope_error / 3);
    reading.outlier_chance =
        MIN(WHOLE_GAP_OUTLIER_CHANCE * exp(MIN(chi2 / 2, 10)), MAX_OUTLIER_CHANCE);
    reading.whole = reading.outlier_chance < ONE_EDGE_OUTLIER_CHANCE;
  }
  /* Thin bars flatten slopes, by a factor that is itself only estimated. */
  gdouble flattening = 1 - line_gap / (2 * CTAG_LINE_OFFSET);
  reading.centre_variance += square(reading.slope * sideways_sigma);
  reading.slope_variance +=
      square(reading.slope * (SLOPE_SCALE_SIGMA + FLATTENED_SLOPE_SIGMA * flattening));
  return reading;
}

void ctag_reading_add_errors(CtagReading *reading, gdouble facing, gdouble thinness)
{
  gdouble nearness = CLAMP((CLEAR_FACING - facing) / (CLEAR_FACING - LOST_FACING), 0, 1);
  gdouble leak = square(square(MIN(thinness, 1)));
  reading->outlier_chance =
      MAX(reading->outlier_chance,
          MAX_OUTLIER_CHANCE *
              MAX(square(square(nearness)), MIN(square(leak / square(square(LOST_THINNESS))), 1)));
  reading->slope_variance +=
      square(OUTLINE_SLOPE_SIGMA * nearness) + square(THIN_SLOPE_SIGMA * leak);
  reading->centre_variance +=
      square(OUTLINE_CENTRE_SIGMA * nearness) + square(THIN_CENTRE_SIGMA * leak);
}

static gdouble printed_width(const CtagTracedColumn *trace, const CtagDistortion *distortion)
{
  return MAX(trace->bar.width - 2 * distortion->side_spread, trace->bar.width / 2);
}

static CtagReading read_trace(const CtagTracedColumn *trace, const CtagTracedColumn *widest,
                              gboolean outermost, const CtagDistortion *distortion)
{
  CtagGapEdge edges[2] = {ctag_place_gap_edge(trace, 1, distortion),
                          ctag_place_gap_edge(trace, 2, distortion)};
  gdouble width = printed_width(trace, distortion),
          facing = width / printed_width(widest, distortion);
  /* On a column that turns away, the middle in the image is not the middle of the print. */
  gdouble sideways =
      SIDEWAYS_SIGMA + TURNED_SIDEWAYS_SIGMA * (1 - facing) + SIDEWAYS_SIGMA_PX / trace->bar.width;
  CtagReading reading =
      ctag_reading_from_edges(edges, trace->line_gap * trace->bar.width / width, sideways);
  reading.centre_variance +=
      distortion->depth_variance * square(reading.centre * (1 - reading.centre));
  ctag_reading_add_errors(&reading, facing - (outermost ? OUTERMOST_FACING : 0),
                          widest->bar.blur / width);
  if (!ctag_trace_is_complete(trace)) {
    reading.centre_variance +=
        square(CUT_HEIGHT_SIGMA * (trace->cut[0] ? 1 - reading.centre : reading.centre));
    reading.outlier_chance = MAX(reading.outlier_chance, ONE_EDGE_OUTLIER_CHANCE / 4);
  }
  return reading;
}

gdouble ctag_read_traces(const CtagTracedColumn *traces, guint n, gdouble focal_length,
                         CtagReading *readings)
{
  guint first = n, last = 0;
  for (guint i = 0; i < n; i++) {
    readings[i] = (CtagReading){0};
    first = traces[i].whole ? MIN(first, i) : first;
    last = traces[i].whole ? i : last;
  }
  if (first == n)
    return 0;
  CtagDistortion distortion = ctag_find_distortion(traces, n, focal_length);
  const CtagTracedColumn *widest = ctag_widest_trace(traces, n);
  for (guint i = first; i <= last; i++)
    if (traces[i].whole)
      readings[i] = read_trace(&traces[i], widest, i == first || i == last, &distortion);
  return distortion.end_spread;
}
