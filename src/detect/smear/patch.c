#include "detect/smear/patch.h"

/* The most taps across and along a cell. More would lower the noise of very large tags. */
#define MAX_TAPS_ACROSS 4
#define MAX_TAPS_ALONG 8

static void sample_row(CtagLuma *luma, const CtagGrid *grid, guint y, CtagPatchRow *row)
{
  guint across = CLAMP(lround(grid->step.x), 1, MAX_TAPS_ACROSS),
        along = CLAMP(lround(grid->step.y), 1, MAX_TAPS_ALONG);
  guint n = (grid->width * across + CTAG_LANES - 1) / CTAG_LANES * CTAG_LANES;
  gfloat taps[MAX_TAPS_ACROSS * CTAG_PATCH_SIDE];
  ctag_luma_sample(luma, ctag_grid_pixel(grid, vec2(((gdouble)n / across - 1) / 2, y)),
                   vec2_scale(grid->across, grid->step.x / across), (gint)n,
                   vec2_scale(grid->along, grid->step.y / along), (gint)along, taps);
  gdouble margin = MAX(grid->step.x, grid->step.y) / 2;
  gboolean inside = ctag_luma_contains(luma, ctag_grid_pixel(grid, vec2(0, y)), margin) &&
                    ctag_luma_contains(luma, ctag_grid_pixel(grid, vec2(grid->width, y)), margin);
  for (guint x = 0; x < CTAG_PATCH_SIDE; x++) {
    row->at[x] = -1;
    if (x >= grid->width ||
        !(inside || ctag_luma_contains(luma, ctag_grid_pixel(grid, vec2(x, y)), margin)))
      continue;
    gfloat sum = 0;
    for (guint i = 0; i < across; i++)
      sum += taps[x * across + i];
    row->at[x] = (gfloat)ctag_luma_light(luma, sum / (gfloat)across);
  }
}

void ctag_patch_sample(CtagPatch *patch, CtagLuma *luma, const CtagGrid *grid)
{
  patch->grid = *grid;
  for (guint y = 0; y < grid->height; y++)
    sample_row(luma, grid, y, &patch->levels[y]);
}
