#include "detect/find/bar.h"

#include "math/statistics.h"

/* A cross-section: its samples, and how many of them cover the bar. It reaches past the white on
 * both sides. Closer samples than the least spacing, px, only repeat the same pixels. */
#define SECTION_SAMPLES 16
#define SAMPLES_PER_WIDTH 7.5
#define MIN_SECTION_SPACING 0.45
/* Between the rows that it averages, in widths and at least in px. */
#define ROW_SPACING 0.12
#define MIN_ROW_SPACING 0.9

/* A wiggle smaller than this share of a profile's range, or than so many grey levels, is noise.
 * Less finds fainter bars, and splits noisy ones. */
#define VALLEY_HYSTERESIS 0.17F
#define MIN_VALLEY_DEPTH 4.0F

/* When a section continues a bar. Looser limits follow it further through blur and glare, and
 * sooner run on into something else. Levels are shares of the bar's contrast. */
#define MIN_CONTRAST_KEPT 0.3
#define MAX_INK_RISE 0.6
#define MAX_PAPER_RISE 0.3
#define MAX_WIDTH_CHANGE 0.3
#define MAX_WIDTH_CHANGE_PX 0.4
#define MAX_OFFSET_WIDTHS 0.4

/* A bar tapers this many times less readily than it leans. */
#define WIDTH_STIFFNESS 40
/* Each stride along a bar is this much longer than the last, up to so many first ones. Longer
 * strides are quicker, and may step over a gap. */
#define STRIDE_GROWTH 1.3
#define MAX_STRIDE_GROWTH 2.6

/* A blurred step of height 1 and deviation 1 has this steepest slope. */
#define GAUSSIAN_PEAK 0.4

gdouble ctag_find_crossing(const gfloat *profile, gint n, gint from, gint step, gdouble level)
{
  if (from < 0 || from >= n)
    return -1;
  gboolean below = profile[from] < level;
  for (gint i = from + step; i >= 0 && i < n; i += step)
    if ((profile[i] < level) != below)
      return i - step * (profile[i] - level) / (profile[i] - profile[i - step]);
  return -1;
}

static CtagValley make_valley(const gfloat *profile, gint n, gint floor_at, gfloat light)
{
  gdouble level = (profile[floor_at] + light) / 2;
  return (CtagValley){.start = ctag_find_crossing(profile, n, floor_at, -1, level),
                      .end = ctag_find_crossing(profile, n, floor_at, 1, level),
                      .dark = profile[floor_at],
                      .light = light};
}

static gfloat profile_range(const gfloat *profile, gint n)
{
  /* Four separate extremes do not wait for each other. */
  gfloat low[4], high[4];
  memcpy(low, profile + n - 4, sizeof low);
  memcpy(high, low, sizeof high);
  for (gint i = 0; i + 4 < n; i += 4) {
    for (gint k = 0; k < 4; k++) {
      low[k] = MIN(low[k], profile[i + k]);
      high[k] = MAX(high[k], profile[i + k]);
    }
  }
  return MAX(MAX(high[0], high[1]), MAX(high[2], high[3])) -
         MIN(MIN(low[0], low[1]), MIN(low[2], low[3]));
}

guint ctag_find_valleys(const gfloat *profile, gint n, CtagValley *valleys, guint max_valleys)
{
  gfloat depth = MAX(VALLEY_HYSTERESIS * profile_range(profile, n), MIN_VALLEY_DEPTH),
         ridge_before = 0;
  guint count = 0;
  for (gint i = 0, floor_at = -1; i < n && count < max_valleys;) {
    gfloat ridge = profile[i], lowest = INFINITY;
    for (i++; i < n; i++) {
      ridge = MAX(profile[i], ridge);
      if (profile[i] <= ridge - depth)
        break;
    }
    if (floor_at >= 0)
      valleys[count++] = make_valley(profile, n, floor_at, MIN(ridge, ridge_before));
    ridge_before = ridge;
    for (; i < n && profile[i] < lowest + depth; i++) {
      /* A product, since a branch here would often be guessed wrong. */
      gint if_lower = i * (profile[i] < lowest);
      floor_at = MAX(floor_at, if_lower);
      lowest = MIN(lowest, profile[i]);
    }
  }
  return count;
}

CtagBar ctag_bar_from_valley(const CtagValley *valley, Vec2 middle, Vec2 step, gint n, Vec2 down)
{
  return (CtagBar){.centre = vec2_step(middle, step, (valley->start + valley->end - (n - 1)) / 2),
                   .down = down,
                   .width = (valley->end - valley->start) * vec2_length(step),
                   .length = 0,
                   .dark = valley->dark,
                   .light = valley->light,
                   .blur = 0};
}

gdouble ctag_valley_blur(const gfloat *profile, gint n, const CtagValley *valley)
{
  gint fall = MIN((gint)valley->start, n - 2), rise = MIN((gint)valley->end, n - 2);
  gdouble slope = (profile[fall] - profile[fall + 1] + profile[rise + 1] - profile[rise]) / 2;
  return MIN(GAUSSIAN_PEAK * (valley->light - valley->dark) / MAX(slope, 1e-3),
             (valley->end - valley->start) / 2);
}

static gfloat lightest_of_half(const gfloat half[SECTION_SAMPLES / 2])
{
  return MAX(MAX(MAX(half[0], half[1]), MAX(half[2], half[3])),
             MAX(MAX(half[4], half[5]), MAX(half[6], half[7])));
}

