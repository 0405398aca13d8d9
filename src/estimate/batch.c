#include "estimate/batch-parts.h"
#include "estimate/save.h"
#include "math/statistics.h"

#define MAX_ROUNDS 40
#define MAX_POSE_ROUNDS 6
/* The share of a view's variance that all have in common. It is more than among keyframes, since
 * every frame counts here, however like the last. */
#define COMMON_SHARE 0.15
/* The fit has converged when no unknown moves by this share of its standard deviation, */
#define SETTLED_SHARE 0.02
/* and no pose by this many radians, or this share of its range. */
#define SETTLED_POSE 1e-3
/* The furthest that one round moves a flaw, or else a logarithm or an angle. */
#define LONGEST_FLAW_STEP 0.1
#define LONGEST_STEP 0.3
/* A flat print would otherwise shrink to nothing on its cylinder. */
#define LARGEST_FLAW 0.85
/* A print starts as made by hand, so that the first rounds do not blame the camera. */
#define FIRST_PRINT_PRIOR 3

static void free_instant(gpointer data)
{
  CtagInstant *instant = data;
  for (guint i = 0; i < instant->n_views; i++)
    ctag_sighting_unref(instant->views[i].sighting);
  g_free(instant->views);
  g_free(instant->gain);
  g_free(instant);
}

void ctag_batch_init(CtagBatch *batch)
{
  *batch = (CtagBatch){.prints = g_ptr_array_new_with_free_func(g_free),
                       .cameras = g_ptr_array_new_with_free_func(g_free),
                       .instants = g_ptr_array_new_with_free_func(free_instant)};
}

void ctag_batch_clear(CtagBatch *batch)
{
  g_clear_pointer(&batch->prints, g_ptr_array_unref);
  g_clear_pointer(&batch->cameras, g_ptr_array_unref);
  g_clear_pointer(&batch->instants, g_ptr_array_unref);
  g_clear_pointer(&batch->covariance, g_free);
}

CtagBatchPrint *ctag_batch_add_print(CtagBatch *batch, guint id, const CtagSurface *surface,
                                     CtagFreedom freedom)
{
  CtagBatchPrint *print = g_new(CtagBatchPrint, 1);
  *print = (CtagBatchPrint){.id = id,
                            .freedom = freedom,
                            .print = ctag_surface_given_print(surface),
                            .place = {mat3_identity()},
                            .prior = surface->has_rulers ? FIRST_PRINT_PRIOR : CTAG_PRINT_AS_GIVEN,
                            .surface = *surface};
  g_ptr_array_add(batch->prints, print);
  return print;
}

CtagBatchCamera *ctag_batch_add_camera(CtagBatch *batch, const CtagCamera *given,
                                       CtagOpticsFlags flags, CtagFreedom freedom)
{
  CtagBatchCamera *camera = g_new(CtagBatchCamera, 1);
  *camera = (CtagBatchCamera){.freedom = freedom, .place = {mat3_identity()}};
  ctag_optics_init(&camera->optics, given, flags);
  g_ptr_array_add(batch->cameras, camera);
  return camera;
}

CtagInstant *ctag_batch_add_instant(CtagBatch *batch, guint frame, gdouble time)
{
  CtagInstant *instant = g_new(CtagInstant, 1);
  *instant = (CtagInstant){.frame = frame, .time = time, .pose = {mat3_identity()}};
  g_ptr_array_add(batch->instants, instant);
  return instant;
}

void ctag_instant_add_view(CtagInstant *instant, const CtagView *view)
{
  instant->views = g_renew(CtagView, instant->views, instant->n_views + 1);
  instant->views[instant->n_views++] = *view;
}

static guint take_unknowns(CtagBatch *batch, gboolean is_free, guint n)
{
  return is_free ? (batch->n += n) - n : 0;
}

/* The order of the unknowns. */
static void number_unknowns(CtagBatch *batch)
{
  batch->n = CTAG_BATCH_OWN + batch->own.n;
  g_clear_pointer(&batch->covariance, g_free);
  for (guint i = 0; i < batch->prints->len; i++) {
    CtagBatchPrint *print = batch->prints->pdata[i];
    gboolean is_free = print->freedom & CTAG_FREE_PRINT;
    print->first_term = take_unknowns(batch, is_free, CTAG_N_TERMS * print->surface.n_columns);
    print->first_flaw = take_unknowns(
        batch, is_free || print->freedom & (CTAG_FREE_SHAPE | CTAG_FREE_SIZE), CTAG_N_FLAWS + 1);
    print->first_place = take_unknowns(
        batch, print->freedom & CTAG_FREE_PLACE || (is_free && print->surface.measured), 6);
  }
  for (guint i = 0; i < batch->cameras->len; i++) {
    CtagBatchCamera *camera = batch->cameras->pdata[i];
    camera->first_optic = take_unknowns(batch, camera->freedom & CTAG_FREE_OPTICS, CTAG_N_OPTICS);
    camera->first_place = take_unknowns(batch, camera->freedom & CTAG_FREE_PLACE, 6);
    camera->first_clock = take_unknowns(batch, camera->freedom & CTAG_FREE_CLOCK, 1);
  }
}

