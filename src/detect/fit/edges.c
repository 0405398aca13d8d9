/* Measures the edges that were planned. */
#include "detect/fit/edges.h"

#include "math/statistics.h"

/* An edge with less than this share of the tag's usual contrast is a finger's, or noise. */
#define MIN_RELATIVE_CONTRAST 0.3
/* Edges share errors that their own profiles do not show: at least this many px, this share of the
 * blur where the next edge is close enough to mingle, and this share of what the samples' spacing
 * exceeds the blur by. */
#define EDGE_SIGMA 0.005
#define CROWDED_SIGMA 0.25
#define COARSE_SIGMA 0.25
/* Only columns of this share of the widest one's width tell the blur. */
#define BLUR_WIDTH_SHARE 0.7
/* The paper between two bars shows its full level from this many blurs of width on. */
#define CLEAR_SPACE_BLURS 5
/* How far in widths the levels of other edges count toward an edge's shading. */
#define SHADING_RADIUS 0.8
#define SHADING_STIFFNESS 0.02
/* A side's paper is measured about this many blurs outside the ink. */
#define PAPER_BLURS 2.2
/* The correction for shading is good to about this share of itself. */
#define SHADING_DOUBT 0.3
/* A highlight moves the edges beside it by about this many blurs. */
#define GLARE_SIGMA 0.3
#define SURELY_CLIPPED_LEVEL 248
/* A profile that misfits by this many times the usual is no plain edge. */
#define MISSHAPEN_NOISES 2

void ctag_edges_reserve(CtagEdges *edges, guint room)
{
  if (room <= edges->constraints.room)
    return;
  ctag_constraints_reserve(&edges->constraints, room);
  edges->probes = g_renew(CtagProbe, edges->probes, room);
  edges->sites = g_renew(CtagSite, edges->sites, room);
  edges->scratch = g_renew(gdouble, edges->scratch, room);
}

void ctag_edges_clear(CtagEdges *edges)
{
  ctag_constraints_clear(&edges->constraints);
  g_free(edges->probes);
  g_free(edges->sites);
  g_free(edges->scratch);
}

static gdouble usual_contrast(const CtagEdges *edges)
{
  guint n = 0;
  for (guint i = 0; i < edges->constraints.n; i++)
    if (edges->probes[i].found)
      edges->scratch[n++] = edges->probes[i].contrast;
  return ctag_median(edges->scratch, n);
}

static void keep_found(CtagEdges *edges, gdouble least_contrast)
{
  guint kept = 0;
  for (guint i = 0; i < edges->constraints.n; i++) {
    if (!edges->probes[i].found || edges->probes[i].contrast < least_contrast)
      continue;
    if (kept < i) {
      edges->probes[kept] = edges->probes[i];
      edges->sites[kept] = edges->sites[i];
      edges->constraints.items[kept] = edges->constraints.items[i];
    }
    kept++;
  }
  edges->constraints.n = kept;
}

static gdouble usual_noise(const CtagEdges *edges)
{
  for (guint i = 0; i < edges->constraints.n; i++)
    edges->scratch[i] = edges->probes[i].misfit * sqrt(edges->probes[i].rows);
  return ctag_median(edges->scratch, edges->constraints.n);
}

static void complete_constraints(CtagEdges *edges, gdouble noise)
{
  for (guint i = 0; i < edges->constraints.n; i++) {
    const CtagProbe *probe = &edges->probes[i];
    CtagConstraint *constraint = &edges->constraints.items[i];
    gdouble room = MIN(probe->ink, probe->space) / probe->blur;
    gdouble shared = square(EDGE_SIGMA) +
                     square(CROWDED_SIGMA * probe->blur / (1 + square(square(room / 2)))) +
                     square(COARSE_SIGMA * MAX(probe->spacing - probe->blur, 0));
    gdouble across2 = square(vec2_dot(probe->outward, constraint->normal));
    edges->sites[i].shared = shared;
    edges->sites[i].variance =
        ctag_probe_variance(probe, noise / sqrt(probe->rows)) * across2 + shared;
    constraint->pixel = vec2_add(constraint->pixel, probe->at);
  }
}

/* Of the sides, or of the tops and bottoms; `expected` stands when too few tell. */
static gdouble usual_blur(const CtagEdges *edges, const CtagLayout *layout, gboolean of_sides,
                          gdouble expected)
{
  guint n = 0;
  for (guint i = 0; i < edges->constraints.n; i++) {
    const CtagProbe *probe = &edges->probes[i];
    const CtagSite *site = &edges->sites[i];
    gboolean wanted = of_sides
                          ? site->edge < CTAG_FIRST_END_EDGE
                          : site->edge == CTAG_FIRST_END_EDGE || site->edge == CTAG_N_EDGES - 1;
    /* Samples too far apart to resolve the edge only bound its blur. */
    if (wanted && layout->columns[site->column].width > BLUR_WIDTH_SHARE * layout->bar_width)
      edges->scratch[n++] =
          ctag_probe_resolves_blur(probe) ? probe->blur : MIN(probe->blur, expected);
  }
  return n >= 2 ? ctag_median(edges->scratch, n) : expected;
}

/* The contrast at each side of each column. */
typedef struct {
  gdouble contrast, weight;
} SideLevels[CTAG_MAX_COLUMNS][2];

