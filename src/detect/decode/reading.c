#include "detect/decode/reading.h"

#include "tag/pattern.h"

/* The errors of a reading, as shares of the tag's height unless said otherwise. Larger ones forgive
 * poor prints, and make a tag need more columns for its name. */
/* What printing and gluing add to any reading. */
#define CENTRE_SIGMA 0.0022
#define SLOPE_SIGMA 0.005
#define PRINTED_GAP_SIGMA 0.0012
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
#define DOUBT_OF_WHOLE_GAP 0.001
#define DOUBT_OF_ONE_EDGE 0.06
#define GREATEST_DOUBT 0.5
/* Cosines of a column's turn at which the outline starts to matter, and at which it takes over. */
#define CLEAR_FACING 0.55
#define LOST_FACING 0.22
/* Merged with a dark background, the outermost column can seem to face this much more. */
#define OUTERMOST_FACING 0.12
/* The blur, in widths, at which a column shows its neighbours' gaps as much as its own. */
#define LOST_THINNESS 0.42

/* Perspective, as the relative growth of depth from a column's top to its bottom. */
#define LEAST_DEPTH (-0.6)
#define GREATEST_DEPTH 1.5
#define DISTANT_DEPTH_SIGMA 0.03
/* A tag seen end-on is taken to be at least this many widths high. */
#define LEAST_ASPECT 12
/* Of the depth that the columns' convergence gives, and of their distance in px. */
#define CONVERGENCE_SIGMA 0.012
#define CONVERGENCE_SIGMA_PX 0.3
/* How far ink may seem to spread: in px, and in blurs. */
#define SPREAD_SIGMA_PX 0.15
#define SPREAD_SIGMA_BLURS 0.3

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
                         .doubt = DOUBT_OF_ONE_EDGE};
  if (n == 2) {
    gdouble height_error = centres[1] - centres[0], slope_error = slopes[1] - slopes[0];
    gdouble chi2 = square(height_error) / (4 * reading.centre_variance + square(GAP_HEIGHT_SIGMA)) +
                   square(slope_error) / (8 * reading.slope_variance);
    reading.centre_variance += square(height_error / 4);
    reading.slope_variance += square(slope_error / 3);
    reading.doubt = MIN(DOUBT_OF_WHOLE_GAP * exp(MIN(chi2 / 2, 10)), GREATEST_DOUBT);
    reading.whole = reading.doubt < DOUBT_OF_ONE_EDGE;
  }
  /* Thin bars flatten slopes, by a factor that is itself only estimated. */
  gdouble flattening = 1 - line_gap / (2 * CTAG_LINE_OFFSET);
  reading.centre_variance += square(reading.slope * sideways_sigma);
  reading.slope_variance +=
      square(reading.slope * (SLOPE_SCALE_SIGMA + FLATTENED_SLOPE_SIGMA * flattening));
  return reading;
}

void ctag_reading_add_doubt(CtagReading *reading, gdouble facing, gdouble thinness)
{
  gdouble nearness = CLAMP((CLEAR_FACING - facing) / (CLEAR_FACING - LOST_FACING), 0, 1);
  gdouble leak = square(square(MIN(thinness, 1)));
  reading->doubt = MAX(reading->doubt,
                       GREATEST_DOUBT * MAX(square(square(nearness)),
                                            MIN(square(leak / square(square(LOST_THINNESS))), 1)));
  reading->slope_variance +=
      square(OUTLINE_SLOPE_SIGMA * nearness) + square(THIN_SLOPE_SIGMA * leak);
  reading->centre_variance +=
      square(OUTLINE_CENTRE_SIGMA * nearness) + square(THIN_CENTRE_SIGMA * leak);
}

/* Perspective along the columns, as the relative growth of depth from top to bottom, and the ink's
 * spread in px. Together they explain why a gap does not look a fifth of its column. */
typedef struct {
  gdouble depth, bias;
  gdouble depth_variance;
} Distortion;

static CtagGapEdge place_gap_edge(const CtagTracedColumn *trace, guint end,
                                  const Distortion *distortion)
{
  gdouble spread[CTAG_N_ENDS];
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    spread[i] = (i % 2 ? 1 : -1) * distortion->bias *
                sqrt(1 + MIN(square(ctag_trace_end_drop(trace, i) / trace->bar.width), 9));
  CtagGapEdge edge = {.seen = TRUE};
  for (guint line = 0; line < 2; line++) {
    const gdouble *y = trace->end[line], *variance = trace->variance[line];
    gdouble top = y[0] - spread[0], height = MAX(y[3] - spread[3] - top, 1),
            share = (y[end] - spread[end] - top) / height;
    edge.height[line] = share / (1 + distortion->depth * (1 - share));
    edge.variance[line] =
        (variance[end] + 2 * square(1 - share) * variance[0] + 2 * square(share) * variance[3]) /
        square(height);
  }
  return edge;
}

static gdouble gap_error(const CtagTracedColumn *trace, Distortion distortion, gdouble *variance)
{
  CtagGapEdge upper = place_gap_edge(trace, 1, &distortion),
              lower = place_gap_edge(trace, 2, &distortion);
  if (variance)
    *variance =
        (upper.variance[0] + upper.variance[1] + lower.variance[0] + lower.variance[1]) / 4 +
        square(PRINTED_GAP_SIGMA);
  return (lower.height[0] + lower.height[1] - upper.height[0] - upper.height[1]) / 2 -
         CTAG_GAP_HEIGHT;
}

static gboolean is_complete(const CtagTracedColumn *trace)
{
  return trace->whole && !trace->cut[0] && !trace->cut[1];
}

