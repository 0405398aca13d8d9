/* Dark bars, followed through the grey image with no threshold but their own. */
#pragma once

#include "detect/image/luma.h"

/* A thinner bar is not followed, px. */
#define CTAG_MIN_BAR_WIDTH 1.2
/* Toward the outline each column is thinner than the last, by up to this factor. */
#define CTAG_MAX_WIDTH_RATIO 2.6

typedef struct {
  CtagLuma *luma;
  gdouble handedness; /* -1 in a mirror image, where the next column lies to the left */
  guint endless;      /* bars that ran on past their limit */
  guint work;         /* profiles read so far; bounds the search in clutter */
} CtagTracer;

/* A dark stretch of a profile, with light on both sides. Positions are in samples. */
typedef struct {
  gfloat start, end, dark, light;
} CtagValley;

typedef struct {
  Vec2 centre, down; /* `down` is a unit vector along the bar, either way */
  gdouble width, length;
  gdouble dark, light, blur;
} CtagBar;

/* The rows that a profile must average to lift a contrast, in grey levels, well above a camera's
 * noise. Time goes with the rows. */
static inline gint ctag_rows_for(gdouble contrast)
{
  return contrast > 80 ? 1 : contrast > 40 ? 2 : 3;
}

/* The share of the paper's light that the ink takes. Shadows leave it alone, and fog lowers it for
 * all prints alike. */
static inline gdouble ctag_bar_depth(const CtagBar *bar)
{
  return 1 - bar->dark / MAX(bar->light, 1);
}

/* Beside a tag, bars with less than this share of its depth are wood grain or cloth. Less finds a
 * faded tag beside a fresh one, and spends longer on such textures. */
#define CTAG_LEAST_DEPTH_SHARE 0.2

/* Cameras clip at 255, or at 235 in video range. */
#define CTAG_CLIPPED_LEVEL 233

static inline gboolean ctag_bar_is_clipped(const CtagBar *bar, const CtagLuma *luma)
{
  return ctag_luma_light(luma, luma->inverted ? bar->dark : bar->light) > CTAG_CLIPPED_LEVEL;
}

/* Overexposure eats into bars, so that the spaces between them look up to this many times as wide
 * against them. More follows paler tags, and takes in more clutter where the picture is clipped. */
#define CTAG_CLIPPED_SPACE_GROWTH 2.0

static inline gdouble ctag_bar_space_growth(const CtagBar *bar, const CtagLuma *luma)
{
  return !luma->inverted && bar->light > CTAG_CLIPPED_LEVEL ? CTAG_CLIPPED_SPACE_GROWTH : 1;
}

/* `n` is 4 or more. */
guint ctag_find_valleys(const gfloat *profile, gint n, CtagValley *valleys, guint max_valleys);

/* The standard deviation of the blur of a valley's sides, in samples. */
gdouble ctag_valley_blur(const gfloat *profile, gint n, const CtagValley *valley);

/* The bar at a valley of a profile of `n` samples, `step` apart and centred on `middle`. */
CtagBar ctag_bar_from_valley(const CtagValley *valley, Vec2 middle, Vec2 step, gint n, Vec2 down);

/* Where a profile first passes `level` going from `from` in steps of `step`; -1 if it never does.
 */
gdouble ctag_find_crossing(const gfloat *profile, gint n, gint from, gint step, gdouble level);

/* Measures the cross-section of a bar like `guess` at `guess->centre`. FALSE if there is none. */
gboolean ctag_bar_cut(CtagTracer *tracer, const CtagBar *guess, CtagBar *section);

/* Follows a bar both ways from a cross-section, in strides that start at `stride` px. Its length
 * comes out short by up to a stride at each end. FALSE for a blob, or a line over `max_length`. */
gboolean ctag_bar_follow(CtagTracer *tracer, gdouble stride, gdouble max_length, CtagBar *bar);
