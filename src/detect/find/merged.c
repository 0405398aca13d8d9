#include "detect/find/merged.h"

#include "detect/find/bar.h"
#include "math/statistics.h"
#include "tag/pattern.h"

/* The profile along the seed: its samples, and the spacing of those and of its rows in pixels of
 * the seed's level. */
#define ALONG_SAMPLES 64
#define ALONG_SPACING 1.5
#define ROW_SPACING 0.7
#define MAX_VALLEYS 8
/* A tag spans at least so many of them. Two gaps cut it into at most three valleys. */
#define MIN_HEIGHT_SAMPLES 10
#define VALLEYS_PER_TAG 3

/* A stripe is as wide as a column and its space, so that it looks the same wherever it starts. In
 * the tag's heights: how far it is compared beyond each end, and how far its ends may be shifted.
 */
#define STRIPE_SAMPLES 48
#define SAMPLES_PER_HEIGHT 32.0
#define STRIPE_ROWS 4
#define MARGIN 0.1
#define MAX_SHIFT 0.1
/* The usual place of the upper gap, and the width over which blur and codes spread its edges. */
#define GAP_CENTRE 0.294
#define EDGE_WIDTH 0.12

/* What passes for a tag: so many stripes side by side, each so many grey levels deep, of whose
 * variance the pattern explains this share. Looser limits explain more misses, and blame more
 * clutter. */
#define MIN_STRIPES 3
#define MIN_DEPTH 20
#define MIN_EXPLAINED 0.7
/* The seed's own profile is narrower and of a rougher direction, so less makes it worth a look. */
#define MIN_SEED_EXPLAINED 0.55

/* The share of ink at a height of a column. */
static gdouble ink_at(gdouble v, gdouble gap_centre)
{
  gdouble inside = 0.5 - fabs(v - 0.5), off_gap = fabs(v - gap_centre) - CTAG_GAP_HEIGHT / 2;
  return CLAMP(0.5 + MIN(inside, off_gap) / EDGE_WIDTH, 0, 1);
}

/* Whether a mixture of columns with the gap above and columns with the gap below, from sample `top`
 * to `bottom`, explains the `least` share of a profile's variance. */
static gboolean is_like_columns(const gfloat *profile, gint n, gdouble top, gdouble bottom,
                                gdouble least)
{
  gdouble height = bottom - top;
  /* The mean of the two kinds is symmetric and their difference is not, so they fit apart. */
  CtagLineFit both = {0}, difference = {0};
  gdouble squares = 0;
  for (gint i = MAX((gint)ceil(top - MARGIN * height), 0); i < n && i <= bottom + MARGIN * height;
       i++) {
    gdouble v = (i - top) / height, above = ink_at(v, GAP_CENTRE),
            below = ink_at(v, 1 - GAP_CENTRE);
    ctag_line_fit_add(&both, (above + below) / 2, -profile[i], 1);
    ctag_line_fit_add(&difference, (above - below) / 2, -profile[i], 1);
    squares += square(profile[i]);
  }
  gdouble depth = ctag_line_fit_slope(&both, G_MINFLOAT),
          lean = ctag_line_fit_slope(&difference, G_MINFLOAT), kept = CLAMP(lean, -depth, depth);
  gdouble explained = square(depth) * (both.xx - square(both.x) / both.n) +
                      kept * (2 * lean - kept) * difference.xx;
  return depth > MIN_DEPTH && explained > least * (squares - square(both.y) / both.n);
}

static gboolean is_stripe(CtagLuma *luma, const CtagBar *column, gint place)
{
  gfloat profile[STRIPE_SAMPLES];
  Vec2 pitch = vec2_scale(vec2_perp(column->down), CTAG_COLUMN_PITCH * column->width);
  ctag_luma_sample(luma, vec2_step(column->centre, pitch, place),
                   vec2_scale(column->down, column->length / SAMPLES_PER_HEIGHT), STRIPE_SAMPLES,
                   vec2_scale(pitch, 1.0 / STRIPE_ROWS), STRIPE_ROWS, profile);
  gint reach = (gint)(MAX_SHIFT * SAMPLES_PER_HEIGHT);
  for (gint shift = -reach; shift <= reach; shift++) {
    gdouble top = (STRIPE_SAMPLES - 1 - SAMPLES_PER_HEIGHT) / 2 + shift;
    if (is_like_columns(profile, STRIPE_SAMPLES, top, top + SAMPLES_PER_HEIGHT, MIN_EXPLAINED))
      return TRUE;
  }
  return FALSE;
}

static gboolean has_stripes(CtagLuma *luma, const CtagBar *column)
{
  guint n = is_stripe(luma, column, 0);
  for (gint way = -1; way <= 1 && n > 0; way += 2)
    for (gint place = way; n < MIN_STRIPES && is_stripe(luma, column, place); place += way)
      n++;
  return n == MIN_STRIPES;
}

gdouble ctag_merged_bar_width(CtagLuma *luma, const CtagSeed *seed)
{
  Vec2 middle = vec2(seed->x, seed->y), across = ctag_seed_across(seed), down = vec2_perp(across),
       step = vec2_scale(down, ALONG_SPACING * (1 << seed->level));
  gfloat profile[ALONG_SAMPLES];
  ctag_luma_sample(luma, middle, step, ALONG_SAMPLES,
                   vec2_scale(across, ROW_SPACING * (1 << seed->level)), 3, profile);
  CtagValley valleys[MAX_VALLEYS];
  guint n = ctag_find_valleys(profile, ALONG_SAMPLES, valleys, MAX_VALLEYS);
  for (guint first = 0; first < n; first++) {
    for (guint last = first; last < MIN(first + VALLEYS_PER_TAG, n); last++) {
      CtagValley whole = valleys[first];
      whole.end = valleys[last].end;
      if (whole.start > ALONG_SAMPLES / 2.0 || whole.end < ALONG_SAMPLES / 2.0 ||
          whole.end - whole.start < MIN_HEIGHT_SAMPLES ||
          !is_like_columns(profile, ALONG_SAMPLES, whole.start, whole.end, MIN_SEED_EXPLAINED))
        continue;
      CtagBar column = ctag_bar_from_valley(&whole, middle, step, ALONG_SAMPLES, down);
      column.length = column.width;
      column.width = column.length / CTAG_DEFAULT_ASPECT;
      if (has_stripes(luma, &column))
        return column.width;
    }
  }
  return 0;
}
