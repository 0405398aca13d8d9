/* The last steps for a named tag: the final fit, the check of it, and the public figures. */
#pragma once

#include "detect/decode.h"
#include "detect/finding.h"
#include "detect/fitter.h"

/* Whether the fitted shape agrees with its edges, and with stripes whose first is at `place`. */
gboolean ctag_fit_explains(const CtagFitter *fitter, const CtagRunPlace *place,
                           const CtagStripe *stripes, guint n);

/* The dense pass, then the choice of the print's size and between two tilts. */
gboolean ctag_fit_finish(CtagFitter *fitter, const Rigid *other_tilt);

/* The columns that the fitter saw, if there is one, and the other whole stripes. */
void ctag_report_columns(const CtagFitter *fitter, const CtagRunPlace *place, guint columns,
                         const CtagStripe *stripes, guint n, gdouble ink_spread,
                         CtagFinding *finding);

/* Sets the centre and the bounds from the columns. */
void ctag_report_extent(CtagFinding *finding);

/* Sets the lock and, unless the shape is only a stand-in, the pose. */
void ctag_report_pose(const CtagFitter *fitter, gboolean nominal, CtagFinding *finding);
