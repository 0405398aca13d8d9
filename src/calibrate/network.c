/* Adjusts a network to its corners, and sums up how well they fit. */
#include "calibrate/network.h"

#include "calibrate/compare.h"
#include "math/statistics.h"

#define CORNERS CTAG_CORNERS_PER_COLUMN
/* The standard deviation of a normal distribution, in medians of its absolute values. */
#define SIGMAS_PER_MEDIAN 1.4826
/* No corner is believed to be better than this, px: smaller errors are shared between views, and
 * trusting them lets them outweigh the printed lengths. */
#define LEAST_SIGMA 0.03
/* The bias that a detector leaves in its corners, px. */
#define BIAS_SIGMA 0.3
/* A corner is an outlier beyond this many times its view's median error, and this many px. */
#define OUTLIER_MEDIANS 8.0
#define LEAST_OUTLIER 0.5
#define MAX_ROUNDS 6
#define TRIALS_PER_ROUND 20
/* Another round follows while the last one cut the error to this share. */
#define WORTHWHILE_ROUND 0.85
/* For numerical derivatives by the intrinsics, in which the projection is linear. */
#define INTRINSIC_NUDGE 1e-4

/* Beside those, an equation has a bulge and two readout times. */
G_STATIC_ASSERT(CTAG_INTRINSICS + CTAG_MAX_CORNER_UNKNOWNS + 3 <= CTAG_MAX_SHARED_WITH_VIEW);

static void clear_view(gpointer view)
{
  g_array_unref(((CtagView *)view)->imaged);
}

void ctag_network_init(CtagNetwork *network, const CtagSurvey *survey)
{
  *network = (CtagNetwork){survey, g_array_new(FALSE, TRUE, sizeof(CtagView))};
  g_array_set_clear_func(network->views, clear_view);
}

void ctag_network_set_size(CtagNetwork *network, guint n_parts, guint n_shared)
{
  network->n_parts = n_parts;
  network->known = g_new0(gboolean, n_parts);
  network->n_shared = n_shared + CTAG_READOUTS;
  network->shared = g_new0(gdouble, network->n_shared);
}

void ctag_network_clear(CtagNetwork *network)
{
  g_clear_pointer(&network->views, g_array_unref);
  g_clear_pointer(&network->known, g_free);
  g_clear_pointer(&network->shared, g_free);
}

Rigid ctag_network_eye_pose(const CtagNetwork *network, const CtagView *view, guint eye)
{
  return eye ? ctag_rigid_compose(&network->survey->to_right, &view->state.pose) : view->state.pose;
}

static void set_intrinsics(CtagCamera *camera, const gdouble *values)
{
  camera->fx = values[0];
  camera->fy = values[1];
  camera->cx = values[2];
  camera->cy = values[3];
  memcpy(camera->distortion, values + 4, camera->n_distortion * sizeof *values);
  ctag_lens_prepare(camera);
}

static void keep_in_step(CtagNetwork *network)
{
  if (network->camera)
    set_intrinsics(network->camera, network->shared);
  if (network->keep_in_step)
    network->keep_in_step(network);
}

typedef struct {
  CtagNetwork *network;
  GPtrArray *used;
  CtagBundle bundle;
  guint view; /* the one whose equations are being added */
  CtagCamera nudged[CTAG_INTRINSICS];
} Adjustment;

