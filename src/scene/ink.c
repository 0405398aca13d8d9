/* How much of a patch of the surface the bars cover, measured exactly. */
#include "scene/surface.h"

#include "tag/pattern.h"

/* Ink widths into the print at which its own beginning, come round again, covers it. */
static gdouble covered_from(const CtagSceneSurface *surface)
{
  return surface->tag->flat ? G_MAXDOUBLE : surface->girth * surface->print_across.x;
}

gboolean ctag_scene_surface_column_is_tucked(const CtagSceneSurface *surface, guint column)
{
  return CTAG_COLUMN_PITCH * column + 1 > covered_from(surface);
}

/* A quadrilateral gains at most one vertex from each of four cuts. */
typedef struct {
  Vec2 vertex[8];
  guint n;
} Polygon;

/* Keeps the part where normal . p <= limit. */
static void cut(Polygon *polygon, Vec2 normal, gdouble limit)
{
  gdouble beyond[G_N_ELEMENTS(polygon->vertex)];
  guint n_beyond = 0;
  for (guint i = 0; i < polygon->n; i++) {
    beyond[i] = vec2_dot(normal, polygon->vertex[i]) - limit;
    n_beyond += beyond[i] > 0;
  }
  if (n_beyond == polygon->n)
    polygon->n = 0;
  if (n_beyond == 0 || polygon->n == 0)
    return;
  Polygon whole = *polygon;
  polygon->n = 0;
  for (guint i = 0, last = whole.n - 1; i < whole.n; last = i++) {
    if ((beyond[i] > 0) != (beyond[last] > 0) && polygon->n < G_N_ELEMENTS(whole.vertex))
      polygon->vertex[polygon->n++] =
          vec2_lerp(whole.vertex[last], whole.vertex[i], beyond[last] / (beyond[last] - beyond[i]));
    if (beyond[i] <= 0 && polygon->n < G_N_ELEMENTS(whole.vertex))
      polygon->vertex[polygon->n++] = whole.vertex[i];
  }
}

static gdouble twice_area(const Polygon *polygon)
{
  gdouble sum = 0;
  for (guint i = 2; i < polygon->n; i++)
    sum += vec2_cross(vec2_sub(polygon->vertex[i - 1], polygon->vertex[0]),
                      vec2_sub(polygon->vertex[i], polygon->vertex[0]));
  return sum;
}

/* A patch in the print's own units, with its bounds. */
typedef struct {
  Vec2 vertex[4];
  Vec2 low, high;
  gdouble twice_area;
} Patch;

static inline Polygon polygon_of(const Patch *patch)
{
  Polygon polygon;
  polygon.n = G_N_ELEMENTS(patch->vertex);
  memcpy(polygon.vertex, patch->vertex, sizeof patch->vertex);
  return polygon;
}

/* The ink is the column's rectangle less its gap. */
static gdouble ink_in_column(const CtagSceneSurface *surface, const Patch *patch, guint column)
{
  Vec2 spread = surface->ink_spread;
  gdouble start = CTAG_COLUMN_PITCH * column, left = start - spread.x;
  gdouble right = MIN(start + 1 + spread.x, covered_from(surface));
  gdouble top = -spread.y, bottom = 1 + spread.y;
  if (patch->low.x >= right || patch->high.x <= left || patch->high.y <= top ||
      patch->low.y >= bottom)
    return 0;
  guint code = surface->tag->codes[column];
  gdouble slope = ctag_gap_centre[ctag_code_right(code)] - ctag_gap_centre[ctag_code_left(code)];
  gdouble centre = ctag_gap_centre[ctag_code_left(code)] - slope * spread.x;
  gdouble half_gap = CTAG_GAP_HEIGHT / 2;
  if (spread.y != 0)
    half_gap -= copysign(vec2_length(vec2(spread.y, slope * spread.x)), spread.y);
  gdouble rise = slope * (right - left);
  gboolean at_side = patch->low.x < left || patch->high.x > right;
  gboolean at_end = patch->low.y < top || patch->high.y > bottom;
  gboolean at_gap = patch->high.y > centre + MIN(rise, 0) - half_gap &&
                    patch->low.y < centre + MAX(rise, 0) + half_gap;
  if (!at_side && !at_end && !at_gap)
    return patch->twice_area;

  Polygon inked = polygon_of(patch);
  if (patch->low.x < left)
    cut(&inked, vec2(-1, 0), -left);
  if (patch->high.x > right)
    cut(&inked, vec2(1, 0), right);
  if (at_end) {
    cut(&inked, vec2(0, -1), -top);
    cut(&inked, vec2(0, 1), bottom);
  }
  gdouble rectangle = twice_area(&inked);
  if (!at_gap)
    return rectangle;
  cut(&inked, vec2(slope, -1), slope * left - centre + half_gap);
  cut(&inked, vec2(-slope, 1), centre - slope * left + half_gap);
  return rectangle - twice_area(&inked);
}

