/* A tag whose bars have run together, from distance or from blur. It cannot be read, but it can be
 * told from other things: along it lie a long dark stretch, a gap and a short one, and across it
 * there is still a ripple. */
#pragma once

#include "detect/find/seeds.h"

/* The width of the bars of such a tag at a seed, px, or 0 when there is none. */
gdouble ctag_merged_bar_width(CtagLuma *luma, const CtagSeed *seed);
