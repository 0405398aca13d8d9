/* A pose's covariance over everything that is not known: the edges' noise, the velocity, the print,
 * its size and the optics. */
#pragma once

#include "estimate/print-belief.h"
#include "pose/estimate.h"

/* Fits the pose through what is believed. FALSE when the sighting determines none. */
gboolean ctag_estimate_pose(const CtagSighting *sighting, const CtagPrintBelief *print,
                            const CtagOptics *optics, CtagFrameFit *fit, CtagEstimate *estimate);

/* A fit keeps the object's given size. This is its pose at the size that the rulers give. */
Rigid ctag_pose_to_size(const CtagPrintBelief *print, const Rigid *fitted);
