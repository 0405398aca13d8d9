/* Which tag, at which turn, best explains a row of readings. */
#pragma once

#include "detect/decode/reading.h"
#include "pose/settings.h"
#include "tag/dictionary.h"

typedef struct {
  gboolean found;
  CtagRunPlace place; /* of the first reading */
  /* Natural logarithms of likelihood ratios against a tag whose columns are drawn at random: */
  gdouble score, rival_score;
  gdouble band_score; /* of one straight band across all bars, as on a barcode or a fence */
  guint n_whole;      /* readings of a whole gap */
} CtagMatch;

/* `readings` has one entry for each column of a tag, left to right, and wraps round. `favourite`,
 * if given, is scored even when no run of readings leads to it. */
CtagMatch ctag_decode(const CtagSettings *settings, const CtagReading *readings,
                      const CtagRunPlace *favourite);

/* The best match among one tag's turns. */
CtagMatch ctag_decode_as(const CtagSettings *settings, const CtagReading *readings, guint id);

/* The best match for the readings' mirror image. */
CtagMatch ctag_decode_mirrored(const CtagSettings *settings, const CtagReading *readings);

/* Whether a reading is of a whole gap, and near some legal code. */
gboolean ctag_reading_is_legal(const CtagReading *reading);

/* The natural logarithm of the odds that the match is right, when any of `n_candidates` IDs might
 * be in view, a tag of some other dictionary is as likely as they all are, and a band less so. */
gdouble ctag_match_log_odds(const CtagMatch *match, const CtagSettings *settings,
                            guint n_candidates);

/* The tag's column that the reading at `position` in the row shows. */
static inline guint ctag_place_column(const CtagRunPlace *place, guint position, guint columns)
{
  return (place->column + (place->turned ? columns - position % columns : position)) % columns;
}
