/* Makes one sighting of the mat from those of its tags, so that it is learnt like any print. */
#pragma once

#include "estimate/memory.h"
#include "pose/surface-page.h"

/* `tags` has a sighting or NULL for each of the mat's tags, and at least one sighting. */
CtagSighting *ctag_page_sighting_new(CtagSighting *const tags[CTAG_MAT_N_TAGS],
                                     const CtagSettings *settings, const CtagPrintBelief *page,
                                     CtagMemory *memory);
