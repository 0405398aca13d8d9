#include "detect/find/seed-bars.h"

/* Lengths are in pixels of the seed's level. The profile spans three of its widest bars. */
#define SEED_SAMPLES 32
#define SEED_SPACING 0.75
/* A thinner bar is left to the next finer level. */
#define MIN_LEVEL_WIDTH 1.6

/* What passes for two bars of a tag. Looser limits spend more time on clutter. */
/* The space between them, in widths. */
#define MAX_SPACE_WIDTHS 1.2F
/* The difference of their ink, in contrasts. */
#define MAX_INK_DIFFERENCE 0.8F

static gboolean look_like_neighbours(const CtagValley *left, const CtagValley *right,
                                     gdouble space_growth)
{
  gfloat a = left->end - left->start, b = right->end - right->start,
         space = right->start - left->end;
  gfloat contrast = MAX(left->light - left->dark, right->light - right->dark);
  return MAX(a, b) < CTAG_MAX_WIDTH_RATIO * MIN(a, b) &&
         space < MAX_SPACE_WIDTHS * space_growth * MAX(a, b) &&
         fabsf(left->dark - right->dark) < MAX_INK_DIFFERENCE * contrast;
}

guint ctag_seed_bars(CtagTracer *tracer, const CtagSeed *seed, CtagBar bars[CTAG_MAX_SEED_BARS])
{
  Vec2 middle = vec2(seed->x, seed->y), across = ctag_seed_across(seed), down = vec2_perp(across);
  gdouble scale = 1 << seed->level;
  Vec2 step = vec2_scale(across, SEED_SPACING * scale);
  gfloat profile[SEED_SAMPLES];
  CtagValley valleys[CTAG_MAX_SEED_BARS];
  ctag_luma_sample(tracer->luma, middle, step, SEED_SAMPLES, vec2_scale(down, scale),
                   ctag_rows_for(seed->range), profile);
  tracer->work += 2;
  guint n = ctag_find_valleys(profile, SEED_SAMPLES, valleys, CTAG_MAX_SEED_BARS), count = 0;
  for (guint i = 0; i < n; i++) {
    CtagBar bar = ctag_bar_from_valley(&valleys[i], middle, step, SEED_SAMPLES, down);
    gdouble growth = ctag_bar_space_growth(&bar, tracer->luma);
    gboolean has_neighbour =
        (i > 0 && look_like_neighbours(&valleys[i - 1], &valleys[i], growth)) ||
        (i + 1 < n && look_like_neighbours(&valleys[i], &valleys[i + 1], growth));
    if (!has_neighbour || bar.width < (seed->level ? MIN_LEVEL_WIDTH * scale : CTAG_MIN_BAR_WIDTH))
      continue;
    guint at = count++;
    for (; at > 0 && bars[at - 1].width < bar.width; at--)
      bars[at] = bars[at - 1];
    bars[at] = bar;
  }
  return count;
}
