/* From one traced column to the next, assuming no surface. */
#pragma once

#include "detect/find/column.h"

/* Traces up to `room` columns beside `first`, nearest first, and returns their number. `way` is 1
 * for right and -1 for left. */
guint ctag_trace_neighbours(CtagTracer *tracer, const CtagTracedColumn *first, gdouble way,
                            guint room, CtagTracedColumn *found);

/* The same beyond the bare paper that a print leaves between its ends when it is too small. */
guint ctag_trace_past_seam(CtagTracer *tracer, const CtagTracedColumn *last, gdouble way,
                           guint room, CtagTracedColumn *found);
