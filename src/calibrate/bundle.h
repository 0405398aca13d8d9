/* Lays out a bundle adjustment for the solver, with a Cauchy loss. The unknowns are views and
 * numbers that the views share. No equation involves two views, so they are eliminated one at a
 * time and the cost is linear in their number. */
#pragma once

#include "math/rotation.h"
#include "math/solver.h"

#define CTAG_VIEW_BIASES 4
/* A shift, a small turn about the camera's axes, and the biases. */
#define CTAG_VIEW_UNKNOWNS (6 + CTAG_VIEW_BIASES)
#define CTAG_NO_VIEW (-1)
/* The shared numbers that one equation of a view may involve. */
#define CTAG_MAX_SHARED_WITH_VIEW 32

typedef struct {
  Rigid pose;
  gdouble bias[CTAG_VIEW_BIASES];
} CtagViewState;

/* A residual and its derivatives. */
typedef struct {
  gdouble residual;
  gdouble sigma;   /* its expected size */
  gboolean robust; /* it may be an outlier */
  gint view;
  gdouble by_view[CTAG_VIEW_UNKNOWNS];
  guint n_shared;
  const guint *index; /* distinct */
  const gdouble *by_shared;
} CtagEquation;

typedef struct CtagBundle CtagBundle;
typedef struct CtagElimination CtagElimination;

/* Calls ctag_bundle_add() for each equation, at the bundle's present values. Every view
 * must have some, and they must come before the next view's. */
typedef void (*CtagEquationsFunc)(CtagBundle *bundle, gpointer data);

struct CtagBundle {
  CtagViewState *views;
  guint n_views;
  gdouble *shared;
  guint n_shared;
  CtagEquationsFunc equations;
  gpointer data;

  gdouble cost;                 /* out: like a chi-square */
  CtagElimination *elimination; /* NULL while only the cost is wanted, and derivatives are not */
};

void ctag_bundle_add(CtagBundle *bundle, const CtagEquation *equation);

/* The belief that one shared number is `sigma` or so from `value`. */
void ctag_bundle_add_prior(CtagBundle *bundle, guint index, gdouble value, gdouble sigma);
/* The belief that it is usually `sigma` or so from 0, and now and then far from it. */
void ctag_bundle_add_robust_prior(CtagBundle *bundle, guint index, gdouble sigma);

/* Lowers the cost in place. An unknown that is in no equation stays as it is. */
void ctag_bundle_solve(CtagBundle *bundle, guint max_trials);

/* The variance of each shared number, or infinities when the equations leave something open. */
void ctag_bundle_find_variances(CtagBundle *bundle, gdouble *variances);
