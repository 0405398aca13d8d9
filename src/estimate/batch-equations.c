#include "estimate/batch-parts.h"
#include "estimate/frame-fit.h"
#include "math/statistics.h"

/* A view's weight is halved when it fits this many times worse than the usual one. */
#define OUTLIER_RATIO 3.0
/* An edge is counted as stray beyond this many standard deviations of its view's. */
#define STRAY_SIGMAS 5.0
/* Keep an instant's step sane when its views hardly show it: mm, and radians. */
static const gdouble pose_sigma[6] = {1e4, 1e4, 1e4, 0.5, 0.5, 0.5};

/* The biases and the velocity, which last for one view. */
#define N_VIEW_UNKNOWNS (CTAG_BY_FLAW - CTAG_BY_BIAS)

/* One view's slopes by each unknown that moves it. */
typedef struct {
  CtagBatch *batch;
  gboolean with_blocks;
  gdouble usual_chi2;
  CtagFrameFit fit;
  GArray *slopes, *index; /* of CtagSlopes, and of their unknowns past the view's own */
  GPtrArray *owned;
  gboolean has_velocity;
  Velocity velocity; /* at the instant itself, of the point at the origin of its pose's frame */
} Table;

Rigid ctag_view_pose(const CtagView *view, const CtagInstant *instant)
{
  Rigid of_object = ctag_rigid_compose(&view->camera->place, &instant->pose);
  return ctag_rigid_compose(&of_object, &view->print->place);
}

static void add_slopes(Table *table, guint unknown, CtagSlopes slopes)
{
  if (table->slopes->len >= N_VIEW_UNKNOWNS)
    g_array_append_val(table->index, unknown);
  g_array_append_val(table->slopes, slopes);
}

static gdouble *add_zeros(Table *table, guint unknown)
{
  guint n = table->fit.residuals.n;
  gdouble *slopes = g_new0(gdouble, n);
  g_ptr_array_add(table->owned, slopes);
  add_slopes(table, unknown, (CtagSlopes){slopes, 0, n});
  return slopes;
}

/* For an unknown that shifts the surface's centre and turns it, as the fit has those. */
static void add_by_pose(Table *table, guint unknown, Vec3 shift, Vec3 turn)
{
  const CtagResiduals *residuals = &table->fit.residuals;
  const gdouble effect[6] = {shift.x, shift.y, shift.z, turn.x, turn.y, turn.z};
  gdouble *slopes = add_zeros(table, unknown);
  for (guint k = 0; k < 6; k++)
    for (guint i = 0; i < residuals->n; i++)
      slopes[i] += effect[k] * residuals->by[CTAG_BY_POSE + k][i];
}

/* For a step along and about `axes`, whose pivot lies `arm` before the surface's centre. */
static void add_rigid(Table *table, guint first, Mat3 axes, Vec3 arm, gdouble shrink)
{
  Mat3 rows = mat3_transpose(axes);
  for (guint k = 0; k < 3; k++)
    add_by_pose(table, first + k, vec3_scale(rows.row[k], shrink), vec3(0, 0, 0));
  for (guint k = 0; k < 3; k++)
    add_by_pose(table, first + 3 + k, vec3_scale(vec3_cross(rows.row[k], arm), shrink),
                rows.row[k]);
}

static void add_view_unknowns(Table *table, gdouble delay)
{
  const CtagResiduals *residuals = &table->fit.residuals;
  for (guint k = CTAG_BY_BIAS; k < CTAG_BY_VELOCITY; k++)
    add_slopes(table, 0, ctag_residuals_slopes(residuals, k));
  for (guint k = 0; k < 6; k++) {
    gdouble *slopes = add_zeros(table, 0);
    for (guint i = 0; i < residuals->n; i++)
      slopes[i] = delay * residuals->by[CTAG_BY_POSE + k][i] +
                  (residuals->moves[CTAG_BY_VELOCITY] ? residuals->by[CTAG_BY_VELOCITY + k][i] : 0);
  }
}