static gdouble ink_in_cells(const CtagSceneTag *marker, const Patch *patch, guint column)
{
  gdouble n = marker->columns, ink = 0;
  for (guint row = (guint)CLAMP(patch->low.y * n, 0, n); row < n && row < patch->high.y * n;
       row++) {
    if (!marker->cells[row * marker->columns + column])
      continue;
    Polygon inked = polygon_of(patch);
    cut(&inked, vec2(-1, 0), -CTAG_COLUMN_PITCH * column);
    cut(&inked, vec2(1, 0), CTAG_COLUMN_PITCH * (column + 1));
    cut(&inked, vec2(0, -1), -(row / n));
    cut(&inked, vec2(0, 1), (row + 1) / n);
    ink += twice_area(&inked);
  }
  return ink;
}

/* The print may overlap itself, so a place is looked for `lap` further round it too. */
static gdouble ink_on_lap(const CtagSceneSurface *surface, const Vec2 unrolled[4], gdouble lap)
{
  Patch patch = {.low = {INFINITY, INFINITY}, .high = {-INFINITY, -INFINITY}};
  for (guint i = 0; i < 4; i++) {
    Vec2 p = patch.vertex[i] =
        ctag_scene_surface_to_print(surface, vec2(unrolled[i].x + lap, unrolled[i].y));
    patch.low = vec2(MIN(patch.low.x, p.x), MIN(patch.low.y, p.y));
    patch.high = vec2(MAX(patch.high.x, p.x), MAX(patch.high.y, p.y));
  }
  patch.twice_area = vec2_cross(vec2_sub(patch.vertex[2], patch.vertex[0]),
                                vec2_sub(patch.vertex[3], patch.vertex[1]));
  gdouble spread = MAX(surface->ink_spread.x, 0), ink = 0;
  gdouble first = CLAMP((patch.low.x - spread) / CTAG_COLUMN_PITCH, 0, surface->tag->columns);
  for (guint column = (guint)first;
       column < surface->tag->columns && CTAG_COLUMN_PITCH * column < patch.high.x + spread;
       column++)
    ink += surface->tag->cells ? ink_in_cells(surface->tag, &patch, column)
                               : ink_in_column(surface, &patch, column);
  return ink != 0 && patch.twice_area != 0 ? ink / patch.twice_area : 0;
}

gdouble ctag_scene_surface_ink(const CtagSceneSurface *surface, const Vec2 unrolled[4])
{
  gdouble size = 0, ink = 0;
  for (guint i = 1; i < 4; i++)
    size = MAX(size, fabs(unrolled[i].x - unrolled[0].x));
  gint laps = surface->tag->flat ? 0 : 1;
  for (gint k = -laps; k <= laps; k++)
    if (fabs(unrolled[0].x + k * surface->girth - surface->print_centre.x) <
        surface->paper_reach + size)
      ink += ink_on_lap(surface, unrolled, k * surface->girth);
  return CLAMP(ink, 0, 1);
}
