#include "detect/find/column.h"

#include "detect/image/probe.h"
#include "math/solver.h"
#include "math/statistics.h"
#include "tag/pattern.h"

/* The sides are probed at up to so many stations, a third of them on the short quadrilateral. */
#define MAX_STATIONS 6
/* They keep this share of the height from any end, and this much more from a sloped one. */
#define END_ZONE 0.02
#define SLOPE_ZONE 0.055
/* Thinner bars than this, px, are averaged along their sides however strong their contrast. */
#define THIN_WIDTH 6
/* How much of the next column's ink a side's probe expects, since there may be none. */
#define NEIGHBOUR_CHANCE 0.7F

/* What passes for two smooth sides. Letters and leaves are not so even; looser limits admit them,
 * and tighter ones lose creased or partly hidden columns. */
#define MIN_SIDE_SHARE 0.55
/* A probe's scatter, and the distance within which it is on its side: px, widths and blurs. */
#define SIDE_SIGMA_PX 0.1
#define SIDE_SIGMA_WIDTHS 0.01
#define ON_SIDE_PX 0.2
#define ON_SIDE_WIDTHS 0.03
#define ON_SIDE_BLURS 0.1
/* The bend of a bar's middle, as a share of its height, that lenses and paper usually give. It is
 * less in proportion on bars shorter than this, px. */
#define USUAL_BEND 0.012
#define FULLY_BENT_LENGTH 300
/* Beside a column that bends by less than this many widths, fewer stations will do. */
#define STRAIGHT_WIDTHS 0.04
/* The least width, as a share of the one first seen and in px. */
#define MIN_WIDTH_KEPT 0.4
#define MIN_WIDTH 0.5

/* How far an end may be from where the profile along the bar put it: heights plus widths. */
#define END_REACH_HEIGHTS 0.04
#define END_REACH_WIDTHS 0.25
/* Ends are at least this share of the height apart. */
#define MIN_END_DISTANCE 0.05

/* What measuring one column costs, in profiles. */
#define MEASURING_WORK 24

/* How closely edges are probed. More taps cost time and lower the noise. */
typedef enum { ROUGH, CLOSE, EXACT } Precision;

static const struct {
  guint stations;
  gint side_rows;
  gdouble side_span;  /* at most, px */
  gdouble side_reach; /* widths */
  gint end_rows;
  gdouble end_span; /* as a share of the distance between the two lines */
} precisions[] = {[ROUGH] = {4, 2, 8, 0.16, 2, 0.25},
                  [CLOSE] = {6, 2, 8, 0.16, 3, 0.5},
                  [EXACT] = {6, 8, 24, 0.05, 6, 0.5}};

static void measure_probes(CtagLuma *luma, CtagProbe *probes, guint n, Precision precision)
{
  (precision == EXACT ? ctag_probes_zoom : ctag_probes_measure)(luma, probes, n);
}

Vec2 ctag_trace_point(const CtagTracedColumn *trace, gdouble across, gdouble y)
{
  gdouble x = trace->middle[0] + y * (trace->middle[1] + y * trace->middle[2]) +
              across * (trace->width[0] + y * trace->width[1]);
  return vec2_step(vec2_step(trace->bar.centre, trace->bar.down, y), trace->right, x);
}

const CtagTracedColumn *ctag_widest_trace(const CtagTracedColumn *traces, guint n)
{
  const CtagTracedColumn *widest = NULL;
  for (guint i = 0; i < n; i++)
    if (traces[i].whole && (!widest || traces[i].bar.width > widest->bar.width))
      widest = &traces[i];
  return widest;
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
                       Precision precision, CtagProbe *probes)
{
  gdouble height = ends[3] - ends[0], width = trace->bar.width;
  guint long_quad = ends[3] - ends[2] > ends[1] - ends[0];
  gint rows = precisions[precision].side_rows;
  if (precision != EXACT && width > THIN_WIDTH)
    rows = MIN(rows, ctag_rows_for(trace->bar.light - trace->bar.dark));
  guint stations = precisions[precision].stations, long_stations = stations - stations / 3;
  for (guint i = 0; i < stations; i++) {
    gboolean on_long = i < long_stations;
    guint quad = on_long ? long_quad : !long_quad,
          count = on_long ? long_stations : stations - long_stations;
    gdouble margin = END_ZONE * height + trace->bar.blur;
    gdouble from = ends[2 * quad] + margin + (quad ? SLOPE_ZONE * height : 0);
    gdouble to = ends[2 * quad + 1] - margin - (quad ? 0 : SLOPE_ZONE * height);
    gdouble length = (to - from) / count,
            y = from + ((on_long ? i : i - long_stations) + 0.5) * length;
    for (guint side = 0; side < 2; side++)
      probes[2 * i + side] = (CtagProbe){
          .at = ctag_trace_point(trace, side - 0.5, y),
          .outward = vec2_scale(trace->right, side ? 1 : -1),
          .span = vec2_scale(trace->bar.down, CLAMP(length, 1, precisions[precision].side_span)),
          .rows = rows,
          .reach = precisions[precision].side_reach * width + 0.3,
          .ink = width,
          .space = width / 2,
          .next_ink = width,
          .neighbour = NEIGHBOUR_CHANCE,
          .blur = MAX(0.8 * trace->bar.blur, CTAG_MIN_BLUR)};
  }
}