static void add_corner(const CtagComparison *c, gpointer data)
{
  Adjustment *adjustment = data;
  const CtagNetwork *network = adjustment->network;
  const CtagView *view = g_ptr_array_index(adjustment->used, adjustment->view);
  const CtagViewState *state = &adjustment->bundle.views[adjustment->view];
  gboolean differentiate = adjustment->bundle.elimination && c->in_front;
  guint n_lens = differentiate && network->camera ? CTAG_INTRINSICS : 0;
  guint index[CTAG_MAX_SHARED_WITH_VIEW];
  gdouble by_shared[G_N_ELEMENTS(index)];
  Vec2 nudged[CTAG_INTRINSICS];
  for (guint i = 0; i < n_lens; i++)
    if (!ctag_camera_to_pixel(&adjustment->nudged[i], c->seen, &nudged[i], NULL))
      nudged[i] = c->pixel;

  for (guint edge = CTAG_BAR_SIDE; edge <= CTAG_BAR_END; edge++) {
    CtagEquation equation = {ctag_comparison_residual(c, state, edge),
                             network->sigma[edge] * c->edges.doubt[edge] * view->distrust,
                             .robust = TRUE,
                             adjustment->view,
                             .index = index,
                             by_shared};
    Vec2 normal = c->edges.outward[edge];
    if (differentiate) {
      Vec3 slope = ctag_comparison_slope(network, c, edge);
      vec3_store(slope, equation.by_view);
      vec3_store(vec3_cross(c->turned, slope), equation.by_view + 3);
      equation.by_view[6 + 2 * c->eye + edge] = 1;
      for (guint i = 0; i < n_lens; i++) {
        index[i] = i;
        by_shared[i] = vec2_dot(normal, vec2_sub(nudged[i], c->pixel)) / INTRINSIC_NUDGE;
      }
      slope = mat3_apply_transposed(state->pose.rotation, slope);
      for (guint i = 0; i < c->located.n; i++) {
        index[n_lens + i] = c->located.index[i];
        by_shared[n_lens + i] = vec3_dot(slope, c->located.by_shared[i]);
      }
      equation.n_shared = n_lens + c->located.n;
      if (edge == CTAG_BAR_END && c->by_bulge != 0) {
        index[equation.n_shared] = c->located.bulge_index;
        by_shared[equation.n_shared++] = c->by_bulge;
      }
      for (guint axis = 0; axis < 2; axis++) {
        index[equation.n_shared] = ctag_readout_index(network, c->eye, axis);
        by_shared[equation.n_shared] = -vec2_dot(normal, c->by_readout[axis]);
        equation.n_shared += network->readout_is_free[c->eye][axis];
      }
      if (network->views_only)
        equation.n_shared = 0;
    }
    ctag_bundle_add(&adjustment->bundle, &equation);
  }
}

static void nudge_cameras(Adjustment *adjustment)
{
  for (guint i = 0; i < CTAG_INTRINSICS; i++) {
    gdouble values[CTAG_INTRINSICS];
    memcpy(values, adjustment->network->shared, sizeof values);
    values[i] += INTRINSIC_NUDGE;
    adjustment->nudged[i] = *adjustment->network->camera;
    set_intrinsics(&adjustment->nudged[i], values);
  }
}

static void add_equations(CtagBundle *bundle, gpointer data)
{
  Adjustment *adjustment = data;
  CtagNetwork *network = adjustment->network;
  keep_in_step(network);
  if (network->camera && bundle->elimination)
    nudge_cameras(adjustment);
  for (guint i = 0; i < bundle->n_views; i++) {
    adjustment->view = i;
    ctag_compare_view(network, g_ptr_array_index(adjustment->used, i), &bundle->views[i].pose,
                      add_corner, adjustment);
    for (guint k = 0; k < CTAG_VIEW_BIASES; k++) {
      CtagEquation prior = {bundle->views[i].bias[k], BIAS_SIGMA, .view = i};
      prior.by_view[6 + k] = 1;
      ctag_bundle_add(bundle, &prior);
    }
    if (network->add_view_priors && !network->views_only)
      network->add_view_priors(network, bundle, i);
  }
  if (network->views_only)
    return;
  network->add_priors(network, bundle);
  ctag_network_add_readout_priors(network, bundle);
}

static void begin_adjustment(Adjustment *adjustment, CtagNetwork *network)
{
  GPtrArray *used = g_ptr_array_new();
  CtagViewState *states = g_new(CtagViewState, network->views->len);
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    states[used->len] = view->state;
    if (view->used)
      g_ptr_array_add(used, view);
  }
  *adjustment = (Adjustment){
      network,
      used,
      {states, used->len, network->shared, network->n_shared, add_equations, adjustment}};
}

static void end_adjustment(Adjustment *adjustment)
{
  for (guint i = 0; i < adjustment->used->len; i++)
    ((CtagView *)g_ptr_array_index(adjustment->used, i))->state = adjustment->bundle.views[i];
  g_ptr_array_unref(adjustment->used);
  g_free(adjustment->bundle.views);
}