static void add_own_unknowns(Table *table, const CtagView *view, Mat3 rotation)
{
  const CtagOwnUnknowns *own = &table->batch->own;
  gdouble *const *by_shift = table->fit.residuals.by + CTAG_BY_POSE;
  g_autofree guint *rows = g_new0(guint, own->n);
  for (guint i = 0; i < view->sighting->n_points; i++) {
    CtagMove moves[CTAG_MAX_MOVES];
    guint n = own->move_point(own->data, view->print, &view->sighting->points[i], moves);
    Vec3 in_tag =
        mat3_apply_transposed(rotation, vec3(by_shift[0][i], by_shift[1][i], by_shift[2][i]));
    for (const CtagMove *move = moves; move < moves + n; move++) {
      if (!rows[move->unknown]) {
        rows[move->unknown] = table->slopes->len;
        add_zeros(table, CTAG_BATCH_OWN + move->unknown);
        g_array_index(table->slopes, CtagSlopes, rows[move->unknown]).first = i;
      }
      CtagSlopes *row = &g_array_index(table->slopes, CtagSlopes, rows[move->unknown]);
      ((gdouble *)row->slopes)[i] = vec3_dot(in_tag, move->move);
      row->end = i + 1;
    }
  }
}

static void add_blocks(Table *table, const CtagView *view, const CtagInstant *instant,
                       const Rigid *fitted, Vec3 centre)
{
  const CtagResiduals *residuals = &table->fit.residuals;
  const CtagBatchPrint *print = view->print;
  const CtagBatchCamera *camera = view->camera;
  gdouble shrink = exp(-print->size);
  CtagSlopes terms[CTAG_N_TERMS * CTAG_MAX_COLUMNS];
  guint columns[CTAG_MAX_COLUMNS],
      n_terms =
          CTAG_N_TERMS * ctag_residuals_term_slopes(residuals, view->sighting, columns, terms);
  for (guint i = 0; i < n_terms && print->first_term; i++)
    add_slopes(table,
               print->first_term + CTAG_N_TERMS * columns[i / CTAG_N_TERMS] + i % CTAG_N_TERMS,
               terms[i]);
  for (guint k = 0; k < CTAG_N_FLAWS && print->first_flaw; k++)
    add_slopes(table, print->first_flaw + k, ctag_residuals_slopes(residuals, CTAG_BY_FLAW + k));
  if (print->first_flaw)
    add_by_pose(table, print->first_flaw + CTAG_PRINT_SIZE, vec3_scale(fitted->translation, -1),
                vec3(0, 0, 0));
  if (print->first_place)
    add_rigid(table, print->first_place,
              mat3_multiply(camera->place.rotation, instant->pose.rotation), vec3(0, 0, 0), shrink);
  for (guint k = 0; k < CTAG_N_OPTICS && camera->first_optic; k++)
    add_slopes(table, camera->first_optic + k, ctag_residuals_slopes(residuals, CTAG_BY_OPTIC + k));
  if (camera->first_place)
    add_rigid(table, camera->first_place, mat3_identity(),
              vec3_sub(centre, rigid_apply(&camera->place, table->batch->pivot)), shrink);
  if (camera->first_clock)
    add_by_pose(table, camera->first_clock, residuals->velocity.linear, residuals->velocity.spin);
  if (table->batch->own.move_point)
    add_own_unknowns(table, view, fitted->rotation);
}

/* Moves a pose on by the mean of the velocities at both ends of the delay, which allows for an
 * acceleration. A view without delay gives the instant's. */
