#include "calibrate/bundle.h"

#define V CTAG_VIEW_UNKNOWNS

/* The Cauchy loss halves an equation's weight at this many standard deviations. */
#define OUTLIER_SIGMAS 3.0
/* As a share of the diagonal. */
#define FIRST_DAMPING 1e-4
/* A step that promises less than this share of the cost is not taken. */
#define CONVERGED_GAIN 1e-5

/* How an eliminated view follows one shared number. */
typedef struct {
  guint view, shared;
  gdouble change[V];
} Coupling;

/* One pass over the equations, which eliminates each view as its last equation arrives. */
struct CtagElimination {
  gdouble damping;
  gboolean regular;
  gdouble first_cost; /* of the weighted equations, before any step */
  CtagNormal shared;
  gboolean *in_use; /* by shared number: it is in some equation */

  gint view;       /* whose equations are arriving */
  CtagNormal open; /* those, with the shared numbers after the view's in the order met */
  guint *met, n_met;
  guint *slot;     /* by shared number: its place in `open`, or 0 */
  guint *counting; /* 0, 1, 2, ... */
  gdouble *scratch, *step;

  gdouble (*view_steps)[V]; /* with the shared numbers held */
  GArray *couplings;
};

static CtagElimination *elimination_new(const CtagBundle *bundle)
{
  guint n = bundle->n_shared;
  CtagElimination *work = g_new(CtagElimination, 1);
  *work = (CtagElimination){
      .shared = ctag_normal_new(g_new(gdouble, CTAG_NORMAL_SIZE(n)), n),
      .in_use = g_new0(gboolean, n),
      .view = CTAG_NO_VIEW,
      .open = ctag_normal_new(g_new(gdouble, CTAG_NORMAL_SIZE(V + n)), V + n),
      .met = g_new(guint, n),
      .slot = g_new0(guint, n),
      .counting = g_new(guint, V + n),
      .scratch = g_new(gdouble, CTAG_NORMAL_SIZE(V + n)),
      .step = g_new(gdouble, V + n),
      .view_steps = g_malloc0_n(bundle->n_views, sizeof *work->view_steps),
      .couplings = g_array_new(FALSE, FALSE, sizeof(Coupling)),
  };
  for (guint i = 0; i < V + n; i++)
    work->counting[i] = i;
  return work;
}

static void elimination_free(CtagElimination *work)
{
  g_free(work->shared.matrix);
  g_free(work->in_use);
  g_free(work->open.matrix);
  g_free(work->met);
  g_free(work->slot);
  g_free(work->counting);
  g_free(work->scratch);
  g_free(work->step);
  g_free(work->view_steps);
  g_array_unref(work->couplings);
  g_free(work);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagElimination, elimination_free)

static void keep_couplings(CtagElimination *work, const CtagNormal *eliminated)
{
  memset(work->step, 0, eliminated->n * sizeof *work->step);
  ctag_normal_substitute(eliminated, work->step);
  memcpy(work->view_steps[work->view], work->step, sizeof *work->view_steps);
  for (guint i = 0; i < work->n_met; i++) {
    Coupling coupling = {work->view, work->met[i]};
    ctag_normal_sensitivity(eliminated, V + i, coupling.change);
    g_array_append_val(work->couplings, coupling);
  }
}

static void close_view(CtagElimination *work)
{
  if (work->view == CTAG_NO_VIEW)
    return;
  CtagNormal *open = &work->open;
  CtagNormal own = ctag_normal_select(work->scratch, open, work->counting, V + work->n_met);
  ctag_normal_damp(&own, work->damping);
  work->regular = work->regular && ctag_normal_eliminate(&own, V);
  if (work->regular) {
    ctag_normal_add_part(&work->shared, &own, work->met, 1);
    keep_couplings(work, &own);
  }
  for (gsize row = 0; row < own.n; row++)
    memset(open->matrix + row * open->n, 0, (row + 1) * sizeof *open->matrix);
  memset(open->gradient, 0, own.n * sizeof *open->gradient);
  open->cost = 0;
  while (work->n_met > 0)
    work->slot[work->met[--work->n_met]] = 0;
  work->view = CTAG_NO_VIEW;
}

static void add_to_view(CtagElimination *work, const CtagEquation *equation, gdouble weight)
{
  if (equation->view != work->view)
    close_view(work);
  work->view = equation->view;
  guint index[V + CTAG_MAX_SHARED_WITH_VIEW], n = 0;
  gdouble slopes[G_N_ELEMENTS(index)];
  for (guint k = 0; k < V; k++) {
    index[n] = k;
    slopes[n] = equation->by_view[k];
    n += slopes[n] != 0;
  }
  for (guint i = 0; i < MIN(equation->n_shared, CTAG_MAX_SHARED_WITH_VIEW); i++) {
    guint shared = equation->index[i];
    if (equation->by_shared[i] == 0)
      continue;
    if (work->slot[shared] == 0) {
      work->slot[shared] = V + work->n_met;
      work->met[work->n_met++] = shared;
    }
    index[n] = work->slot[shared];
    slopes[n++] = equation->by_shared[i];
  }
  ctag_normal_add_sparse(&work->open, index, slopes, n, equation->residual, weight);
}

