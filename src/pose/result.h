/* What only the detector may do to a result. */
#pragma once

#include <cylindertag/result.h>

void ctag_result_set_hints(CtagResult *result, CtagHints hints);
