/* Estimators that need no memory of their own. */
#pragma once

#include <glib.h>

/* The weight of each of `n` measurements that have this share of their variance in common. */
static inline gdouble ctag_correlated_weight(guint n, gdouble share)
{
  return 1 / (1 + share * (MAX(n, 1) - 1));
}

/* The median of |x| for a unit Gaussian. */
#define CTAG_MEDIAN_DEVIATION 0.6745

/* The upper median; 0 for no values. Reorders them. */
gdouble ctag_median(gdouble *values, guint n);

/* Weighted least squares for y = a + b x. */
typedef struct {
  gdouble n, x, y, xx, xy;
} CtagLineFit;

static inline void ctag_line_fit_add(CtagLineFit *fit, gdouble x, gdouble y, gdouble weight)
{
  fit->n += weight;
  fit->x += weight * x;
  fit->y += weight * y;
  fit->xx += weight * x * x;
  fit->xy += weight * x * y;
}

/* `stiffness`, the weight of the belief that b is 0, must be positive. */
static inline gdouble ctag_line_fit_slope(const CtagLineFit *fit, gdouble stiffness)
{
  return fit->n > 0 ? (fit->xy - fit->x * fit->y / fit->n) /
                          (fit->xx - fit->x * fit->x / fit->n + stiffness)
                    : 0;
}

static inline gdouble ctag_line_fit_at(const CtagLineFit *fit, gdouble x, gdouble stiffness)
{
  return fit->n > 0 ? fit->y / fit->n + ctag_line_fit_slope(fit, stiffness) * (x - fit->x / fit->n)
                    : 0;
}
