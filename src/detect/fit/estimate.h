/* The pose to report from a finished fit, and how far to trust it. */
#pragma once

#include "detect/fit/fitter.h"

/* The covariance is of the shape's base and of the rotation. */
gboolean ctag_fit_estimate(const CtagFitter *fitter, Rigid *pose, gdouble covariance[36]);
