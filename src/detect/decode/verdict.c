#include "detect/decode/verdict.h"

#include "math/statistics.h"
#include "tag/pattern.h"

/* Odds of about 150 to 1. Three columns of a full 12c2f dictionary give 33 to 1 at best, because
 * one in 33 random triples is in it; four give 1,000 to 1. */
#define NAMING_LOG_ODDS 5.0
/* Tags of few columns never show that much, and are named at as little as 12 to 1. */
#define LEAST_LOG_ODDS 2.5
#define CERTAIN_LOG_ODDS 9.5
/* The odds against a video being mirrored when the user has not said so, and the reverse. */
#define MIRROR_LOG_ODDS 5.0
/* The share of a cylinder's columns that is always turned less than 70 degrees away. */
#define READABLE_SHARE 0.39
#define CODES_PER_COLUMN 32
/* Against another tag having taken the very place and turn of a tracked one between two frames. */
#define IN_PLACE_LOG_ODDS 2.5
/* That a wide space in a tag is its seam, and not a column that was missed. */
#define SEAM_CHANCE 0.7

/* When the picture, and not the dictionary, is blamed for a miss. Each limit lies near where tags
 * begin to be lost. */
/* The bars' blur in widths, if it is more than any lens gives in px. */
#define BLURRED_WIDTHS 0.17
#define SHARP_BLUR 1.4
/* Their contrast in grey levels, and that beside clipped paper. */
#define FAINT_CONTRAST 20
#define OVEREXPOSED_CONTRAST 110

static gdouble needed_log_odds(const CtagSettings *settings, guint count)
{
  gdouble attainable = floor(READABLE_SHARE * settings->columns) * log(CODES_PER_COLUMN) -
                       log(2.0 * settings->columns * count);
  return CLAMP(attainable - G_LN2, LEAST_LOG_ODDS, NAMING_LOG_ODDS);
}

/* Hysteresis: a tracked tag has even odds of being itself, so two columns keep it. Unless it is
 * also at the expected turn, it could be at any, either way up. */
static gdouble staying_log_odds(const CtagSettings *settings, const CtagMatch *match,
                                const CtagExpectation *expectation)
{
  gboolean in_place = expectation->place_is_tracked &&
                      match->place.column == expectation->place->column &&
                      !match->place.turned == !expectation->place->turned;
  return match->score + (!in_place             ? -log(2.0 * settings->columns)
                         : match->n_whole >= 2 ? IN_PLACE_LOG_ODDS
                                               : 0);
}

/* A tag's evidence fades slowly, as it turns or recedes. Another tag in its place spoils the fit
 * and with it the readings, and vague readings suit any name. So the evidence that was lost since
 * it was last seen counts against it. */
static gdouble keeping_log_odds(const CtagSettings *settings, const CtagMatch *match,
                                const CtagExpectation *expectation)
{
  return staying_log_odds(settings, match, expectation) -
         MAX(expectation->last_seen->score - match->score, 0);
}

/* What a newcomer's odds lose because the tag last seen may still be there, misread. */
static gdouble misreading_log_odds(const CtagSettings *settings, const CtagReading *readings,
                                   const CtagExpectation *expectation)
{
  CtagMatch match = ctag_decode_as(settings, readings, expectation->last_seen->id);
  gdouble staying = staying_log_odds(settings, &match, expectation);
  return MAX(staying, 0) + log1p(exp(-fabs(staying)));
}

/* Only one turn in so many puts a tag's ends where a seam is seen. */
static gdouble seam_log_odds(const CtagSettings *settings, const CtagMatch *match,
                             const CtagExpectation *expectation)
{
  if (match->found && ctag_seam_suits(&expectation->seam, &match->place, settings->columns))
    return log(SEAM_CHANCE * settings->columns);
  return expectation->needs_seam ? -INFINITY : 0;
}

CtagVerdict ctag_judge(const CtagSettings *settings, const CtagReading *readings,
                       const CtagExpectation *expectation)
{
  guint count = ctag_dictionary_get_count(settings->dictionary);
  gdouble needed = needed_log_odds(settings, count);
  CtagMatch match = ctag_decode(settings, readings, expectation->place);
  CtagVerdict verdict = {.match = match, .log_odds = ctag_match_log_odds(&match, settings, count)};
  gboolean is_kept =
      match.found && expectation->last_seen && match.place.id == expectation->last_seen->id;
  if (is_kept) {
    verdict.log_odds = MAX(verdict.log_odds, keeping_log_odds(settings, &match, expectation));
  } else if (verdict.log_odds < CERTAIN_LOG_ODDS && match.n_whole > settings->field) {
    CtagMatch mirrored = ctag_decode_mirrored(settings, readings);
    verdict.mirror_matches =
        ctag_match_log_odds(&mirrored, settings, count) > MAX(needed, verdict.log_odds);
    match.rival_score = MAX(match.rival_score, mirrored.score - MIRROR_LOG_ODDS);
    verdict.log_odds = ctag_match_log_odds(&match, settings, count);
  }
  verdict.log_odds += seam_log_odds(settings, &match, expectation);
  if (!is_kept && expectation->last_seen && verdict.log_odds > needed)
    verdict.log_odds -= misreading_log_odds(settings, readings, expectation);
  verdict.named = verdict.log_odds > needed;
  verdict.certain = verdict.log_odds > CERTAIN_LOG_ODDS;
  /* Where the bar was lowered, strangers pass it that much more often, and the odds must say so. */
  if (verdict.named && !is_kept)
    verdict.log_odds -= NAMING_LOG_ODDS - needed;
  return verdict;
}

CtagHints ctag_explain_bar(const CtagBar *bar, gboolean clipped, gdouble blur)
{
  gdouble contrast = bar->light - bar->dark;

  /* Blur lowers the contrast of bars, and overexposure does not blur them. */
  if (blur > MAX(BLURRED_WIDTHS * bar->width, SHARP_BLUR))
    return CTAG_HINT_BLURRED;
  if (clipped && contrast < OVEREXPOSED_CONTRAST)
    return CTAG_HINT_OVEREXPOSED;
  return contrast < FAINT_CONTRAST ? CTAG_HINT_LOW_CONTRAST : CTAG_HINT_NONE;
}

CtagHints ctag_explain_miss(const CtagSettings *settings, const CtagVerdict *verdict,
                            const CtagTracedColumn *traces, guint n)
{
  if (verdict->mirror_matches)
    return CTAG_HINT_MIRRORED;
  const CtagTracedColumn *widest = ctag_widest_trace(traces, n);
  guint n_whole = 0;
  gdouble widths[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < n; i++) {
    widths[i] = traces[i].bar.width;
    n_whole += traces[i].whole;
  }
  if (n_whole < 2)
    return CTAG_HINT_NONE;
  CtagHints cause =
      ctag_explain_bar(&widest->bar, widest->clipped, MAX(widest->bar.blur, widest->end_blur));
  /* The median, because thin bars merge in pairs and with the background. Overexposure thins the
   * bars of a tall tag too. */
  if (ctag_median(widths, n) < CTAG_SMALL_BAR_WIDTH &&
      !(cause == CTAG_HINT_OVEREXPOSED &&
        widest->bar.length > CTAG_SMALL_BAR_WIDTH * CTAG_DEFAULT_ASPECT))
    return verdict->match.n_whole >= 2 ? CTAG_HINT_TOO_SMALL : CTAG_HINT_NONE;
  if (cause)
    return cause;
  return verdict->match.n_whole > settings->field && verdict->log_odds <= 0 ? CTAG_HINT_UNKNOWN_BARS
                                                                            : CTAG_HINT_NONE;
}
