/* A pose's covariance over everything that is not known: the edges' noise, the velocity, the print
 * and the optics. */
#pragma once

#include "detect/learn/print-belief.h"
#include "pose/estimate.h"

/* Fits the pose through what is believed. FALSE when the sighting determines none. */
gboolean ctag_estimate_pose(const CtagObservation *observation, const CtagPrintBelief *print,
                            const CtagOptics *optics, CtagFrameFit *fit, CtagEstimate *estimate);
