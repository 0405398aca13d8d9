#include "detect/find/suspects.h"

#include "tag/pattern.h"

/* What makes a suspect. Looser limits find tags in more broken light, and spend more second looks
 * on clutter. Lengths are in bar widths unless they say px. */
#define MAX_SUSPECTS 48
#define MIN_WIDTH_PX 3
#define MIN_LENGTH 2
#define MAX_LENGTH 19
#define MIN_BARS 3
/* From one bar to the next, in widths of the wider, and the factor between their contrasts. */
#define MIN_PITCH 0.9
#define MAX_PITCH 2.1
#define MAX_CONTRAST_RATIO 1.8
/* Each is still there this far along, or at this share of the suspect's length, with its two sides
 * moved by no more than this in all. */
#define MIN_RUN_PX 10
#define RUN_SHARE 0.33
#define MAX_DRIFT 0.5
/* A row of bars this wide is seldom chance, so a neighbour's gap may break it. */
#define WIDE_PX 24
/* Two bars are alike if their widths are within this factor. */
#define LIKE_WIDTH 1.4
/* Strokes of lettering are seldom wider than this. */
#define LETTERING_WIDTH_PX 7
/* Beyond this number, this length and this share of the paper's level, more is no sign of a tag. */
#define AMPLE_BARS 4
#define AMPLE_LENGTH 7.0
#define AMPLE_CONTRAST 0.6

/* It is shaded when the light on the paper differs by these factors: along it, over gaps up to so
 * long, and across it within this distance, where a cylinder's own shading is to be expected. */
#define UNEVEN_ALONG 1.35
#define MAX_GAP 5
#define UNEVEN_ACROSS 1.6
#define NEAR 3.5

/* The profile across a suspect: its samples, and how many of them cover a bar. */
#define PROFILE_SAMPLES 48
#define SAMPLES_PER_WIDTH 5.5
#define MAX_VALLEYS 12
/* Grey levels added before taking ratios, so that noise in black makes no valleys. */
#define BLACK_LEVEL 12
#define LEVELS_PER_LOG 100

/* The tallest tag, and how far to either side its second look reaches. Time grows with both. */
#define TAG_HEIGHT 17
#define TAG_REACH 6
/* Relighting with a larger size follows a shadow's edge better where it crosses a bar, and misses
 * narrower shadows. A short bar speaks for narrow ones, so the size is this share of its length. */
#define CLOSING_LENGTHS 0.5
#define MIN_CLOSING 1.4
#define MAX_CLOSING 2.2

/* How far its tag can reach from a bar's centre, px. */
static gdouble reach_along(const CtagBar *bar)
{
  return MAX(TAG_HEIGHT * bar->width - bar->length / 2, 1.5 * bar->length);
}

static gboolean have_like_widths(const CtagBar *a, const CtagBar *b)
{
  return a->width < LIKE_WIDTH * b->width && b->width < LIKE_WIDTH * a->width;
}

/* Whether `point` is within so many px of a bar's middle line and of its centre. */
static gboolean is_within(const CtagBar *bar, Vec2 point, gdouble across, gdouble along)
{
  Vec2 offset = vec2_sub(point, bar->centre);
  return fabs(vec2_cross(offset, bar->down)) < across && fabs(vec2_dot(offset, bar->down)) < along;
}

CtagSuspect *ctag_suspects_find(const GArray *suspects, const CtagBar *section)
{
  for (guint i = 0; i < suspects->len; i++) {
    CtagSuspect *suspect = &g_array_index(suspects, CtagSuspect, i);
    const CtagBar *bar = &suspect->bar;
    if (have_like_widths(bar, section) &&
        is_within(bar, section->centre, bar->width / 2, bar->length / 2 + bar->width))
      return suspect;
  }
  return NULL;
}

void ctag_suspects_add(GArray *suspects, const CtagBar *bar, guint n_bars)
{
  if (bar->length < MIN_LENGTH * bar->width || bar->length > MAX_LENGTH * bar->width ||
      bar->width < MIN_WIDTH_PX)
    return;
  CtagSuspect *known = ctag_suspects_find(suspects, bar),
              fresh = {.bar = *bar, .tries = 1, .n_bars = n_bars};
  if (known)
    *known = (CtagSuspect){.bar = bar->length > known->bar.length ? *bar : known->bar,
                           .tries = known->tries + !n_bars,
                           .n_bars = MAX(known->n_bars, n_bars)};
  else if (suspects->len < MAX_SUSPECTS || n_bars)
    g_array_append_val(suspects, fresh);
}

/* The valleys on a line across a suspect, which is in the middle. */
typedef struct {
  CtagValley valleys[MAX_VALLEYS];
  guint n;
  gboolean wide; /* the bars are so wide that one may be missing between two */
} Section;

