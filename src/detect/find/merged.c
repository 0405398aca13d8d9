#include "detect/find/merged.h"

#include "detect/find/bar.h"

/* The profile along the seed: its samples, and the spacing of those and of its rows in pixels of
 * the seed's level. */
#define ALONG_SAMPLES 64
#define ALONG_SPACING 1.5
#define ROW_SPACING 0.7
#define MAX_VALLEYS 12
/* The profile across, and how many of its samples cover a bar. */
#define ACROSS_SAMPLES 24
#define SAMPLES_PER_WIDTH 4.5
/* The usual length of a long quadrilateral, in widths. */
#define LONG_WIDTHS 8.5

/* What passes for such a tag. Looser limits explain more misses, and blame more clutter. */
/* The long stretch is this many grey levels deep, and the short one this share as deep. */
#define MIN_DEPTH 25
#define MIN_SHORT_DEPTH 0.5
/* The gap's length and the short stretch's, as shares of the long one's. */
#define MIN_GAP 0.2
#define MAX_GAP 0.55
#define MIN_SHORT 0.15
#define MAX_SHORT 0.6
/* The ripple is at most this share of the depth, or else the ends are blurred by so many widths. */
#define MAX_RIPPLE 0.7
#define SMEARED_END 0.4

static gboolean is_short_beside(const CtagValley *longer, const CtagValley *other)
{
  gdouble length = longer->end - longer->start, own = (other->end - other->start) / length,
          gap = MAX(other->start - longer->end, longer->start - other->end) / length;
  return gap > MIN_GAP && gap < MAX_GAP && own > MIN_SHORT && own < MAX_SHORT &&
         other->light - other->dark > MIN_SHORT_DEPTH * (longer->light - longer->dark);
}

/* How far the bars stand out from the spaces between them, in grey levels; 0 for less than two. */
static gdouble find_ripple(CtagLuma *luma, Vec2 centre, Vec2 across, gdouble width, gfloat ceiling)
{
  gfloat profile[ACROSS_SAMPLES];
  ctag_luma_sample(luma, centre, vec2_scale(across, width / SAMPLES_PER_WIDTH), ACROSS_SAMPLES,
                   vec2_scale(vec2_perp(across), width), 5, profile);
  gfloat clipped[ACROSS_SAMPLES];
  for (guint i = 0; i < ACROSS_SAMPLES; i++)
    clipped[i] = MIN(profile[i], ceiling);
  CtagValley valleys[MAX_VALLEYS];
  if (ctag_find_valleys(clipped, ACROSS_SAMPLES, valleys, MAX_VALLEYS) < 2)
    return 0;
  gfloat darkest = G_MAXUINT8, lightest = 0;
  for (gint i = -(gint)SAMPLES_PER_WIDTH; i < (gint)SAMPLES_PER_WIDTH; i++) {
    darkest = MIN(darkest, profile[ACROSS_SAMPLES / 2 + i]);
    lightest = MAX(lightest, profile[ACROSS_SAMPLES / 2 + i]);
  }
  return lightest - darkest;
}

gdouble ctag_merged_bar_width(CtagLuma *luma, const CtagSeed *seed)
{
  Vec2 middle = vec2(seed->x, seed->y), across = ctag_seed_across(seed),
       step = vec2_scale(vec2_perp(across), ALONG_SPACING * (1 << seed->level));
  gfloat profile[ALONG_SAMPLES];
  ctag_luma_sample(luma, middle, step, ALONG_SAMPLES,
                   vec2_scale(across, ROW_SPACING * (1 << seed->level)), 3, profile);
  CtagValley valleys[MAX_VALLEYS];
  guint n = ctag_find_valleys(profile, ALONG_SAMPLES, valleys, MAX_VALLEYS), i = 0;
  while (i < n && valleys[i].end < ALONG_SAMPLES / 2.0)
    i++;
  if (i == n || valleys[i].start > ALONG_SAMPLES / 2.0)
    return 0;
  const CtagValley *own = &valleys[i];
  gfloat depth = own->light - own->dark;
  if (depth < MIN_DEPTH ||
      !((i > 0 && is_short_beside(own, own - 1)) || (i + 1 < n && is_short_beside(own, own + 1))))
    return 0;
  CtagBar stretch = ctag_bar_from_valley(own, middle, step, ALONG_SAMPLES, across);
  gdouble width = stretch.width / LONG_WIDTHS,
          ripple = find_ripple(luma, stretch.centre, across, width, own->dark + MAX_RIPPLE * depth),
          end_blur = ctag_valley_blur(profile, ALONG_SAMPLES, own) * vec2_length(step);
  return ripple > 0 && (ripple < MAX_RIPPLE * depth || end_blur > SMEARED_END * width) ? width : 0;
}
