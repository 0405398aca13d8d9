/* A tag that is too small or too blurred for its bars to be traced. Its ends and its gaps still
 * show, as a pattern of light and dark along them. */
#pragma once

#include "detect/find/seeds.h"

/* The width of the bars of such a tag at a seed, px, or 0 when there is none. */
gdouble ctag_merged_bar_width(CtagLuma *luma, const CtagSeed *seed);
