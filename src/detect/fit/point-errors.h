/* The errors of a measured edge that neither its own profile nor the scatter of its probes shows.
 */
#pragma once

#include "detect/fit/sighting.h"

/* Adds them to a point whose first probe is `index`, and whose probes have this mean contrast. */
void ctag_point_add_errors(const CtagFitter *fitter, guint index, gdouble contrast,
                           CtagEdgePoint *point);

void ctag_find_bias_sigmas(const CtagFitter *fitter, gdouble sigma[CTAG_N_POINT_BIASES]);