/* Fits the middle and the width to the probes, with a second round that ignores the outliers. */
static gboolean fit_sides(CtagTracedColumn *trace, const CtagProbe *probes, guint n, gdouble height)
{
  enum { UNKNOWNS = 5 };
  const gdouble width = trace->bar.width,
                weight = 1 / square(SIDE_SIGMA_PX + SIDE_SIGMA_WIDTHS * width);
  /* In units of the height: middle (3 terms) and width (2), with what is believed beforehand. */
  const gdouble prior_sigma[UNKNOWNS] = {
      width, width, 4 * USUAL_BEND * height * MIN(1, height / FULLY_BENT_LENGTH), width / 3,
      width / 4};
  const gdouble prior[UNKNOWNS] = {0, 0, 0, width, 0};
  gdouble solution[UNKNOWNS] = {0, 0, trace->middle[2] * height * height, width, 0};
  guint on_line = 0;
  for (guint round = 0; round < 3 && on_line < n; round++) {
    on_line = 0;
    gdouble storage[CTAG_NORMAL_SIZE(UNKNOWNS)], from_prior[UNKNOWNS], step[UNKNOWNS];
    CtagPackedRow rows[2 * MAX_STATIONS];
    guint n_rows = 0;
    for (guint i = 0; i < n; i++) {
      if (!probes[i].found)
        continue;
      Vec2 offset = vec2_sub(probes[i].at, trace->bar.centre);
      gdouble y = vec2_dot(offset, trace->bar.down) / height, side = i % 2 - 0.5;
      gdouble miss = vec2_dot(offset, trace->right) - solution[0] -
                     y * (solution[1] + y * solution[2]) - side * (solution[3] + y * solution[4]);
      on_line += round > 0 &&
                 fabs(miss) < ON_SIDE_PX + ON_SIDE_WIDTHS * width + ON_SIDE_BLURS * probes[i].blur;
      rows[n_rows++] = (CtagPackedRow){
          .slopes = {{1, (gfloat)y, (gfloat)(y * y), (gfloat)side}, {(gfloat)(side * y)}},
          .residual = (gfloat)-miss,
          .weight = (gfloat)(ctag_cauchy_weight(square(miss) * weight, round ? 2 : 8) * weight)};
    }
    CtagNormal normal = ctag_normal_new(storage, UNKNOWNS);
    ctag_normal_add_packed(&normal, rows, n_rows);
    for (guint k = 0; k < UNKNOWNS; k++)
      from_prior[k] = solution[k] - prior[k];
    ctag_normal_add_blocks(&normal,
                           &(CtagBlock){.name = "sides",
                                        .first = 0,
                                        .size = UNKNOWNS,
                                        .sigma = prior_sigma,
                                        .offset = from_prior},
                           1);
    if (!ctag_normal_solve(&normal, step))
      return FALSE;
    for (guint k = 0; k < UNKNOWNS; k++)
      solution[k] += step[k];
  }
  trace->middle[0] = solution[0];
  trace->middle[1] = solution[1] / height;
  trace->middle[2] = solution[2] / square(height);
  trace->width[0] = solution[3];
  trace->width[1] = solution[4] / height;
  return on_line > MIN_SIDE_SHARE * n && solution[3] > MIN_WIDTH_KEPT * width &&
         fabs(solution[4]) < solution[3];
}

static gboolean measure_sides(CtagLuma *luma, CtagTracedColumn *trace,
                              const gdouble ends[CTAG_N_ENDS], Precision precision)
{
  CtagProbe probes[2 * MAX_STATIONS];
  guint n = 2 * precisions[precision].stations;
  plan_sides(trace, ends, precision, probes);
  measure_probes(luma, probes, n, precision);
  gdouble blurs[2 * MAX_STATIONS];
  guint found = 0;
  for (guint side = 0; side < 2; side++) {
    guint first = found;
    gdouble blur = 0, paper = 0;
    for (guint i = side; i < n; i += 2) {
      if (!probes[i].found)
        continue;
      blur += blurs[found++] = probes[i].blur;
      paper += probes[i].dark + probes[i].contrast;
    }
    trace->side_blur[side] = blur / MAX(found - first, 1);
    trace->side_paper[side] = paper / MAX(found - first, 1);
  }
  if (found <= MIN_SIDE_SHARE * n)
    return FALSE;
  /* Samples this far apart only bound a sharp edge's blur. */
  gdouble blur = ctag_median(blurs, found);
  trace->bar.blur = blur > 0.75 * probes[0].spacing ? blur : MAX(blur / 2, MIN(blur, 0.8));
  return fit_sides(trace, probes, n, ends[3] - ends[0]);
}

