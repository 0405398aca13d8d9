/* Fills in the public figures of a named tag. */
#pragma once

#include "detect/fit/finding.h"
#include "detect/fit/fitter.h"

/* What the fitter's pose is worth. */
typedef enum { CTAG_FIT_NONE, CTAG_FIT_STAND_IN, CTAG_FIT_TRUE } CtagFitKind;

/* The columns that the fitter saw, and the other whole traces, the first of which is at `place`.
 */
void ctag_report_columns(const CtagFitter *fitter, CtagFitKind kind, const CtagRunPlace *place,
                         const CtagTracedColumn *traces, const CtagReading *readings, guint n,
                         CtagFinding *finding);

/* Sets the centre and the bounds from the columns. */
void ctag_report_extent(CtagFinding *finding);

/* Sets the lock and the sighting, which for a stand-in has no points. */
void ctag_report_fit(const CtagFitter *fitter, gboolean stand_in, CtagFinding *finding);
