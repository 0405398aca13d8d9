/* One try at putting a surface on a tag, and at reading its name through that. */
#pragma once

#include "detect/decode/verdict.h"
#include "detect/fit/first-pose.h"
#include "detect/fit/fitter.h"

/* How far off a first pose may be, in bar widths. A further reach finds more wrong edges. */
#define CTAG_FIRST_REACH 0.3

/* What the attempts on one group of traces start from. A tracked tag has no traces. */
typedef struct {
  const CtagSettings *settings;
  const CtagLastSeen *last_seen; /* NULL for none */
  const CtagTracedColumn *traces;
  guint n_traces;
  CtagReading readings[CTAG_MAX_COLUMNS];
  CtagVerdict verdict; /* of the traces alone */
  CtagLook look;
  CtagSeam seam;
  gboolean needs_seam;
} CtagEvidence;

typedef enum { CTAG_NO_FIT, CTAG_UNREAD, CTAG_NAMED, CTAG_NAMED_AND_POSED } CtagOutcome;

/* One try at putting a surface on the tag. */
typedef struct {
  CtagFitter *fitter;
  CtagSurface surface;
  gboolean stand_in;
  gboolean flat;      /* the given surface failed because the print is not wrapped */
  CtagRunPlace place; /* of the first trace on the surface */
  CtagFirstPoses starts;
  guint start; /* the one that the fitter took */
  CtagVerdict verdict;
  guint n_read_again; /* whole gaps seen through the pose */
} CtagAttempt;

void ctag_attempt_load(const CtagSettings *settings, guint id, gboolean stand_in,
                       CtagAttempt *attempt);

/* Finds the poses that put the attempt's surface on landmarks whose first is at `place`. */
void ctag_attempt_find_starts(const CtagEvidence *evidence, const CtagLandmarks *landmarks,
                              const CtagRunPlace *place, CtagAttempt *attempt);

gboolean ctag_attempt_take_start(CtagAttempt *attempt, guint start, CtagLook look);

gboolean ctag_attempt_explains(const CtagEvidence *evidence, const CtagAttempt *attempt);

/* With the fitter on the tag, lets the image name it. */
CtagOutcome ctag_attempt_confirm(const CtagEvidence *evidence, CtagAttempt *attempt);

/* Tries the attempt's surface from each first pose in turn. */
CtagOutcome ctag_attempt_try(const CtagEvidence *evidence, const CtagLandmarks *landmarks,
                             CtagAttempt *attempt);