static void gather_levels(const CtagEdges *edges, guint n_columns, SideLevels levels)
{
  memset(levels, 0, n_columns * sizeof *levels);
  for (guint i = 0; i < edges->constraints.n; i++) {
    const CtagProbe *probe = &edges->probes[i];
    const CtagSite *site = &edges->sites[i];
    if (site->edge >= CTAG_FIRST_END_EDGE)
      continue;
    guint column = site->column, side = site->edge % 2;
    /* The white of a thin space is never reached, only inferred. */
    gdouble weight =
        square(square(MIN(probe->space / (CLEAR_SPACE_BLURS * probe->blur), 1))) + 1e-9;
    levels[column][side].weight += weight;
    levels[column][side].contrast +=
        (probe->contrast - levels[column][side].contrast) * weight / levels[column][side].weight;
  }
}

/* How much the contrast grows for each width to the right. */
static gdouble contrast_slope(const CtagAim *aim, SideLevels levels, gdouble blur, guint column,
                              guint own_side)
{
  guint n = aim->placement->surface->n_columns;
  CtagLineFit line = {0};
  for (gint step = -2; step <= 2; step++) {
    gint ahead = (gint)own_side + step + 2, side = ahead % 2, columns = ahead / 2 - 1;
    guint other = (column + n + columns) % n;
    if (!aim->layout->columns[other].visible)
      continue;
    gdouble distance = CTAG_COLUMN_PITCH * columns + side - own_side;
    gdouble offset = (side ? 1 : -1) * MIN(PAPER_BLURS * blur / aim->layout->columns[other].width,
                                           (CTAG_COLUMN_PITCH - 1) / 2);
    ctag_line_fit_add(&line, distance + offset, levels[other][side].contrast,
                      levels[other][side].weight / square(1 + square(distance / SHADING_RADIUS)));
  }
  return ctag_line_fit_slope(&line, SHADING_STIFFNESS);
}

/* Light that fades round the object moves every side toward the light; this moves them back. */
static void undo_shading(const CtagAim *aim, gdouble blur, CtagEdges *edges)
{
  guint n_columns = aim->placement->surface->n_columns;
  SideLevels levels;
  gdouble slopes[CTAG_MAX_COLUMNS][2] = {0};
  gather_levels(edges, n_columns, levels);
  for (guint i = 0; i < 2 * n_columns; i++)
    if (aim->layout->columns[i / 2].visible)
      slopes[i / 2][i % 2] = contrast_slope(aim, levels, blur, i / 2, i % 2);
  for (guint i = 0; i < edges->constraints.n; i++) {
    const CtagProbe *probe = &edges->probes[i];
    CtagSite *site = &edges->sites[i];
    if (site->edge >= CTAG_FIRST_END_EDGE)
      continue;
    gdouble growth = slopes[site->column][site->edge % 2] * site->per_width / probe->contrast;
    gdouble error = CLAMP(probe->shading * growth, -probe->blur / 2, probe->blur / 2);
    CtagConstraint *constraint = &edges->constraints.items[i];
    constraint->pixel = vec2_step(constraint->pixel, probe->outward, -error);
    site->shared += square(SHADING_DOUBT * error);
    site->variance += square(SHADING_DOUBT * error);
  }
}

/* Paper at the top of video range may as well be plain white paper in full range. If it is
 * clipped, its edge has changed shape. */
static gboolean is_clipped(const CtagLuma *luma, const CtagProbe *probe, gdouble noise)
{
  gdouble level = ctag_luma_light(luma, probe->dark + (luma->inverted ? 0 : probe->contrast));
  return level > SURELY_CLIPPED_LEVEL ||
         (level > CTAG_CLIPPED_LEVEL &&
          probe->misfit * sqrt(probe->rows) > MISSHAPEN_NOISES * noise);
}

/* Overexposure eats into all edges alike, which the fit allows for. A highlight clips only some of
 * the paper, and eats into single edges. */
static void doubt_glare(const CtagLuma *luma, gdouble noise, CtagEdges *edges)
{
  guint n = edges->constraints.n, n_clear = 0;
  for (guint i = 0; i < n; i++)
    n_clear += !is_clipped(luma, &edges->probes[i], noise);
  for (guint i = 0; i < n && n_clear < n; i++)
    if (is_clipped(luma, &edges->probes[i], noise))
      edges->sites[i].variance += square(GLARE_SIGMA * edges->probes[i].blur * n_clear / n);
}

CtagLook ctag_measure_edges(const CtagAim *aim, CtagEdges *edges)
{
  gboolean dense = edges->pass == CTAG_PASS_DENSE;
  (dense ? ctag_probes_refine : ctag_probes_measure)(aim->luma, edges->probes,
                                                     edges->constraints.n);
  CtagLook look = {.contrast = usual_contrast(edges)};
  keep_found(edges, MIN_RELATIVE_CONTRAST * look.contrast);
  look.noise = usual_noise(edges);
  look.side_blur = usual_blur(edges, aim->layout, TRUE, aim->look->side_blur);
  look.end_blur = usual_blur(edges, aim->layout, FALSE, aim->look->end_blur);
  complete_constraints(edges, look.noise);
  doubt_glare(aim->luma, look.noise, edges);
  if (dense)
    undo_shading(aim, look.side_blur, edges);
  return look;
}
