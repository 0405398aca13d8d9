#include "math/statistics.h"

#include <math.h>

/* Moves the values below `pivot` to the front and returns their number. It has no branch on the
 * values, since a processor would guess half of them wrong. */
static guint partition(gdouble *values, guint n, gdouble pivot)
{
  guint below = 0;
  for (guint i = 0; i < n; i++) {
    gdouble value = values[i];
    values[i] = values[below];
    values[below] = value;
    below += value < pivot;
  }
  return below;
}

gdouble ctag_median(gdouble *values, guint n)
{
  for (guint rank = n / 2; n > 0;) {
    gdouble a = values[0], b = values[n / 2], c = values[n - 1];
    gdouble pivot = MAX(MIN(a, b), MIN(MAX(a, b), c));
    guint below = partition(values, n, pivot);
    if (below == 0) {
      below = partition(values, n, nextafter(pivot, INFINITY));
      /* Nothing moves when the pivot is infinite or NaN. */
      if (rank < below || below == 0)
        return pivot;
    }
    if (rank < below) {
      n = below;
    } else {
      values += below;
      n -= below;
      rank -= below;
    }
  }
  return 0;
}
