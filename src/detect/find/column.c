#include "detect/find/column.h"

#include "detect/image/probe.h"
#include "math/linear.h"
#include "math/statistics.h"
#include "tag/pattern.h"

#define SIDE_STATIONS 6
#define LONG_STATIONS 4
/* Of the twelve, this many must lie on two smooth lines. Letters and leaves are not so even. */
#define MIN_SIDE_PROBES 7
/* A sloped end takes this share of the height on either side of its middle. */
#define SLOPE_ZONE 0.055
/* The bend of a bar's middle, as a share of its height, that lenses and paper usually give. */
#define USUAL_BEND 0.012
/* What measuring one column costs, in profiles. */
#define MEASURING_WORK 24

Vec2 ctag_trace_point(const CtagTracedColumn *trace, gdouble across, gdouble y)
{
  gdouble x = trace->middle[0] + y * (trace->middle[1] + y * trace->middle[2]) +
              across * (trace->width[0] + y * trace->width[1]);
  return vec2_step(vec2_step(trace->bar.centre, trace->bar.down, y), trace->right, x);
}

gdouble ctag_effective_line_gap(gdouble width, gdouble blur)
{
  /* The centroid of a Gaussian on the line, cut off at the bar's sides. */
  gdouble near = (0.5 - CTAG_LINE_OFFSET) * width / blur,
          far = (0.5 + CTAG_LINE_OFFSET) * width / blur;
  if (near > 3)
    return 2 * CTAG_LINE_OFFSET;
  gdouble pull = (exp(-near * near / 2) - exp(-far * far / 2)) /
                 (sqrt(G_PI / 2) * (erf(near / G_SQRT2) + erf(far / G_SQRT2)));
  return MAX(2 * (CTAG_LINE_OFFSET - pull * blur / width), 0.02);
}

static void plan_sides(const CtagTracedColumn *trace, const gdouble ends[CTAG_N_ENDS],
                       gboolean exact, CtagProbe *probes)
{
  gdouble height = ends[3] - ends[0], width = trace->bar.width;
  guint long_quad = ends[3] - ends[2] > ends[1] - ends[0];
  for (guint i = 0; i < SIDE_STATIONS; i++) {
    gboolean on_long = i < LONG_STATIONS;
    guint quad = on_long ? long_quad : !long_quad,
          count = on_long ? LONG_STATIONS : SIDE_STATIONS - LONG_STATIONS;
    gdouble margin = 0.02 * height + trace->bar.blur;
    gdouble from = ends[2 * quad] + margin + (quad ? SLOPE_ZONE * height : 0);
    gdouble to = ends[2 * quad + 1] - margin - (quad ? 0 : SLOPE_ZONE * height);
    gdouble length = (to - from) / count, y = from + (i % LONG_STATIONS + 0.5) * length;
    for (guint side = 0; side < 2; side++)
      probes[2 * i + side] =
          (CtagProbe){.at = ctag_trace_point(trace, side - 0.5, y),
                      .outward = vec2_scale(trace->right, side ? 1 : -1),
                      .span = vec2_scale(trace->bar.down, CLAMP(length, 1, exact ? 24 : 8)),
                      .rows = exact ? 8 : 2,
                      .reach = (exact ? 0.05 : 0.16) * width + 0.3,
                      .ink = width,
                      .space = width / 2,
                      .next_ink = width,
                      .neighbour = 0.7F,
                      .blur = MAX(0.8 * trace->bar.blur, CTAG_MIN_BLUR)};
  }
}

