/* Fills in the public figures of a named tag. */
#pragma once

#include "detect/finding.h"
#include "detect/finish.h"

/* The columns that the fitter saw, if there is one, and the other whole stripes. */
void ctag_report_columns(const CtagFitter *fitter, const CtagRunPlace *place, guint columns,
                         const CtagStripe *stripes, guint n, gboolean prefer_stripes,
                         gdouble ink_spread, CtagFinding *finding);

/* Sets the centre and the bounds from the columns. */
void ctag_report_extent(CtagFinding *finding);

/* Sets the lock and, unless the shape is only a stand-in, the pose. */
void ctag_report_pose(const CtagFitter *fitter, gboolean nominal, CtagFinding *finding);
