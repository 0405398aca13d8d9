/* Dense symmetric systems. Matrices are n by n, row-major. */
#pragma once

#include <glib.h>

static inline gdouble ctag_dot(const gdouble *a, const gdouble *b, gsize n)
{
  /* Separate sums do not wait for each other. */
  gdouble sums[4] = {0};
  gsize i = 0;
  for (; i + 4 <= n; i += 4)
    for (gsize k = 0; k < 4; k++)
      sums[k] += a[i + k] * b[i + k];
  for (; i < n; i++)
    sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static inline gboolean ctag_values_equal(const gdouble *a, const gdouble *b, gsize n)
{
  for (gsize i = 0; i < n; i++)
    if (a[i] != b[i])
      return FALSE;
  return TRUE;
}

/* Splits a covariance, which may be singular, into independent errors of one standard deviation:
 * the rows of `errors`. Row k is zero before column k. */
void ctag_split_covariance(const gdouble *covariance, guint n, gdouble *errors);

/* Whether a matrix is finite and symmetric, and has no negative variance beyond rounding. */
gboolean ctag_is_covariance(const gdouble *matrix, guint n);

/* Eigenvalues in rising order; row i of `vectors` belongs to values[i]. Destroys `a`. */
void ctag_symmetric_eigen(gdouble *a, guint n, gdouble *values, gdouble *vectors);