static void cut_section(CtagLuma *luma, const CtagBar *bar, gdouble along, Section *section)
{
  gdouble spacing = bar->width / SAMPLES_PER_WIDTH;
  gfloat profile[PROFILE_SAMPLES];
  ctag_luma_sample(luma, vec2_step(bar->centre, bar->down, along),
                   vec2_scale(vec2_perp(bar->down), spacing), PROFILE_SAMPLES,
                   vec2_scale(bar->down, spacing + 1), 2, profile);
  /* In logarithms, bars are as deep in a shadow as beside it. */
  for (guint i = 0; i < PROFILE_SAMPLES; i++)
    profile[i] = (luma->inverted ? -LEVELS_PER_LOG : LEVELS_PER_LOG) *
                 logf((gfloat)ctag_luma_light(luma, profile[i]) + BLACK_LEVEL);
  section->wide = bar->width > WIDE_PX;
  section->n = ctag_find_valleys(profile, PROFILE_SAMPLES, section->valleys, MAX_VALLEYS);
}

static gboolean has_valley_like(const Section *section, const CtagValley *valley)
{
  for (guint i = 0; i < section->n; i++)
    if (fabsf(section->valleys[i].start - valley->start) +
            fabsf(section->valleys[i].end - valley->end) <
        MAX_DRIFT * SAMPLES_PER_WIDTH)
      return TRUE;
  return FALSE;
}

static gboolean follows(const CtagValley *left, const CtagValley *right, gboolean wide)
{
  gdouble a = left->end - left->start, b = right->end - right->start,
          pitch = (right->start + right->end - left->start - left->end) / 2;
  gdouble depth_ratio = (left->light - left->dark) / (right->light - right->dark);
  return MAX(a, b) < CTAG_MAX_WIDTH_RATIO * MIN(a, b) && pitch > MIN_PITCH * MAX(a, b) &&
         pitch < (MAX_PITCH + (wide ? CTAG_COLUMN_PITCH : 0)) * MAX(a, b) &&
         depth_ratio < MAX_CONTRAST_RATIO && depth_ratio > 1 / MAX_CONTRAST_RATIO;
}

/* The evenly spaced bars round the middle of `section` that run on into `other`. Raises `widest` to
 * theirs, in samples. */
static guint count_bars(const Section *section, const Section *other, gdouble *widest)
{
  const CtagValley *valleys = section->valleys;
  guint first = 0, count = 0;
  while (first < section->n && valleys[first].end < PROFILE_SAMPLES / 2.0)
    first++;
  if (first == section->n || valleys[first].start > PROFILE_SAMPLES / 2.0)
    return 0;
  guint last = first;
  while (first > 0 && follows(&valleys[first - 1], &valleys[first], section->wide))
    first--;
  while (last + 1 < section->n && follows(&valleys[last], &valleys[last + 1], section->wide))
    last++;
  for (guint i = first; i <= last; i++) {
    if (!has_valley_like(other, &valleys[i]))
      continue;
    count++;
    *widest = MAX(*widest, valleys[i].end - valleys[i].start);
  }
  return count;
}

/* The light on the paper between the bars: its most over its least. */
static gdouble unevenness_across(const Section *section)
{
  gdouble least = INFINITY, most = -INFINITY;
  for (guint i = 0; i < section->n; i++) {
    const CtagValley *valley = &section->valleys[i];
    if (fabsf(valley->start + valley->end - PROFILE_SAMPLES) / 2 > NEAR * SAMPLES_PER_WIDTH)
      continue;
    least = MIN(least, valley->light);
    most = MAX(most, valley->light);
  }
  return exp((most - least) / LEVELS_PER_LOG);
}

/* The same for the paper on both sides of the bar, made up for stray light, for as far as there is
 * ink between. */
static gdouble unevenness_along(CtagLuma *luma, const CtagBar *bar)
{
  gfloat lines[3][PROFILE_SAMPLES];
  gdouble spacing = 2 * reach_along(bar) / PROFILE_SAMPLES, least = INFINITY, most = 0;
  Vec2 across = vec2_scale(vec2_perp(bar->down), CTAG_COLUMN_PITCH / 2 * bar->width);
  for (gint i = 0; i < 3; i++)
    ctag_luma_sample(luma, vec2_step(bar->centre, across, i - 1), vec2_scale(bar->down, spacing),
                     PROFILE_SAMPLES, vec2(0, 0), 1, lines[i]);
  gdouble ink = (ctag_luma_light(luma, bar->dark) + BLACK_LEVEL) /
                (ctag_luma_light(luma, bar->light) + BLACK_LEVEL);
  for (gint way = -1; way <= 1; way += 2) {
    gdouble since_ink = 0;
    for (gint i = PROFILE_SAMPLES / 2;
         i >= 0 && i < PROFILE_SAMPLES && since_ink < MAX_GAP * bar->width; i += way) {
      gdouble paper = ctag_luma_light(luma, MAX(lines[0][i], lines[2][i])) + BLACK_LEVEL,
              dimmer = ctag_luma_light(luma, MIN(lines[0][i], lines[2][i])) + BLACK_LEVEL,
              share = (ctag_luma_light(luma, lines[1][i]) + BLACK_LEVEL) / dimmer;

      since_ink = fabs(share - ink) < fabs(share - 1) ? 0 : since_ink + spacing;
      if (since_ink == 0) {
        least = MIN(least, paper);
        most = MAX(most, paper);
      }
    }
  }
  /* Stray light flattens a shadow as much as it does the ink. */
  return 1 + (most / least - 1) / MIN(fabs(log(ink)), 1);
}

