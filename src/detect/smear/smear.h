/* Holds a tracked tag through motion blur. Once the smear nears a bar's width there are no edges to
 * probe, but the smeared pattern can be predicted, and the gaps in it still carry the code. */
#pragma once

#include "detect/fit/finding.h"

/* Fills in the finding if the predicted tag is near its prediction, and at that turn. */
gboolean ctag_smear_hold(const CtagSettings *settings, const CtagCamera *camera, CtagLuma *luma,
                         const CtagPrediction *prediction, CtagFinding *finding);
