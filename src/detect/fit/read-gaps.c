/* Reads gaps through a pose, which removes perspective and finds those of half-hidden columns. */
#include "detect/fit/fitter.h"

/* Where a gap's upper and lower edge can be, in each half, and by how much that varies on a line.
 */
static const gdouble window_middle[2][2] = {{0.194, 0.394}, {0.606, 0.806}};
#define WINDOW_REACH 0.062
/* Levels further than this share of the contrast from the column's own are not its ink and paper.
 */
#define LEVEL_TOLERANCE 0.33
/* What the pose's own error adds to a height, when the column's ends cannot correct it. */
#define POSE_HEIGHT_SIGMA 0.004

enum { N_PROBES = 2 * CTAG_N_ENDS };

typedef struct {
  const CtagFitter *fitter;
  guint column;
  CtagProbe probes[N_PROBES]; /* 2 * end + line */
  gdouble height[N_PROBES], pixels_per_height[N_PROBES];
  gboolean hidden[N_PROBES];
} Reader;

/* A model's gap corners are the least exact, so heights are measured along the top-to-bottom chord.
 */
static gdouble chord_height(const CtagPlacement *placement, guint index, gdouble s, gdouble v)
{
  const CtagSurfaceColumn *column = &placement->surface->columns[index];
  Vec3 top = ctag_placement_at(placement, index, s, 0).point,
       down = vec3_sub(ctag_placement_at(placement, index, s, 1).point, top);
  return column->known && !ctag_surface_is_wound(placement->surface)
             ? vec3_dot(vec3_sub(ctag_placement_at(placement, index, s, v).point, top), down) /
                   vec3_dot(down, down)
             : v;
}

static gdouble line_place(guint probe)
{
  return 0.5 + (probe % 2 ? CTAG_LINE_OFFSET : -CTAG_LINE_OFFSET);
}

/* `slope` is the edge's drop across the column, in heights. */
static gboolean aim(Reader *reader, guint i, gdouble v, gboolean downward, gdouble reach,
                    gdouble slope)
{
  const CtagFitter *fitter = reader->fitter;
  CtagSurfacePoint surface =
      ctag_placement_at(&fitter->placement, reader->column, line_place(i), v);
  CtagImagePoint image;
  if (!ctag_placement_project(&fitter->placement, &surface, &image))
    return FALSE;
  gdouble height = vec2_length(image.by_v), sign = downward ? 1 : -1;
  reader->height[i] = v;
  reader->hidden[i] = ctag_placement_hides(&fitter->placement, &surface);
  reader->pixels_per_height[i] = sign * height;
  reader->probes[i] = (CtagProbe){
      .at = image.at,
      .outward = vec2_scale(image.by_v, sign / height),
      .span = vec2_scale(vec2_step(image.by_s, image.by_v, slope),
                         0.14 + 0.04 * ctag_look_rows(&fitter->look)),
      .rows = ctag_look_rows(&fitter->look),
      .reach = reach * height + 0.3,
      .ink = CTAG_FAR,
      .space = CTAG_FAR,
      .blur = ctag_sloped_blur(fitter->look.end_blur, fitter->look.side_blur, slope * height,
                               fitter->layout.columns[reader->column].width)};
  return height > 4;
}

static void measure(Reader *reader)
{
  ctag_probes_measure(reader->fitter->luma, reader->probes, N_PROBES);
  for (guint i = 0; i < N_PROBES; i++)
    reader->probes[i].found &= !reader->hidden[i];
}

static gdouble found_height(const Reader *reader, guint i)
{
  return reader->height[i] + reader->probes[i].shift / reader->pixels_per_height[i];
}

static gdouble pair_contrast(const CtagProbe *pair)
{
  return pair[0].found && pair[1].found ? MIN(pair[0].contrast, pair[1].contrast) : 0;
}

/* Looks in all four windows, then aims at the ends and at the half that shows more of a gap. */
static gboolean find_gap(Reader *reader, gboolean present[2])
{
  for (guint i = 0; i < N_PROBES; i++)
    if (!aim(reader, i, window_middle[i / 4][i / 2 % 2], i / 2 % 2 == 0, WINDOW_REACH, 0))
      return FALSE;
  measure(reader);
  const CtagProbe *probes = reader->probes;
  gdouble strength[2];
  for (guint half = 0; half < 2; half++)
    strength[half] =
        square(pair_contrast(probes + 4 * half)) + square(pair_contrast(probes + 4 * half + 2));
  guint first = strength[1] > strength[0] ? 4 : 0;
  gdouble heights[4],
      line_gap = ctag_effective_line_gap(reader->fitter->layout.columns[reader->column].width,
                                         reader->fitter->look.side_blur);
  for (guint i = 0; i < 4; i++)
    heights[i] = found_height(reader, first + i);
  for (guint edge = 0; edge < 2; edge++)
    present[edge] = pair_contrast(probes + first + 2 * edge) > 0;
  if (!present[0] && !present[1])
    return FALSE;

  for (guint i = 0; i < 4; i++) {
    gdouble slope = (heights[i | 1] - heights[i & 2]) / line_gap;
    if (!aim(reader, 2 + i, heights[i], i < 2, 0.012, CLAMP(slope, -0.1, 0.1)))
      return FALSE;
    if (!aim(reader, i < 2 ? i : 4 + i, i >= 2, i >= 2, 0.012, 0))
      return FALSE;
  }
  measure(reader);
  return TRUE;
}

