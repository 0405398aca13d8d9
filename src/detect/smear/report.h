/* Turns a matched patch into a finding's columns, sighting and lock. */
#pragma once

#include "detect/decode/reading.h"
#include "detect/fit/finding.h"
#include "detect/smear/match.h"

/* Reports the columns whose gaps were read. FALSE, with no sighting made, when there are none. */
gboolean ctag_smear_report(const CtagSmearMatch *match, const CtagReading *readings,
                           const CtagLock *predicted, CtagFinding *finding);
