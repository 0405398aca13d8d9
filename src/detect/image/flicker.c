#include "detect/image/flicker.h"

#include "math/statistics.h"

/* A level is the sum of so many pixels of a line, and of this, so that black has no ratios. */
#define RUN 4
#define BLACK_LEVEL 8
/* The quick test compares so many lines, each with the next, at so many places. */
#define TESTED_LINES 96
#define TESTED_PLACES 9
/* A band's flank changes the level by this factor at so many of them, and flanks lie between this
 * share of the lines. Lower limits catch shallower bands, which lose no tag, and cost more frames a
 * second search. */
#define FLANK_RATIO 1.06
#define FLANK_PLACES 7
#define FLANK_SHARE 0.25
/* The step from one line's gain to the next is the median of so many places. */
#define MEASURED_PLACES 31
/* Changes of light that are slower than this share of the frame stay. */
#define TREND_SHARE 0.125

/* The picture as lines of one exposure each. */
typedef struct {
  const guint8 *data;
  gint n, length;
  gsize line_stride, pixel_stride;
} Lines;

static gint level_at(const Lines *lines, gint line, gint place, gint n_places)
{
  const guint8 *pixel =
      lines->data + line * lines->line_stride +
      (2 * place + 1) * (lines->length - RUN) / (2 * n_places) * lines->pixel_stride;
  gint level = BLACK_LEVEL;
  for (gint i = 0; i < RUN; i++)
    level += pixel[i * lines->pixel_stride];
  return level;
}

static gboolean have_bands(const Lines *lines)
{
  gint last[TESTED_PLACES] = {0}, n = MIN(TESTED_LINES, lines->n), flanks = 0;
  for (gint i = 0; i < n; i++) {
    gint rises = 0, falls = 0;
    for (gint place = 0; place < TESTED_PLACES; place++) {
      gint level = level_at(lines, i * (lines->n / n), place, TESTED_PLACES);
      rises += level > FLANK_RATIO * last[place];
      falls += last[place] > FLANK_RATIO * level;
      last[place] = level;
    }
    flanks += i > 0 && MAX(rises, falls) >= FLANK_PLACES;
  }
  return flanks > FLANK_SHARE * n;
}

/* What each line must be multiplied by. Most of a picture is the same in two neighbouring lines, so
 * the median of their ratios is that of their gains. */
static void measure_corrections(const Lines *lines, gfloat *corrections)
{
  gint last[MEASURED_PLACES] = {0};
  gdouble log_gain = 0;
  g_autofree gdouble *log_gains = g_new0(gdouble, (guint)lines->n),
                     *trend = g_new0(gdouble, (guint)lines->n);
  for (gint i = 0; i < lines->n; i++) {
    gdouble ratios[MEASURED_PLACES];
    for (gint place = 0; place < MEASURED_PLACES; place++) {
      gint level = level_at(lines, i, place, MEASURED_PLACES);
      ratios[place] = i > 0 ? (gdouble)level / last[place] : 1;
      last[place] = level;
    }
    log_gains[i] = log_gain += log(ctag_median(ratios, MEASURED_PLACES));
  }
  /* The medians' errors add up to a drift, which goes with the trend. */
  gdouble mean = 0, span = TREND_SHARE * lines->n;
  for (gint i = 0; i < span; i++)
    mean += (log_gains[i] - mean) / (i + 1);
  for (gint i = 0; i < lines->n; i++)
    trend[i] = mean += (log_gains[i] - mean) / span;
  for (gint i = lines->n - 1; i >= 0; i--) {
    mean += (trend[i] - mean) / span;
    corrections[i] = (gfloat)exp(mean - log_gains[i]);
  }
}

static inline guint8 corrected(guint8 level, gfloat correction)
{
  return (guint8)MIN((gfloat)level * correction + 0.5F, G_MAXUINT8);
}

gboolean ctag_remove_flicker(CtagLuma *luma)
{
  ctag_luma_complete(luma);
  const CtagPlane plane = luma->plane;
  const Lines rows = {.data = plane.data,
                      .n = plane.height,
                      .length = plane.width,
                      .line_stride = plane.stride,
                      .pixel_stride = 1},
              columns = {.data = plane.data,
                         .n = plane.width,
                         .length = plane.height,
                         .line_stride = 1,
                         .pixel_stride = plane.stride};
  const Lines *lines = have_bands(&rows) ? &rows : have_bands(&columns) ? &columns : NULL;
  if (!lines)
    return FALSE;
  g_autofree gfloat *corrections = g_new(gfloat, (guint)lines->n);
  measure_corrections(lines, corrections);
  guint8 *out = ctag_luma_take_over(luma);
  for (gint y = 0; y < plane.height; y++, out += plane.width) {
    const guint8 *in = plane.data + (gsize)y * plane.stride;
    if (lines == &rows)
      for (gint x = 0; x < plane.width; x++)
        out[x] = corrected(in[x], corrections[y]);
    else
      for (gint x = 0; x < plane.width; x++)
        out[x] = corrected(in[x], corrections[x]);
  }
  return TRUE;
}
