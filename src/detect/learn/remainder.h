/* What paper does beyond the named flaws: wrinkles, a lifted seam, a bulge. Each column has a few
 * terms, in column widths, and neighbours tend to share them. */
#pragma once

#include "math/solver.h"
#include "pose/surface.h"

typedef enum {
  CTAG_TERM_LIFT,  /* off the surface */
  CTAG_TERM_LEAN,  /* its bottom more than its top */
  CTAG_TERM_BULGE, /* its ends more than its middle */
  CTAG_TERM_TILT,  /* its right side more than its left */
  CTAG_TERM_ALONG, /* the strip */
  CTAG_TERM_DOWN,
  CTAG_N_TERMS,
} CtagTerm;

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

/* Adds the prior of paper that is not smooth to the first unknowns, which are the terms of each
 * column in turn. Returns the logarithm of its covariance's determinant. */
gdouble ctag_remainder_add_prior(CtagNormal *normal, guint n_columns, CtagPaper paper);

/* The root mean square of the paper's height over its mean, in column widths. */
gdouble ctag_remainder_unevenness(const gdouble *remainder, guint n_columns);
