#include "calibrate/bundle.h"

#include "math/linear.h"

#define V CTAG_VIEW_UNKNOWNS
/* The Cauchy loss halves an equation's weight at this many standard deviations. */
#define OUTLIER_SIGMAS 3.0
/* Damping, as a share of the diagonal. */
#define FIRST_DAMPING 1e-4
#define LEAST_DAMPING 1e-10
#define MOST_DAMPING 1e4
/* A step that gains less than this share of the cost is the last. */
#define CONVERGED_GAIN 1e-4

typedef struct {
  gdouble normal[V * V];
  gdouble gradient[V];
  gdouble factor[V * V]; /* of the damped `normal` */
} ViewBlock;

/* Lower triangles only. The gradients point downhill. */
struct CtagNormalEquations {
  gdouble *shared;
  gdouble *gradient;
  ViewBlock *views;
  gdouble *coupling; /* by view, shared number and the view's unknown */
  gdouble *reduced;  /* the factor of `shared` with the views removed */
  gdouble *step;
  guint *touched; /* scratch: the shared numbers that one view involves */
};

static void normal_free(CtagNormalEquations *normal)
{
  g_free(normal->shared);
  g_free(normal->gradient);
  g_free(normal->views);
  g_free(normal->coupling);
  g_free(normal->reduced);
  g_free(normal->step);
  g_free(normal->touched);
  g_free(normal);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagNormalEquations, normal_free)

static gdouble *coupling_of(const CtagBundle *bundle, const CtagNormalEquations *normal, gsize view,
                            gsize shared)
{
  return normal->coupling + (view * bundle->n_shared + shared) * V;
}

void ctag_bundle_add(CtagBundle *bundle, const CtagEquation *equation)
{
  gdouble weight = 1 / square(equation->sigma), chi2 = weight * square(equation->residual);
  gdouble excess = chi2 / square(OUTLIER_SIGMAS);
  bundle->cost += equation->robust ? square(OUTLIER_SIGMAS) * log1p(excess) : chi2;
  CtagNormalEquations *normal = bundle->normal;
  if (!normal)
    return;
  if (equation->robust)
    weight /= 1 + excess;

  if (equation->view != CTAG_NO_VIEW) {
    ViewBlock *block = &normal->views[equation->view];
    ctag_normal_add(block->normal, block->gradient, V, equation->by_view, -equation->residual,
                    weight);
  }
  for (guint i = 0; i < equation->n_shared; i++) {
    gsize row = equation->index[i];
    gdouble weighted = weight * equation->by_shared[i];
    normal->gradient[row] -= weighted * equation->residual;
    for (guint j = 0; j <= i; j++) {
      gsize column = equation->index[j];
      normal->shared[MAX(row, column) * bundle->n_shared + MIN(row, column)] +=
          weighted * equation->by_shared[j];
    }
    if (equation->view == CTAG_NO_VIEW)
      continue;
    gdouble *coupling = coupling_of(bundle, normal, equation->view, row);
    for (guint k = 0; k < V; k++)
      coupling[k] += weighted * equation->by_view[k];
  }
}

void ctag_bundle_add_prior(CtagBundle *bundle, guint index, gdouble value, gdouble sigma)
{
  ctag_bundle_add(bundle, &(CtagEquation){.residual = bundle->shared[index] - value,
                                          .sigma = sigma,
                                          .view = CTAG_NO_VIEW,
                                          .n_shared = 1,
                                          .index = &index,
                                          .by_shared = &(gdouble){1}});
}

static gdouble evaluate(CtagBundle *bundle, CtagNormalEquations *normal)
{
  bundle->cost = 0;
  bundle->normal = normal;
  bundle->equations(bundle, bundle->data);
  bundle->normal = NULL;
  return bundle->cost;
}

static CtagNormalEquations *linearise(CtagBundle *bundle)
{
  gsize n = bundle->n_shared;
  CtagNormalEquations *normal = g_new(CtagNormalEquations, 1);
  *normal = (CtagNormalEquations){
      .shared = g_new0(gdouble, n * n),
      .gradient = g_new0(gdouble, n),
      .views = g_new0(ViewBlock, bundle->n_views),
      .coupling = g_new0(gdouble, n * V * bundle->n_views),
      .reduced = g_new0(gdouble, n * n),
      .step = g_new0(gdouble, n),
      .touched = g_new0(guint, n),
  };
  evaluate(bundle, normal);
  return normal;
}

static void copy_damped(gdouble *to, const gdouble *from, gsize n, gdouble damping)
{
  memcpy(to, from, n * n * sizeof *to);
  for (gsize i = 0; i < n * n; i += n + 1)
    to[i] = from[i] > 0 ? from[i] * (1 + damping) : 1;
}

static gdouble view_dot(const gdouble *a, const gdouble *b)
{
  gdouble sum = 0;
  for (guint k = 0; k < V; k++)
    sum += a[k] * b[k];
  return sum;
}