static void read_rulers(const CtagBatch *batch, CtagBatchPrint *print)
{
  const CtagSurface *surface = &print->surface;
  gdouble slides[4] = {0};
  if (batch->covariance)
    ctag_batch_covariance(batch, print->first_flaw + CTAG_FLAW_SCALE, 2, 0, 0, slides);
  CtagPrintEvidence seen = {.flaws = print->print.flaws,
                            .height_variance = slides[0] + slides[1] + slides[2] + slides[3],
                            .is_as_given = print->prior == CTAG_PRINT_AS_GIVEN,
                            .unevenness =
                                ctag_remainder_unevenness(print->remainder, surface->n_columns) *
                                2 * G_PI * surface->ink_share};
  ctag_size_update(&print->rulers, surface, &seen);
}

static gdouble largest(const gdouble *step, guint first, guint n)
{
  gdouble most = 0;
  for (guint i = first; i < first + n && first > 0; i++)
    most = MAX(most, fabs(step[i]));
  return most;
}

/* The share of a step for which the equations hold. */
static gdouble limit_step(const CtagBatch *batch, const gdouble *step)
{
  gdouble steps = 1;
  if (batch->own.longest_step > 0)
    steps = MAX(steps, largest(step, CTAG_BATCH_OWN, batch->own.n) / batch->own.longest_step);
  for (guint i = 0; i < batch->prints->len; i++) {
    const CtagBatchPrint *print = batch->prints->pdata[i];
    steps = MAX(steps, largest(step, print->first_flaw, CTAG_N_FLAWS + 1) / LONGEST_FLAW_STEP);
    steps = MAX(steps, largest(step + 3, print->first_place, 3) / LONGEST_STEP);
  }
  for (guint i = 0; i < batch->cameras->len; i++) {
    const CtagBatchCamera *camera = batch->cameras->pdata[i];
    steps = MAX(steps, largest(step, camera->first_optic, CTAG_OPTIC_RADIAL_1) / LONGEST_STEP);
    steps = MAX(steps, largest(step + 3, camera->first_place, 3) / LONGEST_STEP);
  }
  return 1 / steps;
}

static void add_step(gdouble *values, const gdouble *step, guint first, guint n)
{
  for (guint i = 0; i < n && first > 0; i++)
    values[i] += step[first + i];
}

static void move_blocks(CtagBatch *batch, const gdouble *step)
{
  batch->shared_size += step[CTAG_BATCH_SHARED_SIZE];
  if (batch->own.take_step)
    batch->own.take_step(batch->own.data, step + CTAG_BATCH_OWN);
  for (guint i = 0; i < batch->prints->len; i++) {
    CtagBatchPrint *print = batch->prints->pdata[i];
    add_step(print->remainder, step, print->first_term, CTAG_N_TERMS * print->surface.n_columns);
    add_step(print->print.flaws, step, print->first_flaw, CTAG_N_FLAWS);
    for (guint k = 0; k < CTAG_N_FLAWS; k++)
      print->print.flaws[k] = CLAMP(print->print.flaws[k], -LARGEST_FLAW, LARGEST_FLAW);
    add_step(&print->size, step + CTAG_PRINT_SIZE, print->first_flaw, 1);
    if (print->first_place)
      print->place =
          ctag_rigid_step(&print->place, ctag_batch_print_centre(print), step + print->first_place);
  }
  for (guint i = 0; i < batch->cameras->len; i++) {
    CtagBatchCamera *camera = batch->cameras->pdata[i];
    add_step(&camera->clock, step, camera->first_clock, 1);
    if (camera->first_place)
      camera->place = ctag_rigid_step(&camera->place, batch->pivot, step + camera->first_place);
    if (!camera->first_optic)
      continue;
    gdouble values[CTAG_N_OPTICS], doubt[CTAG_N_OPTICS * CTAG_N_OPTICS];
    memcpy(values, camera->optics.values, sizeof values);
    add_step(values, step, camera->first_optic, CTAG_N_OPTICS);
    ctag_optics_set_values(&camera->optics, values);
    ctag_batch_covariance(batch, camera->first_optic, CTAG_N_OPTICS, 0, 0, doubt);
    ctag_optics_set_doubt(&camera->optics, doubt);
  }
}

