/* The block of a print's remainder: the terms of each column, which neighbours tend to share. */
#pragma once

#include "math/solver.h"
#include "pose/surface.h"

typedef enum {
  CTAG_PAPER_SMOOTH, /* has no remainder */
  CTAG_PAPER_WAVY,
  CTAG_PAPER_ROUGH,
  CTAG_N_PAPERS,
} CtagPaper;

/* How the point `at`, which is (s, v) of its column, moves for a unit of each term. */
void ctag_remainder_moves(const CtagSurface *surface, const CtagSurfacePoint *at, gdouble s,
                          gdouble v, Vec3 moves[CTAG_N_TERMS]);

/* The point with its column's terms. */
Vec3 ctag_remainder_apply(Vec3 point, const Vec3 moves[CTAG_N_TERMS],
                          const gdouble terms[CTAG_N_TERMS]);

/* The terms that a column was saved with, which a learnt remainder adds to; NULL for none. */
static inline const gdouble *ctag_remainder_saved(const CtagSurface *surface, guint column)
{
  return surface->measured && !surface->from_model ? surface->measured->terms[column] : NULL;
}

/* Adds the prior of paper that is not smooth to the first unknowns, which are the terms of each
 * column in turn. Returns the logarithm of its covariance's determinant. */
gdouble ctag_remainder_add_prior(CtagNormal *normal, guint n_columns, CtagPaper paper);

/* The root mean square of the paper's height over its mean, in column widths. */
gdouble ctag_remainder_unevenness(const gdouble *remainder, guint n_columns);