static Rigid carry(Table *table, const CtagView *view, const Rigid *fitted, gdouble delay)
{
  const CtagBatchPrint *print = view->print;
  if (view->sighting->flow.depth == 0)
    return *fitted;
  Velocity own = ctag_flow_velocity(&view->sighting->flow, &view->camera->optics.camera,
                                    &print->surface, &print->print, fitted),
           mean = own;
  gdouble grow = exp(print->size), step[6];
  Rigid back = ctag_rigid_invert(&view->camera->place);
  Vec3 centre = rigid_apply(&back, vec3_scale(rigid_apply(fitted, print->surface.centre), grow));
  if (delay == 0) {
    Vec3 spin = mat3_apply(back.rotation, own.spin);
    table->velocity = (Velocity){
        vec3_step(vec3_cross(centre, spin), mat3_apply(back.rotation, own.linear), grow), spin};
    table->has_velocity = TRUE;
    return *fitted;
  }
  if (table->has_velocity) {
    Mat3 axes = view->camera->place.rotation;
    Vec3 linear = mat3_apply(axes, velocity_of_point(&table->velocity, centre));
    mean = (Velocity){vec3_lerp(own.linear, vec3_scale(linear, 1 / grow), 0.5),
                      vec3_lerp(own.spin, mat3_apply(axes, table->velocity.spin), 0.5)};
  }
  vec3_store(vec3_scale(mean.linear, delay), step);
  vec3_store(vec3_scale(mean.spin, delay), step + 3);
  return ctag_rigid_step(fitted, print->surface.centre, step);
}

/* Gives the edges their weights from a pose of their own, and their residuals at the instant's. */
static gboolean measure_view(Table *table, const CtagView *view, const Rigid *fitted)
{
  const CtagBatchPrint *print = view->print;
  CtagValues values = {&print->surface, &view->camera->optics, print->print,
                       print->first_term ? print->remainder : NULL};
  CtagSighting sighting = *view->sighting;
  sighting.start = ctag_start_new(&values.optics->camera, &print->surface, &print->print, fitted,
                                  sighting.points[sighting.n_points / 2].column);
  return ctag_fit_frame(&table->fit, &sighting, &values, CTAG_FIT_TO_LEARN_FLAWS) &&
         ctag_residuals_measure(&table->fit.residuals, &sighting, &values, fitted,
                                print->first_flaw != 0, print->first_term != 0);
}

static void note_errors(const Table *table, const CtagNormal *normal, CtagView *view)
{
  const CtagResiduals *residuals = &table->fit.residuals;
  g_autofree gdouble *step = g_new0(gdouble, normal->n);
  ctag_normal_substitute(normal, step);
  gdouble squares = 0, weights = 0;
  view->n_outliers = 0;
  for (guint i = 0; i < residuals->n; i++) {
    gdouble left = residuals->values[i];
    for (guint k = 0; k < N_VIEW_UNKNOWNS; k++)
      left += step[k] * g_array_index(table->slopes, CtagSlopes, k).slopes[i];
    squares += residuals->weights[i] * square(left);
    weights += residuals->weights[i];
    view->n_outliers += square(left) > square(STRAY_SIGMAS) * (view->sighting->points[i].variance +
                                                               square(table->fit.rms));
  }
  view->rms = sqrt(squares / weights);
  view->own_rms = table->fit.rms;
  view->chi2 = normal->cost / residuals->n;
}

static gboolean add_view(Table *table, const CtagInstant *instant, CtagView *view, CtagNormal *sum)
{
  const CtagResiduals *residuals = &table->fit.residuals;
  const CtagBatchCamera *camera = view->camera;
  gdouble shrink = exp(-view->print->size), sigma[N_VIEW_UNKNOWNS],
          delay = view->time + camera->clock - instant->time;
  delay = isnan(delay) ? 0 : delay;
  Rigid pose = ctag_view_pose(view, instant),
        fitted = carry(table, view, &(Rigid){pose.rotation, vec3_scale(pose.translation, shrink)},
                       delay);
  view->rms = view->own_rms = INFINITY;
  if (view->is_ignored || !measure_view(table, view, &fitted))
    return FALSE;

  g_array_set_size(table->slopes, 0);
  g_array_set_size(table->index, 0);
  g_ptr_array_set_size(table->owned, 0);
  Vec3 centre = rigid_apply(&pose, ctag_batch_print_centre(view->print)),
       pivot = rigid_apply(&camera->place, rigid_apply(&instant->pose, instant->pivot));
  add_view_unknowns(table, delay);
  add_rigid(table, 0, camera->place.rotation, vec3_sub(centre, pivot), shrink);
  if (table->with_blocks)
    add_blocks(table, view, instant, &fitted, centre);

  g_autofree gdouble *storage = g_new(gdouble, CTAG_NORMAL_SIZE(table->slopes->len));
  CtagNormal normal = ctag_normal_new(storage, table->slopes->len);
  ctag_normal_add_table(&normal, (CtagSlopes *)table->slopes->data, residuals->values,
                        residuals->weights, residuals->n);
  for (guint k = 0; k < N_VIEW_UNKNOWNS; k++)
    sigma[k] = ctag_frame_sigma(view->sighting, CTAG_BY_BIAS + k);
  ctag_normal_add_blocks(&normal, &(CtagBlock){"view", 0, N_VIEW_UNKNOWNS, sigma}, 1);
  if (!ctag_normal_eliminate(&normal, N_VIEW_UNKNOWNS) || !isfinite(normal.cost))
    return FALSE;
  note_errors(table, &normal, view);
  /* Until the instant has found its pose, the best of its views counts in full. */
  gdouble usual = view->chi2;
  for (const CtagView *other = instant->views; other < instant->views + instant->n_views; other++)
    usual = isfinite(other->rms) ? MIN(usual, other->chi2) : usual;
  usual = MAX(usual, table->usual_chi2);
  ctag_normal_add_part(sum, &normal, (guint *)table->index->data,
                       usual > 0 ? ctag_cauchy_weight(view->chi2 / usual, OUTLIER_RATIO) : 1);
  return TRUE;
}

