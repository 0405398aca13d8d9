/* Whether readings are evidence enough to name a tag. */
#pragma once

#include "detect/decode/decode.h"
#include "detect/decode/seam.h"

/* A miss of thinner bars than this is blamed on their size, px. */
#define CTAG_SMALL_BAR_WIDTH 4.0

typedef struct {
  CtagMatch match;
  gdouble log_odds; /* that the match is right */
  gboolean named;
  gboolean certain; /* so far past doubt that more columns will not change the answer */
  gboolean mirror_matches;
} CtagVerdict;

/* The tag that was in a place a moment ago. */
typedef struct {
  guint id;
  gdouble score; /* of its match then */
  gboolean posed;
  Mat3 rotation; /* that it should now have, if it was posed */
} CtagLastSeen;

/* What is believed before the readings are seen. */
typedef struct {
  const CtagLastSeen *last_seen; /* NULL for none */
  const CtagRunPlace *place;     /* is scored in any case; may be NULL */
  gboolean place_is_tracked;     /* that place is where the tag last seen should now be */
  CtagSeam seam;                 /* among the readings */
  gboolean needs_seam;           /* they are in a row only if that is one */
} CtagExpectation;

CtagVerdict ctag_judge(const CtagSettings *settings, const CtagReading *readings,
                       const CtagExpectation *expectation);

/* What is wrong with the picture of a bar, if anything. `blur` is in px. */
CtagHints ctag_explain_bar(const CtagBar *bar, gboolean clipped, gdouble blur);

/* Why traces were not named. */
CtagHints ctag_explain_miss(const CtagSettings *settings, const CtagVerdict *verdict,
                            const CtagTracedColumn *traces, guint n);
