/* Whether readings are evidence enough to name a tag. */
#pragma once

#include "detect/decode/decode.h"

#define CTAG_NO_ID G_MAXUINT

typedef struct {
  CtagMatch match;
  gdouble log_odds; /* that the match is right */
  gboolean named;
  gboolean certain; /* so far past doubt that more columns will not change the answer */
  gboolean mirror_matches;
} CtagVerdict;

/* What is believed before the readings are seen. */
typedef struct {
  guint id;                  /* was here a moment ago, or CTAG_NO_ID */
  const CtagRunPlace *place; /* is scored in any case; may be NULL */
  gboolean place_is_tracked; /* that place is where the tag of `id` should now be */
} CtagExpectation;

CtagVerdict ctag_judge(const CtagSettings *settings, const CtagReading *readings,
                       const CtagExpectation *expectation);

/* Why traces were not named. */
CtagHints ctag_explain_miss(const CtagSettings *settings, const CtagVerdict *verdict,
                            const CtagTracedColumn *traces, guint n);
