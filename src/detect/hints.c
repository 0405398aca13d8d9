/* Why a frame names no tag. Only such frames pay for these looks. */
#include "detect/find/merged.h"
#include "detect/image/interlace.h"
#include "detect/search.h"

/* The profiles that each area spends on its best seeds with the other polarity. */
#define NEGATIVE_WORK 100
/* The log of the odds for a tag there that is worth a hint. */
#define NEGATIVE_LOG_ODDS 1.5
/* A suspect is tag-like enough to speak for its frame at this length, in widths. Less explains more
 * misses, and blames more clutter. */
#define MIN_SUSPECT_LENGTH 5

/* So many of an area's best seeds are examined for combs, and for bars that have run together. */
#define EXAMINED_SEEDS 16

/* With no bars at all, the picture is judged by a grid of so many means a side, each of so many
 * pixels in a row. */
#define GRID_SIDE 48
#define GRID_RUN 8
/* A picture whose means span grey levels between these is washed out; one with less is blank. */
#define BLANK_RANGE 3
#define WASHED_OUT_RANGE 20
/* One that is clipped over this share of the grid is overexposed. */
#define CLIPPED_SHARE 0.7

static gboolean names_a_tag(const CtagSearch *search, const CtagGroups *groups)
{
  const CtagSettings *settings = search->settings;
  for (guint i = 0; i < groups->groups->len; i++) {
    const CtagGroup *group = &g_array_index(groups->groups, CtagGroup, i);
    CtagReading readings[CTAG_MAX_COLUMNS] = {0};
    if (group->n_whole <= settings->field)
      continue;
    ctag_read_traces(ctag_group_traces(groups, group), group->count,
                     fabs(search->belief->camera.fx), readings);
    if (ctag_judge(settings, readings, &(CtagExpectation){0}).log_odds > NEGATIVE_LOG_ODDS)
      return TRUE;
  }
  return FALSE;
}

/* Seeds are the same for light bars as for dark ones. */
static gboolean negative_has_tag(CtagSearch *search)
{
  CtagLuma negative = search->luma;
  negative.inverted = !negative.inverted;
  ctag_groups_empty(&search->negatives);
  for (guint i = 0; i < search->n_areas; i++) {
    const CtagArea *area = ctag_search_area(search, i);
    if (area->kind != CTAG_AREA_RELIT)
      ctag_groups_grow(&search->negatives, search->settings, &negative, area->seeds,
                       &(CtagEffort){.allowed = NEGATIVE_WORK});
  }
  return names_a_tag(search, &search->negatives);
}

static CtagHints explain_bars(const CtagSearch *search)
{
  for (guint i = 0; i < search->suspects->len; i++) {
    const CtagBar *bar = &g_array_index(search->suspects, CtagSuspect, i).bar;
    if (bar->length > MIN_SUSPECT_LENGTH * bar->width)
      return ctag_explain_bar(bar, ctag_bar_is_clipped(bar, &search->luma), bar->blur);
  }
  return CTAG_HINT_NONE;
}

static CtagHints explain_seeds(CtagSearch *search)
{
  CtagHints hints = CTAG_HINT_NONE;
  for (guint i = 0; i < search->n_areas; i++) {
    const CtagArea *area = ctag_search_area(search, i);
    for (guint k = 0; k < MIN(area->seeds->len, EXAMINED_SEEDS) && area->kind != CTAG_AREA_RELIT;
         k++) {
      const CtagSeed *seed = &g_array_index(area->seeds, CtagSeed, k);
      if (ctag_luma_is_combed(&search->luma, vec2(seed->x, seed->y), CTAG_TILE << seed->level))
        return CTAG_HINT_INTERLACED;
      gdouble width = hints ? 0 : ctag_merged_bar_width(&search->luma, seed);
      if (width > 0)
        hints = width < CTAG_SMALL_BAR_WIDTH ? CTAG_HINT_TOO_SMALL : CTAG_HINT_BLURRED;
    }
  }
  return hints;
}

static CtagHints explain_picture(const CtagLuma *luma)
{
  guint darkest = G_MAXUINT8, lightest = 0, clipped = 0;
  for (gint row = 0; row < GRID_SIDE; row++) {
    for (gint column = 0; column < GRID_SIDE; column++) {
      guint8 scratch[GRID_RUN], level;
      gint x = luma->box.left + column * (luma->plane.width - GRID_RUN) / (GRID_SIDE - 1),
           y = luma->box.top + row * (luma->plane.height - 1) / (GRID_SIDE - 1);
      luma->kernels->shrink_row(ctag_luma_row(luma, y, x, GRID_RUN, scratch), 1, &level);
      darkest = MIN(darkest, level);
      lightest = MAX(lightest, level);
      clipped += level > CTAG_CLIPPED_LEVEL;
    }
  }
  if (lightest - darkest < BLANK_RANGE)
    return CTAG_HINT_NONE;
  if (clipped > CLIPPED_SHARE * GRID_SIDE * GRID_SIDE)
    return CTAG_HINT_OVEREXPOSED;
  return lightest - darkest < WASHED_OUT_RANGE ? CTAG_HINT_LOW_CONTRAST : CTAG_HINT_NONE;
}

CtagHints ctag_search_hints(CtagSearch *search)
{
  CtagHints hints = CTAG_HINT_NONE;
  for (guint i = 0; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    if (finding->named ||
        (finding->hints &&
         !ctag_search_has_named(search, vec2_lerp(finding->low, finding->high, 0.5))))
      hints |= finding->hints;
  }
  if (search->blind || search->taken->len > 0)
    return hints;
  if (!(hints & CTAG_HINT_MIRRORED) && negative_has_tag(search))
    return CTAG_HINT_INVERTED;
  /* Combs make bars look thin or blurred. */
  CtagHints of_seeds = explain_seeds(search);
  if (of_seeds == CTAG_HINT_INTERLACED)
    return of_seeds;
  hints = hints ? hints : explain_bars(search);
  hints = hints ? hints : of_seeds;
  return hints ? hints : explain_picture(&search->luma);
}
