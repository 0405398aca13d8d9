/* The frame as 8-bit grey: the caller's own pixels where they already are that, otherwise converted
 * block by block on first use, so that a tracked frame converts little. */
#pragma once

#include <cylindertag/detector.h>

#include "detect/image/kernels.h"
#include "math/vector.h"

/* A smaller frame cannot hold a readable tag, px. */
#define CTAG_MIN_IMAGE_SIDE 16

typedef struct {
  gint left, top, right, bottom; /* right and bottom are outside */
} CtagBox;

typedef struct {
  const CtagKernels *kernels;
  CtagPlane plane;
  /* While FALSE, reading converts pixels, so only one thread may read. */
  gboolean complete;
  CtagImage source;
  gint word_shift;
  guint8 *converted, *block_done;
  gsize converted_size, block_done_size;
  gint blocks_across;
} CtagLuma;

gboolean ctag_image_check(const CtagImage *image, GError **error);

void ctag_luma_begin(CtagLuma *luma, const CtagImage *image);
void ctag_luma_clear(CtagLuma *luma);

/* Makes part of the plane valid. Threads may do so together for boxes that share no block. */
#define CTAG_LUMA_BLOCK_HEIGHT 16
void ctag_luma_require(CtagLuma *luma, CtagBox box);

/* Part of one row, converted into `scratch` if need be. */
const guint8 *ctag_luma_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *scratch);

/* `n` samples `step` apart, each the mean of `rows` taps `row_step` apart, centred on `middle`. */
void ctag_luma_sample(CtagLuma *luma, Vec2 middle, Vec2 step, gint n, Vec2 row_step, gint rows,
                      gfloat *out);

/* FALSE also for NaN. */
static inline gboolean ctag_luma_contains(const CtagLuma *luma, Vec2 point, gdouble margin)
{
  return point.x >= margin && point.y >= margin && point.x <= luma->plane.width - 1 - margin &&
         point.y <= luma->plane.height - 1 - margin;
}

static inline CtagBox ctag_luma_clip(const CtagLuma *luma, Vec2 low, Vec2 high)
{
  gdouble width = luma->plane.width, height = luma->plane.height;
  return (CtagBox){(gint)fmin(fmax(low.x, 0), width), (gint)fmin(fmax(low.y, 0), height),
                   (gint)fmin(fmax(high.x, 0), width), (gint)fmin(fmax(high.y, 0), height)};
}
