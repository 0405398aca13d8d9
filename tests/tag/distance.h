/* The distance between runs, worked out the slow way and apart from the generator's own code. */
#pragma once

#include <cylindertag/dictionary.h>

typedef struct {
  gdouble own;    /* between two runs, either way up */
  gdouble mirror; /* between a run and any run's mirror image */
} Closest;

/* The closest runs of `length` columns, in slips, from `a` to `b`. In one dictionary, a run is not
 * compared with itself. */
Closest closest_runs(const CtagDictionary *a, const CtagDictionary *b, guint length);
