#include "detect/find/area.h"

/* The profiles that an area may spend on clutter in its first round: a base, and one for so many
 * pixels. More finds tags among more clutter, and takes longer there. Seeds of tags rank high, so
 * nine tags in ten are reached within a hundred profiles. */
#define BASE_WORK 250
#define FINE_PIXELS_PER_WORK 2500
#define COARSE_PIXELS_PER_WORK 1500
#define RELIT_WORK 240
/* A later round may spend so many times as much. */
#define LATER_ROUND 2

CtagArea *ctag_area_new(void)
{
  CtagArea *area = g_new0(CtagArea, 1);
  ctag_groups_init(&area->groups);
  ctag_relit_init(&area->relit);
  area->seeds = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
  return area;
}

void ctag_area_free(gpointer data)
{
  CtagArea *area = data;
  ctag_groups_clear(&area->groups);
  ctag_relit_clear(&area->relit);
  g_array_unref(area->seeds);
  g_free(area);
}

void ctag_area_begin(CtagArea *area, CtagAreaKind kind, CtagBox box, CtagLuma *frame)
{
  area->kind = kind;
  area->box = box;
  area->luma = frame;
  area->effort = (CtagEffort){.thrifty = kind == CTAG_AREA_FINE};
  area->n_listed = 0;
  ctag_groups_empty(&area->groups);
  g_array_set_size(area->seeds, 0);
}

void ctag_area_seed(CtagArea *area, CtagSeeder *seeder)
{
  if (area->kind == CTAG_AREA_RELIT) {
    ctag_relight(&area->relit, area->luma, area->box, ctag_suspect_closing_size(&area->suspect));
    area->luma = &area->relit.luma;
    ctag_suspect_seeds(&area->suspect, area->seeds);
    return;
  }
  ctag_seeder_run(seeder, area->luma, area->box,
                  area->kind == CTAG_AREA_FINE ? CTAG_SCALES_FINE : CTAG_SCALES_COARSE);
  g_array_append_vals(area->seeds, seeder->seeds->data, seeder->seeds->len);
}

static guint allowed_work(const CtagArea *area)
{
  if (area->kind == CTAG_AREA_RELIT)
    return RELIT_WORK;
  return BASE_WORK +
         ctag_box_pixels(area->box) /
             (area->kind == CTAG_AREA_FINE ? FINE_PIXELS_PER_WORK : COARSE_PIXELS_PER_WORK);
}

void ctag_area_avoid(CtagArea *area, const GArray *taken)
{
  for (guint i = 0; i < taken->len; i++) {
    const CtagTaken *place = &g_array_index(taken, CtagTaken, i);
    gdouble reach = 2 * (place->half_length + place->half_width);
    if (place->centre.y + reach > area->box.top && place->centre.y - reach < area->box.bottom &&
        place->centre.x + reach > area->box.left && place->centre.x - reach < area->box.right)
      ctag_taken_map_add(&area->groups.taken, place);
  }
}

void ctag_area_grow(CtagArea *area, const CtagSettings *settings)
{
  area->effort.allowed += allowed_work(area) * (area->effort.allowed ? LATER_ROUND : 1);
  ctag_groups_grow(&area->groups, settings, area->luma, area->seeds, &area->effort);
}
