/* The part of a frame that may be read, as 8-bit grey: the caller's own pixels where they already
 * are that, otherwise converted block by block on first use, so that a tracked frame converts
 * little. Positions are always the frame's. Any number of threads may read at once. */
#pragma once

#include <cylindertag/detector.h>

#include "detect/image/kernels.h"
#include "math/vector.h"
#include "pose/settings.h"

/* A smaller frame cannot hold a readable tag, px. */
#define CTAG_MIN_IMAGE_SIDE 16

typedef CtagRegion CtagBox;

typedef struct {
  const CtagKernels *kernels;
  CtagBox box;       /* where the plane lies in the frame */
  CtagPlane plane;   /* levels of light, whatever `inverted` says */
  gboolean inverted; /* samples are negatives, so that ink is dark in them */
  gboolean complete; /* nothing is left to convert */
  CtagImage source;  /* cropped to the box */
  gint word_shift;
  guint8 *converted;
  gint *block_states; /* atomic */
  gsize converted_size, n_blocks;
  gint blocks_across;
} CtagLuma;

gboolean ctag_image_check(const CtagImage *image, GError **error);

/* Reads `box` of the frame `image`. Its sides are at least CTAG_MIN_IMAGE_SIDE. */
void ctag_luma_begin(CtagLuma *luma, const CtagImage *image, CtagBox box);
void ctag_luma_clear(CtagLuma *luma);

/* Makes part of the plane valid, and returns its first pixel. */
const guint8 *ctag_luma_require(CtagLuma *luma, CtagBox box);

/* Makes all of it valid, which spares later reads their checks. No other thread may be reading. */
void ctag_luma_complete(CtagLuma *luma);

/* Makes a complete plane one of its own, with no padding, and returns that to be written. The
 * pixels of the plane before stay valid, and may be the same. */
guint8 *ctag_luma_take_over(CtagLuma *luma);

/* Part of one row, converted into `scratch` if need be. */
const guint8 *ctag_luma_row(const CtagLuma *luma, gint y, gint left, gint n, guint8 *scratch);

/* `n` samples `step` apart, each the mean of `rows` taps `row_step` apart, centred on `middle`. */
void ctag_luma_sample(CtagLuma *luma, Vec2 middle, Vec2 step, gint n, Vec2 row_step, gint rows,
                      gfloat *out);

/* The same for eight strips, which it spoils. */
void ctag_luma_sample_lanes(CtagLuma *luma, CtagStrips *strips, gfloat (*out)[CTAG_LANES]);

/* The light that gave a sample's level. */
static inline gdouble ctag_luma_light(const CtagLuma *luma, gdouble level)
{
  return luma->inverted ? G_MAXUINT8 - level : level;
}

/* Whether all within `extent` of a point may be read. FALSE also for NaN. */
static inline gboolean ctag_luma_holds(const CtagLuma *luma, Vec2 point, Vec2 extent)
{
  return point.x >= luma->box.left + extent.x && point.y >= luma->box.top + extent.y &&
         point.x <= luma->box.right - 1 - extent.x && point.y <= luma->box.bottom - 1 - extent.y;
}

static inline gboolean ctag_luma_contains(const CtagLuma *luma, Vec2 point, gdouble margin)
{
  return ctag_luma_holds(luma, point, vec2(margin, margin));
}

/* NaN gives `low`. */
static inline gint ctag_clip_coordinate(gdouble at, gint low, gint high)
{
  return at > low ? (gint)MIN(at, high) : low;
}

static inline CtagBox ctag_luma_clip(const CtagLuma *luma, Vec2 low, Vec2 high)
{
  CtagBox box = luma->box;
  return (CtagBox){.left = ctag_clip_coordinate(low.x, box.left, box.right),
                   .top = ctag_clip_coordinate(low.y, box.top, box.bottom),
                   .right = ctag_clip_coordinate(high.x, box.left, box.right),
                   .bottom = ctag_clip_coordinate(high.y, box.top, box.bottom)};
}

static inline guint ctag_box_pixels(CtagBox box)
{
  return (guint)(box.right - box.left) * (box.bottom - box.top);
}

static inline gboolean ctag_box_can_hold_tag(CtagBox box)
{
  return MIN(box.right - box.left, box.bottom - box.top) >= CTAG_MIN_IMAGE_SIDE;
}

/* The bytes of one pixel that are read. */
guint ctag_pixel_size(CtagPixelFormat format);
