#include "math/statistics.h"

gdouble ctag_median(gdouble *values, guint n)
{
  if (n == 0)
    return 0;
  gint low = 0, high = n - 1, middle = n / 2;
  while (low < high) {
    gdouble pivot = values[middle];
    gint i = low, j = high;
    while (i <= j) {
      while (values[i] < pivot)
        i++;
      while (values[j] > pivot)
        j--;
      if (i <= j) {
        gdouble swapped = values[i];
        values[i++] = values[j];
        values[j--] = swapped;
      }
    }
    if (j < middle)
      low = i;
    if (middle < i)
      high = j;
  }
  return values[middle];
}