/* Moves the poses along with a step of `n` unknowns. Returns whether most have settled. */
static gboolean move_instants(CtagBatch *batch, const gdouble *step, guint n)
{
  gint balance = 0;
  for (guint i = 0; i < batch->instants->len; i++) {
    CtagInstant *instant = ctag_batch_instant(batch, i);
    if (!instant->gain)
      continue;
    gdouble own[6], range = vec3_length(rigid_apply(&instant->pose, instant->pivot));
    memcpy(own, instant->gain, sizeof own);
    for (gsize k = 6; k < n; k++)
      for (gsize axis = 0; axis < 6; axis++)
        own[axis] += step[k] * instant->gain[6 * (k - 5) + axis];
    gdouble length = MAX(vec3_length(vec3_load(own)) / range, vec3_length(vec3_load(own + 3)));
    for (guint axis = 0; axis < 6; axis++)
      own[axis] /= MAX(length / (2 * LONGEST_STEP), 1);
    instant->pose = ctag_rigid_step(&instant->pose, instant->pivot, own);
    balance += length < SETTLED_POSE ? 1 : -9;
  }
  return balance >= 0;
}

void ctag_batch_solve_poses(CtagBatch *batch)
{
  for (guint round = 0, n_settled = 0; round < MAX_POSE_ROUNDS && n_settled < 2; round++) {
    gdouble storage[CTAG_NORMAL_SIZE(6)];
    CtagNormal normal = ctag_normal_new(storage, 6);
    ctag_batch_add_instants(batch, &normal);
    n_settled += move_instants(batch, NULL, 6);
  }
}

/* Returns the number of unknowns that have not settled, or -1 on failure. */
static gint run_round(CtagBatch *batch)
{
  g_autofree gdouble *storage = g_new(gdouble, CTAG_NORMAL_SIZE(batch->n));
  g_autofree gdouble *step = g_new(gdouble, batch->n);
  CtagNormal data = ctag_normal_new(storage, batch->n);
  guint n_instants = ctag_batch_add_instants(batch, &data);
  if (batch->own.add_priors)
    batch->own.add_priors(batch->own.data, &data);
  gdouble weight = ctag_correlated_weight(n_instants, COMMON_SHARE);
  ctag_normal_scale(&data, weight);
  for (guint i = 0; i < batch->prints->len; i++)
    if (((CtagBatchPrint *)batch->prints->pdata[i])->freedom & CTAG_FREE_PRINT)
      read_rulers(batch, batch->prints->pdata[i]);
  if (n_instants == 0 || !ctag_batch_weigh_priors(batch, &data, weight, step))
    return -1;
  gint n_moving = 0;
  gdouble share = limit_step(batch, step);
  for (guint i = 0; i < batch->n; i++) {
    n_moving += fabs(step[i]) > SETTLED_SHARE * ctag_batch_sigma(batch, i) + DBL_EPSILON;
    step[i] *= share;
  }
  move_blocks(batch, step);
  return n_moving + !move_instants(batch, step, batch->n);
}

gboolean ctag_batch_solve(CtagBatch *batch)
{
  number_unknowns(batch);
  for (guint i = 0; i < batch->instants->len; i++)
    if (ctag_batch_instant(batch, i)->is_used)
      batch->pivot = ctag_batch_instant(batch, i)->pose.translation;
  gint n_moving = 1;
  for (guint round = 0; round < MAX_ROUNDS && (n_moving > 0 || (n_moving == 0 && round < 2));
       round++)
    n_moving = run_round(batch);
  return n_moving >= 0;
}

void ctag_batch_covariance(const CtagBatch *batch, guint first, guint n, guint given, guint n_given,
                           gdouble *covariance)
{
  gsize size = n_given + n;
  g_autofree gdouble *storage = g_new(gdouble, CTAG_NORMAL_SIZE(size));
  CtagNormal joint = ctag_normal_new(storage, size);
  for (gsize i = 0; i < size; i++) {
    gsize row = i < n_given ? given + i : first + i - n_given;
    for (gsize j = 0; j <= i; j++)
      storage[i * size + j] =
          batch->covariance[row * batch->n + (j < n_given ? given + j : first + j - n_given)];
    /* What is known already explains nothing. */
    if (i < n_given)
      storage[i * size + i] = MAX(storage[i * size + i] * (1 + FLT_EPSILON), DBL_MIN);
  }
  ctag_normal_eliminate(&joint, n_given);
  for (gsize i = 0; i < n; i++)
    for (gsize j = 0; j <= i; j++)
      covariance[i * n + j] = covariance[j * n + i] = storage[(n_given + i) * size + n_given + j];
}

void ctag_batch_save_print(const CtagBatch *batch, const CtagBatchPrint *print,
                           const gdouble base_covariance[9], CtagModel *model)
{
  g_autofree CtagMeasuredPrint *doubts = g_new0(CtagMeasuredPrint, 1);
  ctag_batch_covariance(batch, print->first_flaw, CTAG_N_FLAWS + 1, 0, 0,
                        &doubts->covariance[0][0]);
  if (print->first_place)
    ctag_batch_covariance(batch, print->first_place, 6, print->first_flaw, CTAG_N_FLAWS + 1,
                          doubts->place_covariance);
  if (base_covariance)
    memcpy(doubts->base_covariance, base_covariance, sizeof doubts->base_covariance);
  CtagValues values = {
      .surface = &print->surface, .print = print->print, .remainder = print->remainder};
  ctag_save_print(model, print->id, &values, print->size, &print->place, doubts);
}
