#include "detect/find/taken.h"

#define CELL_PIXELS 128
/* No frame reaches this far. */
#define FAR_PIXELS 1e6

typedef struct {
  guint area, next;
} Link;

CtagTaken ctag_taken_from_column(const CtagColumn *column, gdouble half_width)
{
  const CtagPoint *corners = column->corners;
  Vec2 top = vec2((corners[0].x + corners[1].x) / 2, (corners[0].y + corners[1].y) / 2);
  Vec2 bottom = vec2((corners[4].x + corners[5].x) / 2, (corners[4].y + corners[5].y) / 2);
  return (CtagTaken){.centre = vec2_lerp(top, bottom, 0.5),
                     .down = vec2_unit(vec2_sub(bottom, top)),
                     .half_width = half_width,
                     .half_length = 0.55 * vec2_distance(top, bottom)};
}

void ctag_taken_map_init(CtagTakenMap *map)
{
  *map = (CtagTakenMap){.areas = g_array_new(FALSE, FALSE, sizeof(CtagTaken)),
                        .links = g_array_new(FALSE, FALSE, sizeof(Link))};
}

void ctag_taken_map_clear(CtagTakenMap *map)
{
  g_array_unref(map->areas);
  g_array_unref(map->links);
}

void ctag_taken_map_empty(CtagTakenMap *map)
{
  g_array_set_size(map->areas, 0);
  g_array_set_size(map->links, 0);
  memset(map->first_link, 0, sizeof map->first_link);
}

/* NaN gives 0. */
static guint cell_at(gdouble coordinate)
{
  return coordinate > 0 ? (guint)MIN(coordinate, FAR_PIXELS) / CELL_PIXELS : 0;
}

void ctag_taken_map_add(CtagTakenMap *map, const CtagTaken *area)
{
  Vec2 extent = vec2(fabs(area->down.x) * area->half_length + area->half_width,
                     fabs(area->down.y) * area->half_length + area->half_width);
  guint left = cell_at(area->centre.x - extent.x), top = cell_at(area->centre.y - extent.y);
  guint right = MIN(cell_at(area->centre.x + extent.x), left + CTAG_TAKEN_GRID - 1),
        bottom = MIN(cell_at(area->centre.y + extent.y), top + CTAG_TAKEN_GRID - 1);
  for (guint y = top; y <= bottom; y++) {
    for (guint x = left; x <= right; x++) {
      guint *first = &map->first_link[y % CTAG_TAKEN_GRID][x % CTAG_TAKEN_GRID];
      Link link = {.area = map->areas->len, .next = *first};
      *first = g_array_append_val(map->links, link)->len;
    }
  }
  g_array_append_vals(map->areas, area, 1);
}

gboolean ctag_taken_map_holds(const CtagTakenMap *map, Vec2 point)
{
  guint next =
      map->first_link[cell_at(point.y) % CTAG_TAKEN_GRID][cell_at(point.x) % CTAG_TAKEN_GRID];
  while (next > 0) {
    const Link *link = &g_array_index(map->links, Link, next - 1);
    if (ctag_taken_holds(&g_array_index(map->areas, CtagTaken, link->area), point))
      return TRUE;
    next = link->next;
  }
  return FALSE;
}
