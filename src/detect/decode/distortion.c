#include "detect/decode/distortion.h"

#include "math/solver.h"
#include "math/statistics.h"
#include "tag/pattern.h"

/* What is believed beforehand. Wider beliefs suit more pictures, and leave readings vaguer. */
/* The growth of depth. */
#define LEAST_DEPTH (-0.6)
#define GREATEST_DEPTH 1.5
#define DISTANT_DEPTH_SIGMA 0.03
/* A tag seen end-on is taken to be at least this many widths high. */
#define LEAST_ASPECT 12
/* Of the depth that the columns' convergence gives, and of their distance in px. */
#define CONVERGENCE_SIGMA 0.012
#define CONVERGENCE_SIGMA_PX 0.3
/* The ends spread like the sides, in proportion to their blur but by at most this factor. */
#define MAX_SPREAD_RATIO 2
/* They depart from that by so many px, blurs, shares of itself, and smears. A smear is the blur
 * beyond what a lens gives, px. */
#define SPREAD_SIGMA_PX 0.15
#define SPREAD_SIGMA_BLURS 0.3
#define SPREAD_SIGMA_SHARE 0.4
#define SPREAD_SIGMA_SMEARS 1.2
#define LENS_BLUR 1.4
/* One gap's height departs from the others' by this share of the tag's in print, and by these
 * shares of the spread and of the blur, since a smear meets each end at its own angle. */
#define PRINTED_GAP_SIGMA 0.0012
#define UNEVEN_SPREAD 0.8
#define UNEVEN_BLUR 0.4
/* Gamma, and overexposure, eat into a bar's sides by up to so many blurs. What is far beyond that
 * is not the camera's doing, but a print of separate strips. */
#define GAMMA_SPREAD_BLURS 1.5
#define CLIPPED_SPREAD_BLURS 5
/* Only columns with this share of the widest one's width are clear of the outline. */
#define CLEAR_WIDTH 0.53

static gdouble uneven_spread_variance(const CtagTracedColumn *trace,
                                      const CtagDistortion *distortion)
{
  gdouble along = MAX(square(trace->end_blur) - square(LENS_BLUR), 0),
          across = square(trace->bar.blur * ctag_trace_end_drop(trace, 1) / trace->bar.width);
  return (square(UNEVEN_SPREAD * distortion->end_spread) + square(UNEVEN_BLUR) * (along + across)) /
         square(trace->bar.length);
}

/* How far each end moves down the column when the ink spreads by a pixel. */
typedef struct {
  gdouble of_end[CTAG_N_ENDS];
} Spreading;

static Spreading find_spreading(const CtagTracedColumn *trace)
{
  Spreading spreading;
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    spreading.of_end[i] =
        (i % 2 ? 1 : -1) *
        sqrt(1 + MIN(square(ctag_trace_end_drop(trace, i) / trace->bar.width), 9));
  return spreading;
}

/* Where an end crosses one of a trace's two lines. */
typedef struct {
  gdouble height, variance;
  gdouble by_depth, by_spread;
} Crossing;

static inline Crossing find_crossing(const CtagTracedColumn *trace, const Spreading *spreading,
                                     guint line, guint end, const CtagDistortion *distortion)
{
  const gdouble *y = trace->end[line], *variance = trace->variance[line], *move = spreading->of_end;
  gdouble spread = distortion->end_spread, top = y[0] - spread * move[0],
          per_length = 1 / MAX(y[3] - spread * move[3] - top, 1),
          share = (y[end] - spread * move[end] - top) * per_length,
          shrink = 1 / (1 + distortion->depth * (1 - share));
  return (Crossing){.height = share * shrink,
                    .variance = (variance[end] + 2 * square(1 - share) * variance[0] +
                                 2 * square(share) * variance[3]) *
                                square(per_length),
                    .by_depth = -share * (1 - share) * square(shrink),
                    .by_spread = (1 + distortion->depth) * square(shrink) * per_length *
                                 (move[0] - move[end] + share * (move[3] - move[0]))};
}

CtagGapEdge ctag_place_gap_edge(const CtagTracedColumn *trace, guint end,
                                const CtagDistortion *distortion)
{
  Spreading spreading = find_spreading(trace);
  CtagGapEdge edge = {.seen = TRUE, .spread_variance = uneven_spread_variance(trace, distortion)};
  for (guint line = 0; line < 2; line++) {
    Crossing crossing = find_crossing(trace, &spreading, line, end, distortion);
    edge.height[line] = crossing.height;
    edge.variance[line] = crossing.variance;
  }
  return edge;
}

/* A gap's height less the printed one. */
static Crossing gap_error(const CtagTracedColumn *trace, const CtagDistortion *distortion)
{
  Spreading spreading = find_spreading(trace);
  Crossing error = {.height = -CTAG_GAP_HEIGHT,
                    .variance =
                        square(PRINTED_GAP_SIGMA) + uneven_spread_variance(trace, distortion)};
  for (guint i = 0; i < 4; i++) {
    Crossing crossing = find_crossing(trace, &spreading, i / 2, 1 + i % 2, distortion);
    gdouble weight = i % 2 ? 0.5 : -0.5;
    error.height += weight * crossing.height;
    error.variance += square(weight) * crossing.variance;
    error.by_depth += weight * crossing.by_depth;
    error.by_spread += weight * crossing.by_spread;
  }
  return error;
}