/* The cue of the cross-ratio: it holds on any surface, but is noisy. */
static Distortion fit_gap_heights(const CtagTracedColumn *traces, guint n, gdouble depth_sigma,
                                  gdouble bias_sigma)
{
  static const gdouble stray_error[] = {0.014, 0.007, 0.004};
  const gdouble nudge = 1e-3;
  Distortion fit = {0};
  for (guint round = 0; round < G_N_ELEMENTS(stray_error); round++) {
    gdouble dd = 1 / square(depth_sigma), db = 0, bb = 1 / square(bias_sigma), d = -dd * fit.depth,
            b = -bb * fit.bias;
    for (guint i = 0; i < n; i++) {
      if (!is_complete(&traces[i]))
        continue;
      gdouble variance, error = gap_error(&traces[i], fit, &variance);
      gdouble by_depth =
          (gap_error(&traces[i], (Distortion){fit.depth + nudge, fit.bias}, NULL) - error) / nudge;
      gdouble by_bias =
          (gap_error(&traces[i], (Distortion){fit.depth, fit.bias + nudge}, NULL) - error) / nudge;
      /* A finger can lengthen a gap, so gaps that stay far off are dropped, ever more strictly. */
      gdouble weight =
          1 / (variance * square(1 + square(error) / (square(stray_error[round]) + 6 * variance)));
      dd += weight * by_depth * by_depth;
      db += weight * by_depth * by_bias;
      bb += weight * by_bias * by_bias;
      d -= weight * by_depth * error;
      b -= weight * by_bias * error;
    }
    gdouble determinant = dd * bb - db * db;
    fit.depth = CLAMP(fit.depth + (bb * d - db * b) / determinant, LEAST_DEPTH, GREATEST_DEPTH);
    fit.bias = CLAMP(fit.bias + (dd * b - db * d) / determinant, -3 * bias_sigma, 3 * bias_sigma);
    fit.depth_variance = bb / determinant;
  }
  return fit;
}

/* The cue of the vanishing point: it is precise, but a cone mimics it, so it counts only as far as
 * it agrees with the other. */
static void add_convergence(const CtagTracedColumn *first, const CtagTracedColumn *last,
                            Distortion *fit)
{
  gdouble height = first->bar.length, apart[2];
  Vec2 from = ctag_trace_point(last, 0, -last->bar.length / 2),
       to = ctag_trace_point(last, 0, last->bar.length / 2);
  Vec2 way = vec2_unit(vec2_sub(to, from));
  for (guint i = 0; i < 2; i++)
    apart[i] =
        fabs(vec2_cross(vec2_sub(ctag_trace_point(first, 0, (i - 0.5) * height), from), way)) +
        1e-3;
  gdouble difference = apart[0] / apart[1] - 1 - fit->depth;
  gdouble variance = square(CONVERGENCE_SIGMA) + square(CONVERGENCE_SIGMA_PX / apart[1]) +
                     MAX(square(difference) - 2 * fit->depth_variance, 0) * 2;
  gdouble gain = fit->depth_variance / (fit->depth_variance + variance);
  fit->depth = CLAMP(fit->depth + gain * difference, LEAST_DEPTH, GREATEST_DEPTH);
  fit->depth_variance *= 1 - gain;
}

gdouble ctag_read_traces(const CtagTracedColumn *traces, guint n, gdouble focal_length,
                         CtagReading *readings)
{
  const CtagTracedColumn *first = NULL, *last = NULL;
  gdouble widest = 0, blur = 0, side_blur = 0;
  for (guint i = 0; i < n; i++) {
    readings[i] = (CtagReading){0};
    if (!traces[i].whole)
      continue;
    last = &traces[i];
    first = first ? first : last;
    if (last->bar.width > widest) {
      widest = last->bar.width;
      blur = last->end_blur;
      side_blur = last->bar.blur;
    }
  }
  if (!first)
    return 0;
  /* Depth cannot change by much more than the tag's height. */
  gdouble depth_sigma =
      DISTANT_DEPTH_SIGMA + MAX(first->bar.length, LEAST_ASPECT * widest) / focal_length;
  Distortion fit =
      fit_gap_heights(traces, n, depth_sigma, SPREAD_SIGMA_PX + SPREAD_SIGMA_BLURS * blur);
  if (first != last)
    add_convergence(first, last, &fit);

  for (guint i = 0; i < n; i++) {
    const CtagTracedColumn *trace = &traces[i];
    if (!trace->whole)
      continue;
    CtagGapEdge edges[2] = {place_gap_edge(trace, 1, &fit), place_gap_edge(trace, 2, &fit)};
    /* On a column that turns away, the middle in the image is not the middle of the print. */
    gdouble sideways = SIDEWAYS_SIGMA + TURNED_SIDEWAYS_SIGMA * (1 - trace->bar.width / widest) +
                       SIDEWAYS_SIGMA_PX / trace->bar.width;
    CtagReading *reading = &readings[i];
    *reading = ctag_reading_from_edges(edges, trace->line_gap, sideways);
    reading->centre_variance +=
        fit.depth_variance * square(reading->centre * (1 - reading->centre));
    gboolean outermost = trace == first || trace == last;
    ctag_reading_add_doubt(reading, trace->bar.width / widest - (outermost ? OUTERMOST_FACING : 0),
                           side_blur / trace->bar.width);
    if (!is_complete(trace)) {
      reading->centre_variance +=
          square(CUT_HEIGHT_SIGMA * (trace->cut[0] ? 1 - reading->centre : reading->centre));
      reading->doubt = MAX(reading->doubt, DOUBT_OF_ONE_EDGE / 4);
    }
  }
  return fit.bias;
}
