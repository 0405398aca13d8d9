/* Turns sightings into equations. A corner is where a bar's long side meets its short end, and the
 * side is measured far better, so each corner gives one equation across either edge. Blur and gamma
 * move all edges into or out of the ink, by amounts that each view has as unknowns. */
#include "calibrate/network.h"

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
/* What a corner behind the lens is taken to miss by, px. */
#define LOST_CORNER 1e4
#define MAX_ROUNDS 6
#define ITERATIONS_PER_ROUND 15
/* Another round follows while the last one cut the error to this share. */
#define WORTHWHILE_ROUND 0.85
/* For numerical derivatives by the intrinsics, in which the projection is linear. */
#define INTRINSIC_NUDGE 1e-4

enum { SIDE, END };

static void clear_view(gpointer view)
{
  g_array_unref(((CtagView *)view)->sightings);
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
  network->n_shared = n_shared;
  network->shared = g_new0(gdouble, n_shared);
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

/* The two edges that meet at a corner. */
typedef struct {
  Vec2 outward[2];
  gdouble doubt[2]; /* their noise, in units of the network's */
} Edges;

static Vec2 outward_normal(Vec2 along, Vec2 inward)
{
  Vec2 normal = vec2_unit(vec2_perp(along));
  return vec2_dot(normal, inward) > 0 ? vec2_scale(normal, -1) : normal;
}

/* `narrowing` is the view's widest column over this one. */
static Edges edges_at(const CtagSighting *sighting, guint corner, gdouble narrowing)
{
  Vec2 here = sighting->corners[corner];
  Vec2 side = vec2_sub(sighting->corners[corner ^ 3], here);
  Vec2 end = vec2_sub(sighting->corners[corner ^ 1], here);
  return (Edges){{outward_normal(side, end), outward_normal(end, side)}, {narrowing, narrowing}};
}

static gdouble widest_column(const CtagView *view)
{
  gdouble widest = 0;
  for (guint i = 0; i < view->sightings->len; i++)
    widest = MAX(widest, ctag_sighting_size(ctag_view_sighting(view, i)).x);
  return widest;
}

/* A corner against its projection. */
typedef struct {
  guint eye;
  Edges edges;
  CtagLocated located;
  Vec3 turned; /* the point, turned to the left camera's axes */
  Vec3 seen;   /* the point in its own camera's frame */
  gboolean in_front;
  Vec2 pixel, miss;
  Vec3 by_seen[2];
  gdouble by_bulge, bulge_shift; /* across the end, px */
} Comparison;

typedef void (*ComparisonFunc)(const Comparison *comparison, gpointer data);

/* The derivative of the miss across an edge by the point, in the left camera's axes. */
static Vec3 slope_of(const CtagNetwork *network, const Comparison *c, guint edge)
{
  Vec2 normal = c->edges.outward[edge];
  Vec3 slope = vec3_step(vec3_scale(c->by_seen[0], normal.x), c->by_seen[1], normal.y);
  return c->eye ? mat3_apply_transposed(network->survey->to_right.rotation, slope) : slope;
}

static void compare_view(const CtagNetwork *network, const CtagView *view, const Rigid *pose,
                         ComparisonFunc func, gpointer data)
{
  gdouble widest = widest_column(view);
  for (guint i = 0; i < view->sightings->len; i++) {
    const CtagSighting *sighting = ctag_view_sighting(view, i);
    const CtagCamera *camera = network->camera ? network->camera : view->camera[sighting->eye];
    gdouble narrowing = widest / ctag_sighting_size(sighting).x;
    for (guint k = 0; k < CORNERS && network->known[sighting->part]; k++) {
      if (network->rough && k % 4 >= 2)
        continue;
      Comparison c = {sighting->eye, edges_at(sighting, k, narrowing)};
      network->locate(network, sighting->part, sighting->column, k, &c.located);
      c.turned = mat3_apply(pose->rotation, c.located.point);
      c.seen = vec3_add(c.turned, pose->translation);
      if (sighting->eye)
        c.seen = rigid_apply(&network->survey->to_right, c.seen);
      c.in_front = ctag_camera_to_pixel(camera, c.seen, &c.pixel, c.by_seen);
      c.miss =
          c.in_front ? vec2_sub(c.pixel, sighting->corners[k]) : vec2(LOST_CORNER, LOST_CORNER);
      if (c.in_front) {
        c.by_bulge =
            vec3_dot(slope_of(network, &c, END), mat3_apply(pose->rotation, c.located.bulge));
        c.bulge_shift = c.by_bulge * network->shared[c.located.bulge_index];
      }
      func(&c, data);
    }
  }
}

static gdouble residual_of(const Comparison *c, const CtagViewState *state, guint edge)
{
  return vec2_dot(c->edges.outward[edge], c->miss) + state->bias[2 * c->eye + edge] +
         (edge == END ? c->bulge_shift : 0);
}

typedef struct {
  CtagNetwork *network;
  GPtrArray *used;
  CtagBundle bundle;
  guint view; /* the one whose equations are being added */
  CtagCamera nudged[CTAG_INTRINSICS];
} Adjustment;

static void add_corner(const Comparison *c, gpointer data)
{
  Adjustment *adjustment = data;
  const CtagNetwork *network = adjustment->network;
  const CtagView *view = g_ptr_array_index(adjustment->used, adjustment->view);
  const CtagViewState *state = &adjustment->bundle.views[adjustment->view];
  gboolean differentiate = adjustment->bundle.normal && c->in_front;
  guint n_lens = differentiate && network->camera ? CTAG_INTRINSICS : 0;
  guint index[CTAG_INTRINSICS + CTAG_MAX_CORNER_UNKNOWNS + 1];
  gdouble by_shared[G_N_ELEMENTS(index)];
  Vec2 nudged[CTAG_INTRINSICS];
  for (guint i = 0; i < n_lens; i++)
    if (!ctag_camera_to_pixel(&adjustment->nudged[i], c->seen, &nudged[i], NULL))
      nudged[i] = c->pixel;

  for (guint edge = SIDE; edge <= END; edge++) {
    CtagEquation equation = {residual_of(c, state, edge),
                             network->sigma[edge] * c->edges.doubt[edge] * view->distrust,
                             .robust = TRUE,
                             adjustment->view,
                             .index = index,
                             by_shared};
    Vec2 normal = c->edges.outward[edge];
    if (differentiate) {
      Vec3 slope = slope_of(network, c, edge);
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
      if (edge == END && c->by_bulge != 0) {
        index[equation.n_shared] = c->located.bulge_index;
        by_shared[equation.n_shared++] = c->by_bulge;
      }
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
  if (network->camera)
    set_intrinsics(network->camera, network->shared);
  if (network->camera && bundle->normal)
    nudge_cameras(adjustment);
  for (guint i = 0; i < bundle->n_views; i++) {
    adjustment->view = i;
    compare_view(network, g_ptr_array_index(adjustment->used, i), &bundle->views[i].pose,
                 add_corner, adjustment);
    for (guint k = 0; k < CTAG_VIEW_BIASES; k++) {
      CtagEquation prior = {bundle->views[i].bias[k], BIAS_SIGMA, .view = i};
      prior.by_view[6 + k] = 1;
      ctag_bundle_add(bundle, &prior);
    }
  }
  network->add_priors(network, bundle);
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

static void tally_corner(const Comparison *c, gpointer data)
{
  Tally *tally = data;
  gdouble distance = vec2_length(c->miss);
  g_array_append_val(tally->distances, distance);
  for (guint edge = SIDE; edge <= END && tally->view->used; edge++) {
    gdouble size = fabs(residual_of(c, &tally->view->state, edge)) / c->edges.doubt[edge];
    g_array_append_val(tally->residuals[edge], size);
  }
}

static gdouble median_of(GArray *values)
{
  return ctag_median((gdouble *)values->data, values->len);
}

static void sum_up_view(CtagView *view, GArray *distances, guint per_sighting)
{
  view->n_sightings = distances->len / per_sighting;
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
  if (network->camera)
    set_intrinsics(network->camera, network->shared);
  g_autoptr(GArray) errors = g_array_new(FALSE, FALSE, sizeof(gdouble));
  g_autoptr(GArray) distances = g_array_copy(errors);
  g_autoptr(GArray) sides = g_array_copy(errors);
  g_autoptr(GArray) ends = g_array_copy(errors);
  for (guint i = 0; i < network->views->len; i++) {
    CtagView *view = ctag_network_view(network, i);
    if (!view->placed)
      continue;
    g_array_set_size(distances, 0);
    compare_view(network, view, &view->state.pose, tally_corner,
                 &(Tally){view, distances, {sides, ends}});
    sum_up_view(view, distances, network->rough ? CORNERS / 2 : CORNERS);
    if (view->used)
      g_array_append_val(errors, view->error);
  }
  network->sigma[SIDE] = MAX(SIGMAS_PER_MEDIAN * median_of(sides), LEAST_SIGMA);
  network->sigma[END] = MAX(SIGMAS_PER_MEDIAN * median_of(ends), LEAST_SIGMA);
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
    ctag_bundle_solve(&adjustment.bundle, ITERATIONS_PER_ROUND);
    end_adjustment(&adjustment);
    before = error;
    error = ctag_network_measure(network);
  }
  return error;
}

void ctag_network_find_variances(CtagNetwork *network, gdouble *variances)
{
  Adjustment adjustment;
  begin_adjustment(&adjustment, network);
  ctag_bundle_find_variances(&adjustment.bundle, variances);
  end_adjustment(&adjustment);
}
