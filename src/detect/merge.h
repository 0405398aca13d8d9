/* Leaves one finding for each tag. */
#pragma once

#include "detect/search.h"

/* Lists the surviving findings' indices in `order` (guint), by ID and then by place. */
void ctag_merge_findings(CtagSearch *search, GArray *order);