/* Leaves the equations ready for the next instant's pose. */
static gboolean eliminate_pose(CtagInstant *instant, CtagNormal *normal)
{
  gsize n = normal->n;
  ctag_normal_add_blocks(normal, &(CtagBlock){"pose", 0, 6, pose_sigma}, 1);
  gboolean is_regular = ctag_normal_eliminate(normal, 6);
  if (is_regular) {
    instant->gain = g_new0(gdouble, 6 * (n - 5));
    ctag_normal_substitute(normal, instant->gain);
    for (gsize k = 6; k < n; k++)
      ctag_normal_sensitivity(normal, k, instant->gain + 6 * (k - 5));
  }
  for (gsize row = 0; row < n; row++)
    memset(normal->matrix + row * n, 0, 6 * sizeof(gdouble));
  memset(normal->gradient, 0, 6 * sizeof(gdouble));
  normal->n_eliminated = 0;
  return is_regular;
}

static gdouble find_usual_chi2(const CtagBatch *batch)
{
  g_autoptr(GArray) values = g_array_new(FALSE, FALSE, sizeof(gdouble));
  for (guint i = 0; i < batch->instants->len; i++) {
    const CtagInstant *instant = ctag_batch_instant(batch, i);
    for (guint k = 0; k < instant->n_views && instant->is_used; k++)
      if (isfinite(instant->views[k].rms))
        g_array_append_val(values, instant->views[k].chi2);
  }
  return ctag_median((gdouble *)values->data, values->len);
}

guint ctag_batch_add_instants(CtagBatch *batch, CtagNormal *normal)
{
  Table table = {.batch = batch,
                 .with_blocks = normal->n > 6,
                 .usual_chi2 = find_usual_chi2(batch),
                 .slopes = g_array_new(FALSE, FALSE, sizeof(CtagSlopes)),
                 .index = g_array_new(FALSE, FALSE, sizeof(guint)),
                 .owned = g_ptr_array_new_with_free_func(g_free)};
  guint n = 0;
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    g_clear_pointer(&instant->gain, g_free);
    if (!instant->is_used || instant->n_views == 0)
      continue;
    const CtagBatchPrint *first = instant->views[0].print;
    instant->pivot = rigid_apply(&first->place, ctag_batch_print_centre(first));
    gboolean is_seen = table.has_velocity = FALSE;
    for (guint k = 0; k < instant->n_views; k++)
      is_seen |= add_view(&table, instant, &instant->views[k], normal);
    if (is_seen && table.with_blocks && batch->own.add_to_instant)
      batch->own.add_to_instant(batch->own.data, instant, normal);
    n += is_seen && eliminate_pose(instant, normal);
  }
  ctag_residuals_clear(&table.fit.residuals);
  g_array_unref(table.slopes);
  g_array_unref(table.index);
  g_ptr_array_unref(table.owned);
  return n;
}
