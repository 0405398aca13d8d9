#include "tag/distance.h"

#include <math.h>

#include "tag/pattern.h"

static gdouble code_distance(guint a, guint b)
{
  gdouble step = ctag_gap_centre[1] - ctag_gap_centre[0];
  gdouble left = (ctag_gap_centre[ctag_code_left(a)] - ctag_gap_centre[ctag_code_left(b)]) / step;
  gdouble right =
      (ctag_gap_centre[ctag_code_right(a)] - ctag_gap_centre[ctag_code_right(b)]) / step;
  return left * left + left * right + right * right;
}

/* Every run, upright and then turned. */
static guint8 *list_runs(const CtagDictionary *dictionary, guint length, gboolean mirrored,
                         guint *n)
{
  guint columns = ctag_dictionary_get_columns(dictionary);
  *n = 2 * ctag_dictionary_get_count(dictionary) * columns;
  guint8 *runs = g_malloc((gsize)*n * length);
  for (guint run = 0; run < *n; run++)
    for (guint i = 0; i < length; i++) {
      gboolean turned = run % 2 == 1;
      guint code =
          ctag_dictionary_get_codes(dictionary, run / 2 / columns, NULL)[(run / 2 + i) % columns];
      code = turned ? ctag_code_turned(code) : code;
      runs[run * length + (turned == mirrored ? i : length - 1 - i)] =
          mirrored ? ctag_code_mirrored(code) : code;
    }
  return runs;
}

static gdouble closest(const CtagDictionary *a, const CtagDictionary *b, guint length,
                       gboolean mirrored)
{
  guint n_a, n_b;
  guint8 *from = list_runs(a, length, mirrored, &n_a), *to = list_runs(b, length, FALSE, &n_b);
  gdouble least = INFINITY;
  for (guint i = 0; i < n_a; i += 2)
    for (guint j = 0; j < n_b; j++) {
      gdouble sum = a == b && i == j && !mirrored ? INFINITY : 0;
      for (guint k = 0; k < length && sum < least; k++)
        sum += code_distance(from[i * length + k], to[j * length + k]);
      least = MIN(least, sum);
    }
  g_free(from);
  g_free(to);
  return least;
}

Closest closest_runs(const CtagDictionary *a, const CtagDictionary *b, guint length)
{
  return (Closest){closest(a, b, length, FALSE), closest(a, b, length, TRUE)};
}