typedef struct {
  const CtagView *view;
  GArray *distances;    /* of this view */
  GArray *residuals[2]; /* of all used views, by edge */
} Tally;

static void tally_corner(const CtagComparison *c, gpointer data)
{
  Tally *tally = data;
  if (c->hidden)
    return;
  gdouble distance = vec2_length(c->miss);
  g_array_append_val(tally->distances, distance);
  g_array_index(tally->view->imaged, CtagImagedColumn, c->imaged).error += distance / CORNERS;
  for (guint edge = CTAG_BAR_SIDE; edge <= CTAG_BAR_END && tally->view->used; edge++) {
    gdouble size =
        fabs(ctag_comparison_residual(c, &tally->view->state, edge)) / c->edges.doubt[edge];
    g_array_append_val(tally->residuals[edge], size);
  }
}

static gdouble median_of(GArray *values)
{
  return ctag_median((gdouble *)values->data, values->len);
}

static void sum_up_view(CtagView *view, GArray *distances)
{
  view->error = median_of(distances);
  view->n_outliers = 0;
  gdouble sum = 0, limit = MAX(OUTLIER_MEDIANS * view->error, LEAST_OUTLIER);
  for (guint i = 0; i < distances->len; i++) {
    gdouble distance = g_array_index(distances, gdouble, i);
    view->n_outliers += distance > limit;
    sum += distance > limit ? 0 : square(distance);
  }
  view->rms = sqrt(sum / MAX(distances->len - view->n_outliers, 1));
}

gdouble ctag_network_measure(CtagNetwork *network)
{
  keep_in_step(network);
  g_autoptr(GArray) errors = g_array_new(FALSE, FALSE, sizeof(gdouble));
  g_autoptr(GArray) distances = g_array_copy(errors);
  g_autoptr(GArray) sides = g_array_copy(errors);
  g_autoptr(GArray) ends = g_array_copy(errors);
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (!view->placed)
      continue;
    g_array_set_size(distances, 0);
    ctag_find_hidden_corners(network, view);
    view->n_imaged = 0;
    for (guint k = 0; k < view->imaged->len; k++) {
      g_array_index(view->imaged, CtagImagedColumn, k).error = 0;
      view->n_imaged += network->known[ctag_view_column(view, k)->part];
    }
    ctag_compare_view(network, view, &view->state.pose, tally_corner,
                      &(Tally){view, distances, {sides, ends}});
    sum_up_view(view, distances);
    if (view->used)
      g_array_append_val(errors, view->error);
  }
  network->sigma[CTAG_BAR_SIDE] = MAX(SIGMAS_PER_MEDIAN * median_of(sides), LEAST_SIGMA);
  network->sigma[CTAG_BAR_END] = MAX(SIGMAS_PER_MEDIAN * median_of(ends), LEAST_SIGMA);
  gdouble usual = MAX(median_of(errors), LEAST_SIGMA);
  for (guint i = 0; i < network->views->len; i++)
    ctag_network_view(network, i)->distrust = MAX(ctag_network_view(network, i)->error / usual, 1);
  return usual;
}

gdouble ctag_network_adjust(CtagNetwork *network)
{
  gdouble error = ctag_network_measure(network), before = INFINITY;
  for (guint round = 0; round < MAX_ROUNDS && error < WORTHWHILE_ROUND * before; round++) {
    Adjustment adjustment;
    begin_adjustment(&adjustment, network);
    ctag_bundle_solve(&adjustment.bundle, TRIALS_PER_ROUND);
    end_adjustment(&adjustment);
    before = error;
    error = ctag_network_measure(network);
  }
  return error;
}

gdouble *ctag_network_find_variances(CtagNetwork *network)
{
  gdouble *variances = g_new0(gdouble, network->n_shared);
  Adjustment adjustment;
  begin_adjustment(&adjustment, network);
  ctag_bundle_find_variances(&adjustment.bundle, variances);
  end_adjustment(&adjustment);
  return variances;
}