static gboolean has_levels_of(const CtagProbe *probe, const CtagProbe *reference)
{
  gdouble tolerance = LEVEL_TOLERANCE * reference->contrast;
  return probe->found && fabsf(probe->dark - reference->dark) < tolerance &&
         fabsf(probe->dark + probe->contrast - reference->dark - reference->contrast) < tolerance;
}

/* Clears `found` where the levels differ from the clearest end's on the same line. */
static void drop_covered(Reader *reader)
{
  for (guint line = 0; line < 2; line++) {
    CtagProbe reference = {.contrast = MAX(0.35 * reader->fitter->look.contrast, 1)};
    for (guint end = 0; end < CTAG_N_ENDS; end++) {
      const CtagProbe *probe = &reader->probes[2 * end + line];
      if (probe->found && probe->contrast > reference.contrast)
        reference = *probe;
    }
    for (guint end = 0; end < CTAG_N_ENDS; end++) {
      CtagProbe *probe = &reader->probes[2 * end + line];
      probe->found = reference.found && has_levels_of(probe, &reference);
    }
  }
}

/* A probe's height with the ink's spread taken back, and its variance. */
static gdouble true_height(const Reader *reader, guint i, gdouble *variance)
{
  const CtagFitter *fitter = reader->fitter;
  const CtagProbe *probe = &reader->probes[i];
  *variance = ctag_probe_variance(probe, fitter->look.noise / sqrt(probe->rows)) /
              square(reader->pixels_per_height[i]);
  return found_height(reader, i) -
         fitter->fit.values.bias[CTAG_END_BIAS] / reader->pixels_per_height[i];
}

/* Slanted motion blur and errors of the pose move a line's ends just as they move its gap, so the
 * gap is placed between the ends as found. Returns the variance that the lack of ends leaves. */
static gdouble place_edge(const Reader *reader, guint end, CtagGapEdge *edge)
{
  gboolean has_top = pair_contrast(reader->probes) > 0,
           has_bottom = pair_contrast(reader->probes + 6) > 0;
  gdouble lower_share = 0;
  for (guint line = 0; line < 2; line++) {
    gdouble top_variance, bottom_variance;
    gdouble top = true_height(reader, line, &top_variance),
            bottom = true_height(reader, 6 + line, &bottom_variance) - 1;
    gdouble v = chord_height(&reader->fitter->placement, reader->column, line_place(line),
                             true_height(reader, 2 * end + line, &edge->variance[line]));
    lower_share = v;
    gdouble top_share = has_top ? (has_bottom ? 1 - v : 1) : 0,
            bottom_share = has_bottom ? 1 - top_share : 0;
    edge->height[line] = v - top_share * top - bottom_share * bottom;
    if (has_top)
      edge->variance[line] += 2 * square(top_share) * top_variance;
    if (has_bottom)
      edge->variance[line] += 2 * square(bottom_share) * bottom_variance;
  }
  gdouble from_end = has_top && has_bottom ? 0
                     : has_top             ? lower_share
                     : has_bottom          ? 1 - lower_share
                                           : 2;
  return square(POSE_HEIGHT_SIGMA * from_end);
}

static CtagReading read_column(const CtagFitter *fitter, guint column)
{
  const CtagProjectedColumn *projected = &fitter->layout.columns[column];
  Reader reader = {.fitter = fitter, .column = column};
  const guint8 *confirmed = fitter->agreement.confirmed[column];
  gboolean present[2];
  guint sides = confirmed[0] + confirmed[1] + confirmed[2] + confirmed[3];
  guint ends = confirmed[CTAG_FIRST_END_EDGE] + confirmed[CTAG_N_EDGES - 1];
  if (!projected->visible || sides + ends < 1 || !find_gap(&reader, present))
    return (CtagReading){0};
  drop_covered(&reader);

  CtagGapEdge edges[2] = {0};
  gdouble pose_variance = 0;
  for (guint i = 0; i < 2; i++) {
    edges[i].seen = present[i] && pair_contrast(reader.probes + 2 + 2 * i) > 0;
    if (edges[i].seen)
      pose_variance = place_edge(&reader, 1 + i, &edges[i]);
  }
  gdouble thinness = fitter->look.side_blur / projected->width;
  gdouble sideways = 0.01 +
                     (0.05 + fitter->agreement.excess + (sides < 2 ? 0.5 : 0)) / projected->width +
                     0.25 * thinness * (1 - projected->facing);
  CtagReading reading = ctag_reading_from_edges(
      edges, ctag_effective_line_gap(projected->width, fitter->look.side_blur), sideways);
  reading.centre_variance += pose_variance;
  ctag_reading_add_errors(&reading, projected->facing, thinness);
  return reading;
}

void ctag_read_gaps(const CtagFitter *fitter, CtagReading *readings)
{
  for (guint i = 0; i < fitter->placement.surface->n_columns; i++)
    readings[i] = read_column(fitter, i);
}