gboolean ctag_bar_cut(CtagTracer *tracer, const CtagBar *guess, CtagBar *section)
{
  if (!ctag_luma_contains(tracer->luma, guess->centre, guess->width / 2))
    return FALSE;
  gdouble spacing = MAX(guess->width / SAMPLES_PER_WIDTH, MIN_SECTION_SPACING);
  Vec2 across = vec2_perp(guess->down);
  gfloat profile[SECTION_SAMPLES];
  ctag_luma_sample(tracer->luma, guess->centre, vec2_scale(across, spacing), SECTION_SAMPLES,
                   vec2_scale(guess->down, MAX(ROW_SPACING * guess->width, MIN_ROW_SPACING)),
                   ctag_rows_for(guess->light - guess->dark), profile);
  tracer->work++;

  gint floor_at = SECTION_SAMPLES / 2;
  for (gint i = SECTION_SAMPLES / 2 - 2; i < SECTION_SAMPLES / 2 + 2; i++)
    floor_at = profile[i] < profile[floor_at] ? i : floor_at;
  gdouble dark = profile[floor_at],
          light = MIN(lightest_of_half(profile), lightest_of_half(profile + SECTION_SAMPLES / 2)),
          contrast = guess->light - guess->dark;
  if (light - dark < MAX(MIN_CONTRAST_KEPT * contrast, MIN_VALLEY_DEPTH) ||
      dark > guess->dark + MAX_INK_RISE * contrast)
    return FALSE;

  /* One level along the whole bar keeps its width steady as neighbours come and go. */
  gdouble level = (dark + MIN(light, guess->light + MAX_PAPER_RISE * contrast)) / 2;
  gdouble start = ctag_find_crossing(profile, SECTION_SAMPLES, floor_at, -1, level);
  gdouble end = ctag_find_crossing(profile, SECTION_SAMPLES, floor_at, 1, level);
  gdouble width = (end - start) * spacing,
          offset = (start + end - (SECTION_SAMPLES - 1)) / 2 * spacing;
  if (start < 0 || end < 0 ||
      fabs(width - guess->width) > MAX_WIDTH_CHANGE * guess->width + MAX_WIDTH_CHANGE_PX ||
      fabs(offset) > MAX_OFFSET_WIDTHS * guess->width)
    return FALSE;
  CtagValley valley = {.start = start, .end = end, .dark = dark, .light = light};
  *section = (CtagBar){.centre = vec2_step(guess->centre, across, offset),
                       .down = guess->down,
                       .width = width,
                       .length = 0,
                       .dark = dark,
                       .light = light,
                       .blur = spacing * ctag_valley_blur(profile, SECTION_SAMPLES, &valley)};
  return TRUE;
}

typedef struct {
  Vec2 origin, down;
  CtagLineFit offset, width; /* of the bar, by distance along `down` */
  gdouble stiffness;
  gdouble dark, light, blur; /* sums */
} BarFit;

static void add_section(BarFit *fit, const CtagBar *section)
{
  Vec2 from_origin = vec2_sub(section->centre, fit->origin);
  gdouble along = vec2_dot(from_origin, fit->down);
  ctag_line_fit_add(&fit->offset, along, vec2_dot(from_origin, vec2_perp(fit->down)), 1);
  ctag_line_fit_add(&fit->width, along, section->width, 1);
  fit->dark += section->dark;
  fit->light += section->light;
  fit->blur += section->blur;
}

static CtagBar predict_section(const BarFit *fit, gdouble along)
{
  Vec2 across = vec2_perp(fit->down), centre = vec2_step(fit->origin, fit->down, along);
  gdouble per = 1 / fit->offset.n;
  return (CtagBar){
      .centre = vec2_step(centre, across, ctag_line_fit_at(&fit->offset, along, fit->stiffness)),
      .down = vec2_unit(
          vec2_step(fit->down, across, ctag_line_fit_slope(&fit->offset, fit->stiffness))),
      .width = MAX(ctag_line_fit_at(&fit->width, along, WIDTH_STIFFNESS * fit->stiffness), 0.5),
      .length = 0,
      .dark = fit->dark * per,
      .light = fit->light * per,
      .blur = fit->blur * per};
}

gboolean ctag_bar_follow(CtagTracer *tracer, gdouble stride, gdouble max_length, CtagBar *bar)
{
  CtagBar section;
  if (!ctag_bar_cut(tracer, bar, &section))
    return FALSE;
  /* A section is good to about a twentieth of the width, and the first direction to a tenth. */
  BarFit fit = {
      .origin = section.centre, .down = bar->down, .stiffness = 0.25 * square(section.width)};
  add_section(&fit, &section);

  gdouble reached[2] = {0, 0}, step = stride;
  gboolean open[2] = {TRUE, TRUE};
  while (open[0] || open[1]) {
    /* Neither way waits for the other's result, so the processor overlaps them. */
    CtagBar sections[2];
    gdouble along[2] = {reached[0] - step, reached[1] + step};
    CtagBar guesses[2] = {predict_section(&fit, along[0]), predict_section(&fit, along[1])};
    for (guint way = 0; way < 2; way++)
      open[way] = open[way] && ctag_bar_cut(tracer, &guesses[way], &sections[way]);
    for (guint way = 0; way < 2; way++) {
      if (open[way]) {
        add_section(&fit, &sections[way]);
        reached[way] = along[way];
      }
    }
    if (reached[1] - reached[0] > max_length) {
      tracer->endless++;
      return FALSE;
    }
    step = MIN(step * STRIDE_GROWTH, stride * MAX_STRIDE_GROWTH);
  }
  *bar = predict_section(&fit, (reached[0] + reached[1]) / 2);
  bar->length = reached[1] - reached[0];
  return fit.offset.n >= 2;
}