/* The cue of the cross-ratio: it holds on any surface, but is noisy. `sigma` is that of the prior's
 * depth and end spread. */
static CtagDistortion fit_gap_heights(const CtagTracedColumn *traces, guint n,
                                      const CtagDistortion *prior, const gdouble sigma[2])
{
  /* A finger can lengthen a gap, so gaps that stay far off are dropped, ever more strictly. */
  static const gdouble stray_error[] = {0.014, 0.007, 0.004};
  CtagDistortion fit = *prior;
  for (guint round = 0; round < G_N_ELEMENTS(stray_error); round++) {
    gdouble storage[CTAG_NORMAL_SIZE(2)], step[2],
        from_prior[2] = {fit.depth, fit.end_spread - prior->end_spread};
    CtagNormal normal = ctag_normal_new(storage, 2);
    for (guint i = 0; i < n; i++) {
      if (!ctag_trace_is_complete(&traces[i]))
        continue;
      Crossing error = gap_error(&traces[i], &fit);
      gdouble trust = ctag_cauchy_weight(
          square(error.height) / (square(stray_error[round]) + 6 * error.variance), 1);
      ctag_normal_add_row(&normal, (gdouble[]){error.by_depth, error.by_spread}, error.height,
                          square(trust) / error.variance);
    }
    ctag_normal_add_blocks(
        &normal,
        &(CtagBlock){
            .name = "distortion", .first = 0, .size = 2, .sigma = sigma, .offset = from_prior},
        1);
    if (!ctag_normal_solve(&normal, step))
      break;
    fit.depth = CLAMP(fit.depth + step[0], LEAST_DEPTH, GREATEST_DEPTH);
    fit.end_spread =
        prior->end_spread + CLAMP(from_prior[1] + step[1], -3 * sigma[1], 3 * sigma[1]);
    ctag_normal_covariance(&normal, 0, 1, &fit.depth_variance);
  }
  return fit;
}

/* The cue of the vanishing point: it is precise, but a cone mimics it, so it counts only as far as
 * it agrees with the other. */
static void add_convergence(const CtagTracedColumn *first, const CtagTracedColumn *last,
                            CtagDistortion *fit)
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

static gboolean is_clear(const CtagTracedColumn *trace, const CtagTracedColumn *widest)
{
  return trace->whole && trace->bar.width > CLEAR_WIDTH * widest->bar.width;
}

/* From the bars' widths against their distances. */
static gdouble find_side_spread(const CtagTracedColumn *traces, guint n,
                                const CtagTracedColumn *widest)
{
  gdouble spreads[CTAG_MAX_COLUMNS];
  guint count = 0;
  for (guint i = 0; i + 1 < n; i++) {
    const CtagBar *a = &traces[i].bar, *b = &traces[i + 1].bar;
    gdouble pitch = fabs(vec2_cross(vec2_sub(b->centre, a->centre), a->down));
    if (is_clear(&traces[i], widest) && is_clear(&traces[i + 1], widest))
      spreads[count++] = ((a->width + b->width) / 2 - pitch / CTAG_COLUMN_PITCH) / 2;
  }
  gdouble spread = ctag_median(spreads, count),
          limit = (widest->clipped ? CLIPPED_SPREAD_BLURS : GAMMA_SPREAD_BLURS) * widest->bar.blur;
  return spread / (1 + square(square(square(spread / limit))));
}

CtagDistortion ctag_find_distortion(const CtagTracedColumn *traces, guint n, gdouble focal_length)
{
  const CtagTracedColumn *widest = ctag_widest_trace(traces, n), *left = widest, *right = widest;
  gdouble smear = 0;
  for (const CtagTracedColumn *trace = traces; trace < traces + n; trace++) {
    if (!is_clear(trace, widest))
      continue;
    left = MIN(left, trace);
    right = MAX(right, trace);
    smear = MAX(smear, trace->end_blur - LENS_BLUR);
  }
  CtagDistortion prior = {.side_spread = find_side_spread(traces, n, widest)};
  prior.end_spread = prior.side_spread * MIN(widest->end_blur / widest->bar.blur, MAX_SPREAD_RATIO);
  /* Depth cannot change by much more than the tag's height. */
  const gdouble sigma[2] = {
      DISTANT_DEPTH_SIGMA +
          MAX(widest->bar.length, LEAST_ASPECT * widest->bar.width) / focal_length,
      SPREAD_SIGMA_PX + SPREAD_SIGMA_BLURS * widest->end_blur +
          SPREAD_SIGMA_SHARE * fabs(prior.end_spread) + SPREAD_SIGMA_SMEARS * smear};
  CtagDistortion fit = fit_gap_heights(traces, n, &prior, sigma);
  if (left != right)
    add_convergence(left, right, &fit);
  return fit;
}
