/* From one traced column to the next, assuming no surface. */
#pragma once

#include "detect/find/column.h"

/* Traces up to `room` columns beside `first`, nearest first, and returns their number. `way` is 1
 * for right and -1 for left. */
guint ctag_trace_neighbours(CtagTracer *tracer, const CtagTracedColumn *first, gdouble way,
                            guint room, CtagTracedColumn *found);