void ctag_bundle_add(CtagBundle *bundle, const CtagEquation *equation)
{
  gdouble weight = 1 / square(equation->sigma), chi2 = weight * square(equation->residual);
  bundle->cost += equation->robust ? ctag_cauchy_cost(chi2, OUTLIER_SIGMAS) : chi2;
  CtagElimination *work = bundle->elimination;
  if (!work)
    return;
  if (equation->robust)
    weight *= ctag_cauchy_weight(chi2, OUTLIER_SIGMAS);
  work->first_cost += weight * square(equation->residual);
  for (guint i = 0; i < equation->n_shared; i++)
    work->in_use[equation->index[i]] |= equation->by_shared[i] != 0;
  if (equation->view != CTAG_NO_VIEW)
    add_to_view(work, equation, weight);
  else
    ctag_normal_add_sparse(&work->shared, equation->index, equation->by_shared, equation->n_shared,
                           equation->residual, weight);
}

static void add_belief(CtagBundle *bundle, guint index, gdouble value, gdouble sigma,
                       gboolean robust)
{
  ctag_bundle_add(bundle, &(CtagEquation){bundle->shared[index] - value, sigma, robust,
                                          CTAG_NO_VIEW, .n_shared = 1, &index, &(gdouble){1}});
}

void ctag_bundle_add_prior(CtagBundle *bundle, guint index, gdouble value, gdouble sigma)
{
  add_belief(bundle, index, value, sigma, FALSE);
}

void ctag_bundle_add_robust_prior(CtagBundle *bundle, guint index, gdouble sigma)
{
  add_belief(bundle, index, 0, sigma, TRUE);
}

static gdouble find_cost(CtagBundle *bundle, CtagElimination *work)
{
  bundle->cost = 0;
  bundle->elimination = work;
  bundle->equations(bundle, bundle->data);
  bundle->elimination = NULL;
  return bundle->cost;
}

/* Eliminates everything at the present values, and leaves the shared numbers' step in `work`. */
static gboolean eliminate(CtagBundle *bundle, CtagElimination *work, gdouble damping)
{
  work->damping = damping;
  work->regular = TRUE;
  work->first_cost = 0;
  work->shared = ctag_normal_new(work->shared.matrix, bundle->n_shared);
  g_array_set_size(work->couplings, 0);
  find_cost(bundle, work);
  close_view(work);
  ctag_normal_damp(&work->shared, damping);
  return work->regular && ctag_normal_solve(&work->shared, work->step);
}

static void move_view(CtagViewState *state, const gdouble step[V])
{
  state->pose.translation = vec3_add(state->pose.translation, vec3_load(step));
  state->pose.rotation =
      mat3_multiply(ctag_rotation_from_vector(vec3_load(step + 3)), state->pose.rotation);
  for (guint k = 0; k < CTAG_VIEW_BIASES; k++)
    state->bias[k] += step[6 + k];
}

/* The bundle holds the trial, and this the best values so far. */
typedef struct {
  CtagBundle *bundle;
  CtagElimination *work;
  CtagBundle best;
} Descent;

static void copy_values(CtagBundle *to, const CtagBundle *from)
{
  for (guint view = 0; view < from->n_views; view++)
    to->views[view] = from->views[view];
  memcpy(to->shared, from->shared, from->n_shared * sizeof *from->shared);
}

static gdouble propose(gpointer data, gdouble damping)
{
  Descent *descent = data;
  CtagBundle *bundle = descent->bundle;
  CtagElimination *work = descent->work;
  copy_values(bundle, &descent->best);
  if (!eliminate(bundle, work, damping))
    return -1;
  for (guint i = 0; i < work->couplings->len; i++) {
    const Coupling *coupling = &g_array_index(work->couplings, Coupling, i);
    for (guint k = 0; k < V; k++)
      work->view_steps[coupling->view][k] += coupling->change[k] * work->step[coupling->shared];
  }
  for (guint view = 0; view < bundle->n_views; view++)
    move_view(&bundle->views[view], work->view_steps[view]);
  for (guint i = 0; i < bundle->n_shared; i++)
    bundle->shared[i] += work->step[i];
  return MAX(work->first_cost - work->shared.cost, 0);
}

static gdouble evaluate(gpointer data)
{
  return find_cost(((Descent *)data)->bundle, NULL);
}

static void accept_trial(gpointer data)
{
  Descent *descent = data;
  copy_values(&descent->best, descent->bundle);
}

void ctag_bundle_solve(CtagBundle *bundle, guint max_trials)
{
  g_autoptr(CtagElimination) work = elimination_new(bundle);
  g_autofree CtagViewState *views = g_memdup2(bundle->views, bundle->n_views * sizeof *views);
  g_autofree gdouble *shared = g_memdup2(bundle->shared, bundle->n_shared * sizeof *shared);
  Descent descent = {bundle, work, {views, bundle->n_views, shared, bundle->n_shared}};
  gdouble cost = find_cost(bundle, NULL);
  ctag_descend(&(CtagDescent){propose, evaluate, accept_trial, &descent, max_trials, FIRST_DAMPING,
                              .least_share = CONVERGED_GAIN},
               &cost);
  copy_values(bundle, &descent.best);
  bundle->cost = cost;
}

void ctag_bundle_find_variances(CtagBundle *bundle, gdouble *variances)
{
  g_autoptr(CtagElimination) work = elimination_new(bundle);
  gboolean determined = eliminate(bundle, work, 0);
  for (guint i = 0; i < bundle->n_shared; i++) {
    variances[i] = INFINITY;
    if (determined && work->in_use[i])
      ctag_normal_covariance(&work->shared, i, 1, &variances[i]);
  }
}