static void remove_view(const CtagBundle *bundle, CtagNormalEquations *normal, guint view)
{
  const ViewBlock *block = &normal->views[view];
  guint *touched = normal->touched, n_touched = 0;
  for (guint i = 0; i < bundle->n_shared; i++) {
    gdouble solved[V];
    memcpy(solved, coupling_of(bundle, normal, view, i), sizeof solved);
    if (view_dot(solved, solved) == 0)
      continue;
    touched[n_touched++] = i;
    ctag_cholesky_solve(block->factor, V, solved);
    normal->step[i] -= view_dot(solved, block->gradient);
    for (guint j = 0; j < n_touched; j++)
      normal->reduced[(gsize)i * bundle->n_shared + touched[j]] -=
          view_dot(solved, coupling_of(bundle, normal, view, touched[j]));
  }
}

/* Fills `reduced` and `step`. */
static gboolean solve_shared(const CtagBundle *bundle, CtagNormalEquations *normal, gdouble damping)
{

  copy_damped(normal->reduced, normal->shared, bundle->n_shared, damping);
  memcpy(normal->step, normal->gradient, bundle->n_shared * sizeof *normal->step);
  for (guint view = 0; view < bundle->n_views; view++) {
    ViewBlock *block = &normal->views[view];
    copy_damped(block->factor, block->normal, V, damping);
    if (!ctag_cholesky_factor(block->factor, V))
      return FALSE;
    remove_view(bundle, normal, view);
  }
  if (!ctag_cholesky_factor(normal->reduced, bundle->n_shared))
    return FALSE;
  ctag_cholesky_solve(normal->reduced, bundle->n_shared, normal->step);
  return TRUE;
}

static void move_view(const CtagBundle *bundle, const CtagNormalEquations *normal, guint view)
{
  gdouble step[V];
  memcpy(step, normal->views[view].gradient, sizeof step);
  for (guint i = 0; i < bundle->n_shared; i++)
    for (guint k = 0; k < V; k++)
      step[k] -= coupling_of(bundle, normal, view, i)[k] * normal->step[i];
  ctag_cholesky_solve(normal->views[view].factor, V, step);
  CtagViewState *state = &bundle->views[view];
  state->pose.translation = vec3_add(state->pose.translation, vec3_load(step));
  state->pose.rotation =
      mat3_multiply(ctag_rotation_from_vector(vec3_load(step + 3)), state->pose.rotation);
  for (guint k = 0; k < CTAG_VIEW_BIASES; k++)
    state->bias[k] += step[6 + k];
}

/* Takes the step if it lowers the cost. */
static gboolean try_step(CtagBundle *bundle, CtagNormalEquations *normal, gdouble damping)
{
  if (!solve_shared(bundle, normal, damping))
    return FALSE;
  gdouble cost = bundle->cost;
  g_autofree CtagViewState *views = g_memdup2(bundle->views, bundle->n_views * sizeof *views);
  g_autofree gdouble *shared = g_memdup2(bundle->shared, bundle->n_shared * sizeof *shared);
  for (guint view = 0; view < bundle->n_views; view++)
    move_view(bundle, normal, view);
  for (guint i = 0; i < bundle->n_shared; i++)
    bundle->shared[i] += normal->step[i];
  if (evaluate(bundle, NULL) < cost)
    return TRUE;
  for (guint view = 0; view < bundle->n_views; view++)
    bundle->views[view] = views[view];
  memcpy(bundle->shared, shared, bundle->n_shared * sizeof *shared);
  bundle->cost = cost;
  return FALSE;
}

void ctag_bundle_solve(CtagBundle *bundle, guint max_iterations)
{
  gdouble damping = FIRST_DAMPING;
  for (guint i = 0; i < max_iterations; i++) {
    g_autoptr(CtagNormalEquations) normal = linearise(bundle);
    gdouble before = bundle->cost;
    while (!try_step(bundle, normal, damping)) {
      damping *= 10;
      if (damping > MOST_DAMPING)
        return;
    }
    /* A heavily damped step gains little even far from the minimum. */
    if (before - bundle->cost < CONVERGED_GAIN * before && damping < FIRST_DAMPING)
      return;
    damping = MAX(damping / 10, LEAST_DAMPING);
  }
}

void ctag_bundle_find_variances(CtagBundle *bundle, gdouble *variances)
{
  gsize n = bundle->n_shared;
  g_autoptr(CtagNormalEquations) normal = linearise(bundle);
  gboolean determined = solve_shared(bundle, normal, 0);
  gdouble *covariance = g_new0(gdouble, n * n);
  if (determined)
    ctag_cholesky_invert(normal->reduced, n, covariance);
  for (gsize i = 0; i < n; i++)
    variances[i] = determined && normal->shared[i * n + i] > 0 ? covariance[i * n + i] : INFINITY;
  g_free(covariance);
}
