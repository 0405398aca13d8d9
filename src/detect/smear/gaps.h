/* What a matched patch says about each column's code, whatever the figure has there. */
#pragma once

#include "detect/decode/reading.h"
#include "detect/smear/match.h"

/* Fills in a reading for each column of the tag. */
void ctag_smear_read_gaps(const CtagSmearMatch *match, CtagReading *readings);