/* Fits the middle and the width to the probes, with a second round that ignores the strays. */
static gboolean fit_sides(CtagTracedColumn *trace, const CtagProbe *probes, gdouble height)
{
  enum { UNKNOWNS = 5 };
  const gdouble width = trace->bar.width, sigma = 0.1 + 0.01 * width;
  /* In units of the height: middle (3 terms) and width (2), with what is believed beforehand. */
  const gdouble prior_sigma[UNKNOWNS] = {
      width, width, 4 * USUAL_BEND * height * MIN(1, height / 300), width / 3, width / 4};
  const gdouble prior[UNKNOWNS] = {0, 0, 0, width, 0};
  gdouble solution[UNKNOWNS] = {0, 0, trace->middle[2] * height * height, width, 0};
  guint on_line = 0;
  for (guint round = 0; round < 3 && on_line < 2 * SIDE_STATIONS; round++) {
    on_line = 0;
    gdouble a[UNKNOWNS * UNKNOWNS] = {0}, b[UNKNOWNS];
    for (guint k = 0; k < UNKNOWNS; k++) {
      a[k * (UNKNOWNS + 1)] = square(sigma / prior_sigma[k]);
      b[k] = prior[k] * a[k * (UNKNOWNS + 1)];
    }
    for (guint i = 0; i < 2 * SIDE_STATIONS; i++) {
      Vec2 offset = vec2_sub(probes[i].at, trace->bar.centre);
      gdouble y = vec2_dot(offset, trace->bar.down) / height, side = i % 2 - 0.5;
      gdouble x = vec2_dot(offset, trace->right), row[UNKNOWNS] = {1, y, y * y, side, side * y},
              miss = x;
      for (guint k = 0; k < UNKNOWNS; k++)
        miss -= row[k] * solution[k];
      on_line +=
          round > 0 && probes[i].found && fabs(miss) < 0.2 + 0.03 * width + 0.1 * probes[i].blur;
      if (probes[i].found)
        ctag_normal_add(a, b, UNKNOWNS, row, x, 1 / (1 + square(miss / (sigma * (round ? 2 : 8)))));
    }
    if (!ctag_cholesky_factor(a, UNKNOWNS))
      return FALSE;
    ctag_cholesky_solve(a, UNKNOWNS, b);
    memcpy(solution, b, sizeof solution);
  }
  trace->middle[0] = solution[0];
  trace->middle[1] = solution[1] / height;
  trace->middle[2] = solution[2] / square(height);
  trace->width[0] = solution[3];
  trace->width[1] = solution[4] / height;
  return on_line >= MIN_SIDE_PROBES && solution[3] > 0.4 * width && fabs(solution[4]) < solution[3];
}

static gboolean measure_sides(CtagLuma *luma, CtagTracedColumn *trace,
                              const gdouble ends[CTAG_N_ENDS], gboolean exact)
{
  CtagProbe probes[2 * SIDE_STATIONS];
  plan_sides(trace, ends, exact, probes);
  (exact ? ctag_probes_zoom : ctag_probes_measure)(luma, probes, G_N_ELEMENTS(probes));
  gdouble blurs[2 * SIDE_STATIONS];
  guint found = 0;
  for (guint i = 0; i < G_N_ELEMENTS(probes); i++)
    if (probes[i].found)
      blurs[found++] = probes[i].blur;
  if (found < MIN_SIDE_PROBES)
    return FALSE;
  /* Samples this far apart only bound a sharp edge's blur. */
  gdouble blur = ctag_median(blurs, found);
  trace->bar.blur = blur > 0.75 * probes[0].spacing ? blur : MAX(blur / 2, MIN(blur, 0.8));
  return fit_sides(trace, probes, ends[3] - ends[0]);
}

static gboolean end_is_cut(const CtagTracedColumn *trace, guint end)
{
  return (end == 0 && trace->cut[0]) || (end == 3 && trace->cut[1]);
}

typedef enum { ROUGH, CLOSE, EXACT } Care;

/* Measures the ends near where `trace->end` has them. */
static gboolean measure_ends(CtagLuma *luma, CtagTracedColumn *trace, gdouble reach, Care care)
{
  CtagProbe probes[2 * CTAG_N_ENDS];
  for (guint i = 0; i < G_N_ELEMENTS(probes); i++) {
    guint end = i / 2, line = i % 2;
    gdouble drop = trace->end[1][end] - trace->end[0][end], share = care == ROUGH ? 0.25 : 0.5;
    Vec2 between_lines = vec2_step(vec2_scale(trace->right, 2 * CTAG_LINE_OFFSET * trace->width[0]),
                                   trace->bar.down, drop);
    probes[i] =
        (CtagProbe){.at = ctag_trace_point(trace, line ? CTAG_LINE_OFFSET : -CTAG_LINE_OFFSET,
                                           trace->end[line][end]),
                    .outward = vec2_scale(trace->bar.down, end % 2 ? 1 : -1),
                    .span = vec2_scale(between_lines, share),
                    .rows = care == ROUGH   ? 2
                            : care == CLOSE ? 3
                                            : 6,
                    .reach = reach,
                    .ink = CTAG_FAR,
                    .space = CTAG_FAR,
                    .blur = ctag_sloped_blur(trace->end_blur, trace->bar.blur,
                                             drop / (2 * CTAG_LINE_OFFSET), trace->bar.width)};
  }
  (care == EXACT ? ctag_probes_zoom : ctag_probes_measure)(luma, probes, G_N_ELEMENTS(probes));
  gdouble least_blur = INFINITY, lightest_ink = 0, darkest_paper = G_MAXUINT8;
  for (guint i = 0; i < G_N_ELEMENTS(probes); i++) {
    if (end_is_cut(trace, i / 2))
      continue;
    if (!probes[i].found)
      return FALSE;
    trace->end[i % 2][i / 2] = vec2_dot(vec2_sub(probes[i].at, trace->bar.centre), trace->bar.down);
    trace->variance[i % 2][i / 2] = ctag_probe_variance(&probes[i], 0.7 * probes[i].misfit + 1);
    least_blur = MIN(least_blur, probes[i].blur);
    lightest_ink = MAX(lightest_ink, probes[i].dark);
    darkest_paper = MIN(darkest_paper, probes[i].dark + probes[i].contrast);
  }
  trace->end_blur = least_blur;
  return darkest_paper > lightest_ink;
}