static gboolean end_is_cut(const CtagTracedColumn *trace, guint end)
{
  return (end == 0 && trace->cut[0]) || (end == 3 && trace->cut[1]);
}

/* Measures the ends near where `trace->end` has them. */
static gboolean measure_ends(CtagLuma *luma, CtagTracedColumn *trace, gdouble reach,
                             Precision precision)
{
  CtagProbe probes[2 * CTAG_N_ENDS];
  for (guint i = 0; i < G_N_ELEMENTS(probes); i++) {
    guint end = i / 2, line = i % 2;
    gdouble drop = trace->end[1][end] - trace->end[0][end];
    Vec2 between_lines = vec2_step(vec2_scale(trace->right, 2 * CTAG_LINE_OFFSET * trace->width[0]),
                                   trace->bar.down, drop);
    probes[i] =
        (CtagProbe){.at = ctag_trace_point(trace, line ? CTAG_LINE_OFFSET : -CTAG_LINE_OFFSET,
                                           trace->end[line][end]),
                    .outward = vec2_scale(trace->bar.down, end % 2 ? 1 : -1),
                    .span = vec2_scale(between_lines, precisions[precision].end_span),
                    .rows = precisions[precision].end_rows,
                    .reach = reach,
                    .ink = CTAG_FAR,
                    .space = CTAG_FAR,
                    .blur = ctag_sloped_blur(trace->end_blur, trace->bar.blur,
                                             drop / (2 * CTAG_LINE_OFFSET), trace->bar.width)};
  }
  measure_probes(luma, probes, G_N_ELEMENTS(probes), precision);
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

static void measure_column(CtagTracer *tracer, CtagTracedColumn *trace,
                           const gdouble ends[CTAG_N_ENDS], Precision side_precision)
{
  tracer->work += MEASURING_WORK;
  if (!measure_sides(tracer->luma, trace, ends, side_precision))
    return;
  memcpy(trace->end[0], ends, sizeof trace->end[0]);
  memcpy(trace->end[1], ends, sizeof trace->end[1]);
  trace->end_blur = trace->bar.blur;
  gdouble height = ends[3] - ends[0],
          reach = END_REACH_HEIGHTS * height + END_REACH_WIDTHS * trace->bar.width;
  if (!measure_ends(tracer->luma, trace, reach, ROUGH))
    return;
  trace->end_blur = MAX(trace->end_blur * (trace->end_blur < 0.2 * reach ? 0.5 : 1), CTAG_MIN_BLUR);
  if (!measure_ends(tracer->luma, trace, reach / 4, CLOSE))
    return;
  if (trace->cut[0] || trace->cut[1])
    infer_cut_end(trace);
  for (guint i = 0; i < 2 * (CTAG_N_ENDS - 1); i++)
    if (trace->end[i % 2][i / 2 + 1] < trace->end[i % 2][i / 2] + MIN_END_DISTANCE * height)
      return;
  recentre(trace);
  trace->whole = trace->bar.width > MIN_WIDTH;
  trace->clipped = ctag_bar_is_clipped(&trace->bar, tracer->luma) ||
                   MAX(trace->side_paper[0], trace->side_paper[1]) > CTAG_CLIPPED_LEVEL;
  trace->line_gap = ctag_effective_line_gap(MAX(trace->bar.width, MIN_WIDTH), trace->bar.blur);
}

static gboolean is_straight(const CtagTracedColumn *trace)
{
  return fabs(trace->middle[2]) * square(trace->bar.length / 2) <
         STRAIGHT_WIDTHS * trace->bar.width;
}

void ctag_trace_complete(CtagTracer *tracer, CtagTracedColumn *trace,
                         const CtagTracedColumn *beside)
{
  gdouble ends[CTAG_N_ENDS];
  trace->right = vec2_scale(vec2_perp(trace->bar.down), tracer->handedness);
  trace->whole = FALSE;
  if (beside ? ctag_trace_guess_ends(tracer, trace, &beside->bar, ends)
             : ctag_trace_find_ends(tracer, trace, ends))
    measure_column(tracer, trace, ends, beside && is_straight(beside) ? ROUGH : CLOSE);
}

void ctag_trace_polish(CtagLuma *luma, CtagTracedColumn *trace)
{
  CtagTracedColumn polished = *trace;
  gdouble ends[CTAG_N_ENDS];
  for (guint i = 0; i < CTAG_N_ENDS; i++)
    ends[i] = (trace->end[0][i] + trace->end[1][i]) / 2;
  if (!trace->whole || trace->mended || !measure_sides(luma, &polished, ends, EXACT) ||
      !measure_ends(luma, &polished, 0.01 * trace->bar.length + 1, EXACT))
    return;
  if (trace->cut[0] || trace->cut[1])
    infer_cut_end(&polished);
  polished.line_gap = ctag_effective_line_gap(MAX(polished.width[0], MIN_WIDTH), polished.bar.blur);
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
