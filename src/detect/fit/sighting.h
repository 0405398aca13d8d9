/* Makes a sighting of the edges that a fitter has found. */
#pragma once

#include "detect/fit/fitter.h"

/* With the placement's visible columns, and room for so many points. */
CtagSighting *ctag_sighting_new(const CtagPlacement *placement, const CtagLayout *layout,
                                guint room);
CtagSighting *ctag_sighting_from_fitter(const CtagFitter *fitter);