/* Places an end that is outside the frame by the gap's length. */
static void infer_cut_end(CtagTracedColumn *trace)
{
  guint lost = trace->cut[0] ? 0 : 3, kept = 3 - lost;
  gdouble gap = (trace->end[0][2] + trace->end[1][2] - trace->end[0][1] - trace->end[1][1]) / 2;
  for (guint line = 0; line < 2; line++) {
    trace->end[line][lost] = trace->end[line][kept] + (lost ? gap : -gap) / CTAG_GAP_HEIGHT;
    trace->variance[line][lost] = trace->variance[line][kept];
  }
}

/* Moves the origin to the middle of the whole column. */
static void recentre(CtagTracedColumn *trace)
{
  gdouble top = (trace->end[0][0] + trace->end[1][0]) / 2,
          bottom = (trace->end[0][3] + trace->end[1][3]) / 2;
  gdouble y = (top + bottom) / 2;
  trace->bar.centre = ctag_trace_point(trace, 0, y);
  trace->bar.length = bottom - top;
  trace->bar.width = trace->width[0] += y * trace->width[1];
  trace->middle[0] = 0;
  trace->middle[1] += 2 * y * trace->middle[2];
  for (guint i = 0; i < 2 * CTAG_N_ENDS; i++)
    trace->end[i % 2][i / 2] -= y;
}

void ctag_trace_measure(CtagTracer *tracer, CtagTracedColumn *trace,
                        const gdouble ends[CTAG_N_ENDS])
{
  tracer->work += MEASURING_WORK;
  if (!measure_sides(tracer->luma, trace, ends, FALSE))
    return;
  memcpy(trace->end[0], ends, sizeof trace->end[0]);
  memcpy(trace->end[1], ends, sizeof trace->end[1]);
  trace->end_blur = trace->bar.blur;
  gdouble height = ends[3] - ends[0], reach = 0.04 * height + 0.25 * trace->bar.width;
  if (!measure_ends(tracer->luma, trace, reach, ROUGH))
    return;
  trace->end_blur = MAX(trace->end_blur * (trace->end_blur < 0.2 * reach ? 0.5 : 1), CTAG_MIN_BLUR);
  if (!measure_ends(tracer->luma, trace, reach / 4, CLOSE))
    return;
  if (trace->cut[0] || trace->cut[1])
    infer_cut_end(trace);
  for (guint i = 0; i < 2 * (CTAG_N_ENDS - 1); i++)
    if (trace->end[i % 2][i / 2 + 1] < trace->end[i % 2][i / 2] + 0.05 * height)
      return;
  recentre(trace);
  trace->whole = trace->bar.width > 0.5;
  trace->line_gap = ctag_effective_line_gap(MAX(trace->bar.width, 0.5), trace->bar.blur);
}

void ctag_trace_polish(CtagLuma *luma, CtagTracedColumn *trace)
{
  CtagTracedColumn polished = *trace;
  gdouble ends[CTAG_N_ENDS];
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    ends[i] = (trace->end[0][i] + trace->end[1][i]) / 2;
  if (!trace->whole || !measure_sides(luma, &polished, ends, TRUE) ||
      !measure_ends(luma, &polished, 0.01 * trace->bar.length + 1, EXACT))
    return;
  if (trace->cut[0] || trace->cut[1])
    infer_cut_end(&polished);
  polished.line_gap = ctag_effective_line_gap(MAX(polished.width[0], 0.5), polished.bar.blur);
  *trace = polished;
}

void ctag_trace_corners(const CtagTracedColumn *trace, gdouble bias, Vec2 corners[8])
{
  static const guint end_of_corner[8] = {0, 0, 1, 1, 3, 3, 2, 2};
  for (guint k = 0; k < 8; k++) {
    guint end = end_of_corner[k];
    gdouble drop = ctag_trace_end_drop(trace, end);
    gdouble across = (ctag_corner_side(k) - 0.5) * (1 - 2 * bias / trace->bar.width);
    gdouble y = (trace->end[0][end] + trace->end[1][end]) / 2 + across * drop;
    y -= (end % 2 ? bias : -bias) * sqrt(1 + square(drop / trace->bar.width));
    corners[k] = ctag_trace_point(trace, across, y);
  }
}