gboolean ctag_suspect_may_be_lettering(const CtagSuspect *suspect, gdouble tag_bar_width)
{
  return suspect->bar.width < LETTERING_WIDTH_PX &&
         (suspect->n_bars < AMPLE_BARS || 2 * suspect->bar.width < tag_bar_width);
}

gboolean ctag_suspect_examine(CtagSuspect *suspect, CtagLuma *luma)
{
  CtagBar *bar = &suspect->bar;
  gdouble widest = SAMPLES_PER_WIDTH, apart = MAX(RUN_SHARE * bar->length, MIN_RUN_PX);
  Section middle, outer;
  cut_section(luma, bar, 0, &middle);
  /* A neighbour's gap can lie beside either half. */
  for (gint way = -1; way <= 1 && middle.n >= 2 && suspect->n_bars < AMPLE_BARS; way += 2) {
    cut_section(luma, bar, way * apart, &outer);
    guint n = count_bars(&middle, &outer, &widest), m = count_bars(&outer, &middle, &widest);
    suspect->n_bars = MAX(suspect->n_bars, MAX(n, m));
  }
  if (suspect->n_bars < MIN_BARS)
    return FALSE;

  suspect->shaded =
      unevenness_across(&middle) > UNEVEN_ACROSS || unevenness_along(luma, bar) > UNEVEN_ALONG;
  bar->width *= widest / SAMPLES_PER_WIDTH;
  return TRUE;
}

static gdouble priority(const CtagSuspect *suspect)
{
  return MIN(suspect->n_bars, AMPLE_BARS) *
         MIN(suspect->bar.length / suspect->bar.width, AMPLE_LENGTH) *
         MIN(ctag_bar_depth(&suspect->bar), AMPLE_CONTRAST);
}

gint ctag_suspect_compare(gconstpointer a, gconstpointer b)
{
  return (priority(a) < priority(b)) - (priority(a) > priority(b));
}

gboolean ctag_suspects_adjoin(const CtagSuspect *a, const CtagSuspect *b)
{
  const CtagBar *bar = &a->bar;
  return have_like_widths(bar, &b->bar) &&
         is_within(bar, b->bar.centre, TAG_REACH * bar->width, TAG_HEIGHT * bar->width / 2);
}

CtagBox ctag_suspect_box(const CtagSuspect *suspect, const CtagLuma *luma)
{
  const CtagBar *bar = &suspect->bar;
  gdouble along = reach_along(bar), across = TAG_REACH * bar->width;
  Vec2 extent = vec2(hypot(bar->down.x * along, bar->down.y * across) + bar->width,
                     hypot(bar->down.y * along, bar->down.x * across) + bar->width);
  return ctag_luma_clip(luma, vec2_sub(bar->centre, extent), vec2_add(bar->centre, extent));
}

gdouble ctag_suspect_closing_size(const CtagSuspect *suspect)
{
  const CtagBar *bar = &suspect->bar;
  return CLAMP(CLOSING_LENGTHS * bar->length, MIN_CLOSING * bar->width, MAX_CLOSING * bar->width);
}

void ctag_suspect_seeds(const CtagSuspect *suspect, GArray *seeds)
{
  /* Across and along, in widths. */
  static const Vec2 places[] = {{0, 0}, {0, 3},  {0, -3},   {2, 1.5}, {-2, -1.5},
                                {0, 6}, {0, -6}, {-2, 4.5}, {2, -4.5}};
  const CtagBar *bar = &suspect->bar;
  Vec2 across = vec2_perp(bar->down);
  for (guint i = 0; i < G_N_ELEMENTS(places); i++) {
    Vec2 at = vec2_step(vec2_step(bar->centre, across, places[i].x * bar->width), bar->down,
                        places[i].y * bar->width);
    CtagSeed seed = ctag_seed_for_bars(at, across, bar->width);
    g_array_append_val(seeds, seed);
  }
}
