/* From columns to a named and posed tag: decode, fit a surface, read the image again through it. */
#pragma once

#include "detect/decode/verdict.h"
#include "detect/fit/finding.h"
#include "detect/fit/fitter.h"

/* The tag `last_seen` here, if any, needs less evidence than a stranger. */
void ctag_identify_traces(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagTracedColumn *traces, guint n, const CtagLastSeen *last_seen,
                          CtagFinding *finding);

/* Measures and reads the tag that should be near its prediction. It may turn out to be another. */
void ctag_identify_locked(CtagFitter *fitter, const CtagSettings *settings,
                          const CtagPrediction *prediction, CtagFinding *finding);
