#include "estimate/remainder.h"

/* A column's lift, in widths. On a pen that is 0.05 mm, half the paper's thickness, and 0.25 mm,
 * which shows as a wrinkle. */
static const gdouble lift_sigma[CTAG_N_PAPERS] = {
    [CTAG_PAPER_WAVY] = 0.01, [CTAG_PAPER_ROUGH] = 0.05};
/* The other terms, as shares of that. Paper leaves its surface more easily than it slides. */
static const gdouble term_share[] = {
    [CTAG_TERM_LIFT] = 1,   [CTAG_TERM_LEAN] = 0.7,  [CTAG_TERM_BULGE] = 0.5,
    [CTAG_TERM_TILT] = 0.4, [CTAG_TERM_ALONG] = 0.5, [CTAG_TERM_DOWN] = 0.3};
G_STATIC_ASSERT(G_N_ELEMENTS(term_share) == CTAG_N_TERMS);
/* Between neighbours. The strip's two ends are not neighbours, since a seam can lift alone. */
#define CORRELATION 0.5
/* A sum that is held at zero keeps one part in this many of its variance. */
#define HOLD 1e4

void ctag_remainder_moves(const CtagSurface *surface, const CtagSurfacePoint *at, gdouble s,
                          gdouble v, Vec3 moves[CTAG_N_TERMS])
{
  gdouble width = vec3_length(at->by_s), x = 2 * s - 1, y = 2 * v - 1;
  Vec3 lift = vec3_scale(ctag_surface_normal(surface, at), width);
  moves[CTAG_TERM_LIFT] = lift;
  moves[CTAG_TERM_LEAN] = vec3_scale(lift, y);
  moves[CTAG_TERM_BULGE] = vec3_scale(lift, (3 * y * y - 1) / 2);
  moves[CTAG_TERM_TILT] = vec3_scale(lift, x);
  moves[CTAG_TERM_ALONG] = at->by_s;
  moves[CTAG_TERM_DOWN] = vec3_scale(vec3_unit(at->by_v), width);
}

Vec3 ctag_remainder_apply(Vec3 point, const Vec3 moves[CTAG_N_TERMS],
                          const gdouble terms[CTAG_N_TERMS])
{
  for (guint term = 0; term < CTAG_N_TERMS; term++)
    point = vec3_step(point, moves[term], terms[term]);
  return point;
}

/* What all columns share is the print's size, place or shape, which have their own unknowns. So the
 * sum of a term is held at zero. Returns what that adds to the logarithm of the determinant. */
static gdouble hold_sum(CtagNormal *normal, guint n_columns, guint term, gdouble variance)
{
  guint index[CTAG_MAX_COLUMNS];
  gdouble ones[CTAG_MAX_COLUMNS], sum_variance = 0;
  for (guint column = 0; column < n_columns; column++) {
    index[column] = CTAG_N_TERMS * column + term;
    ones[column] = 1;
    sum_variance += variance * (column ? 2 : 1) * (n_columns - column) * pow(CORRELATION, column);
  }
  ctag_normal_add_sparse(normal, index, ones, n_columns, 0, HOLD / sum_variance);
  return -log(1 + HOLD);
}

gdouble ctag_remainder_add_prior(CtagNormal *normal, guint n_columns, CtagPaper paper)
{
  static const gdouble slopes[2] = {1, -CORRELATION};
  gdouble log_determinant = 0, fresh_share = 1 - square(CORRELATION);
  for (guint term = 0; term < CTAG_N_TERMS; term++) {
    gdouble variance = square(lift_sigma[paper] * term_share[term]);
    ctag_normal_add_sparse(normal, &term, slopes, 1, 0, 1 / variance);
    for (guint column = 1; column < n_columns; column++) {
      const guint pair[2] = {CTAG_N_TERMS * column + term, CTAG_N_TERMS * (column - 1) + term};
      ctag_normal_add_sparse(normal, pair, slopes, 2, 0, 1 / (variance * fresh_share));
    }
    log_determinant += n_columns * log(variance) + (n_columns - 1) * log(fresh_share) +
                       hold_sum(normal, n_columns, term, variance);
  }
  return log_determinant;
}

gdouble ctag_remainder_unevenness(const gdouble *remainder, guint n_columns)
{
  gdouble squares = 0;
  for (const gdouble *terms = remainder; terms < remainder + (gsize)CTAG_N_TERMS * n_columns;
       terms += CTAG_N_TERMS)
    squares += square(terms[CTAG_TERM_LIFT]) +
               (square(terms[CTAG_TERM_LEAN]) + square(terms[CTAG_TERM_TILT])) / 3 +
               square(terms[CTAG_TERM_BULGE]) / 5;
  return sqrt(squares / n_columns);
}
