#include "math/linear.h"

#include <math.h>

#define MAX_JACOBI_SWEEPS 50

static void rotate_pair(gdouble *p, gdouble *q, gsize n, gsize step, gdouble c, gdouble s)
{
  for (gsize k = 0; k < n * step; k += step) {
    gdouble a = p[k], b = q[k];
    p[k] = c * a - s * b;
    q[k] = s * a + c * b;
  }
}

/* One Jacobi sweep; FALSE when nothing was left to rotate. */
static gboolean sweep(gdouble *a, gsize n, gdouble *vectors)
{
  gboolean rotated = FALSE;
  for (gsize p = 0; p < n; p++) {
    for (gsize q = p + 1; q < n; q++) {
      gdouble off = a[p * n + q];
      if (!(fabs(off) > 1e-16 * (fabs(a[p * n + p]) + fabs(a[q * n + q]))))
        continue;
      gdouble theta = (a[q * n + q] - a[p * n + p]) / (2 * off);
      gdouble t = copysign(1, theta) / (fabs(theta) + sqrt(theta * theta + 1));
      gdouble c = 1 / sqrt(t * t + 1);
      rotate_pair(a + p, a + q, n, n, c, t * c);
      rotate_pair(a + p * n, a + q * n, n, 1, c, t * c);
      rotate_pair(vectors + p * n, vectors + q * n, n, 1, c, t * c);
      a[p * n + q] = a[q * n + p] = 0;
      rotated = TRUE;
    }
  }
  return rotated;
}

void ctag_symmetric_eigen(gdouble *a, guint n, gdouble *values, gdouble *vectors)
{
  for (gsize i = 0; i < n; i++)
    for (gsize j = 0; j < n; j++)
      vectors[i * n + j] = i == j;
  for (guint i = 0; i < MAX_JACOBI_SWEEPS; i++)
    if (!sweep(a, n, vectors))
      break;
  for (gsize i = 0; i < n; i++)
    values[i] = a[i * n + i];
  for (gsize i = 0; i < n; i++) {
    for (gsize j = i + 1; j < n; j++) {
      if (values[j] < values[i]) {
        gdouble larger = values[i];
        values[i] = values[j];
        values[j] = larger;
        rotate_pair(vectors + i * n, vectors + j * n, n, 1, 0, 1);
      }
    }
  }
}

void ctag_split_covariance(const gdouble *covariance, guint n, gdouble *errors)
{
  /* What is left of a variance below this share is rounding. */
  static const gdouble least_share = 1e-12;
  memset(errors, 0, (gsize)n * n * sizeof *errors);
  for (gsize k = 0; k < n; k++) {
    gdouble *error = errors + k * n;
    for (gsize i = k; i < n; i++) {
      gdouble rest = covariance[i * n + k];
      for (gsize before = 0; before < k; before++)
        rest -= errors[before * n + i] * errors[before * n + k];
      if (i == k && !(rest > least_share * covariance[k * n + k]))
        break;
      error[i] = i == k ? sqrt(rest) : rest / error[k];
    }
  }
}

gboolean ctag_is_covariance(const gdouble *matrix, guint n)
{
  static const gdouble rounding = 1e-6;
  g_autofree gdouble *correlations = g_new(gdouble, (gsize)n * (2 * n + 1));
  gdouble *values = correlations + (gsize)n * n;
  for (gsize i = 0; i < n; i++) {
    for (gsize j = 0; j < n; j++) {
      gdouble unit = sqrt(matrix[i * n + i]) * sqrt(matrix[j * n + j]), entry = matrix[i * n + j];
      if (!(isfinite(unit) && fabs(entry) <= (1 + rounding) * unit &&
            fabs(entry - matrix[j * n + i]) <= rounding * unit))
        return FALSE;
      correlations[i * n + j] = unit > 0 ? entry / unit : 0;
    }
  }
  ctag_symmetric_eigen(correlations, n, values, values + n);
  return values[0] > -rounding;
}
