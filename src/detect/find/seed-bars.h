/* The first look at a seed: one profile across it. */
#pragma once

#include "detect/find/bar.h"
#include "detect/find/seeds.h"

#define CTAG_MAX_SEED_BARS 10

/* The cross-sections of the bars at a seed that have a neighbour, widest first. */
guint ctag_seed_bars(CtagTracer *tracer, const CtagSeed *seed, CtagBar bars[CTAG_MAX_SEED_BARS]);
