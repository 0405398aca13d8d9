#include "estimate/batch-parts.h"
#include "estimate/keyframes.h"

/* An object of unknown shape: any share of it covered, far askew, oval or tapered. */
static const gdouble any_flaws[] = {
    [CTAG_FLAW_SCALE] = 0.3,   [CTAG_FLAW_STRETCH] = 0.5,  [CTAG_FLAW_SKEW] = 0.2,
    [CTAG_FLAW_OVAL_X] = 0.03, [CTAG_FLAW_OVAL_XY] = 0.03, [CTAG_FLAW_TAPER] = 0.05,
    [CTAG_FLAW_SAG] = 0.02};
G_STATIC_ASSERT(G_N_ELEMENTS(any_flaws) == CTAG_N_FLAWS);
/* What has no prior is still damped by these in each round: mm and radians, and seconds or a
 * logarithm. */
static const gdouble any_place[6] = {1e3, 1e3, 1e3, 1, 1, 1}, any_value = 1;
/* No two objects are alike in size to better than this share. */
#define LEAST_SIZE_SIGMA 1e-5
/* Keeps a covariance regular, as a share of its diagonal. */
#define ROUNDING 1e-9

/* The equations under one prior for each block. */
typedef struct {
  CtagBatch *batch;
  const CtagNormal *data;
  gdouble weight; /* of the data */
  CtagNormal all, free;
  gdouble *held; /* the step of each unknown that a prior fixes; NaN for the others */
  guint *index;  /* of the others */
  gdouble surprise;
} Trial;

static void hold(Trial *trial, guint unknown, gdouble offset)
{
  trial->held[unknown] = -offset;
}

/* Independent errors on top of a saved covariance; either may be NULL. `offset` is each value less
 * the prior's mean. */
static void add_gaussian(Trial *trial, guint first, guint n, const gdouble *sigma,
                         const gdouble *saved, gsize stride, const gdouble *offset)
{
  gdouble storage[2][CTAG_NORMAL_SIZE(CTAG_N_OPTICS)], back[CTAG_N_OPTICS];
  guint index[CTAG_N_OPTICS], n_free = 0;
  CtagNormal whole = ctag_normal_new(storage[0], n);
  for (gsize i = 0; i < n; i++) {
    for (gsize j = 0; j <= i; j++)
      whole.matrix[i * n + j] =
          (saved ? saved[i * stride + j] : 0) + (sigma && i == j ? square(sigma[i]) : 0);
    if (whole.matrix[i * n + i] > 0)
      index[n_free++] = i;
    else
      hold(trial, first + i, offset[i]);
  }
  CtagNormal covariance = ctag_normal_select(storage[1], &whole, index, n_free),
             prior = ctag_normal_new(storage[0], n_free);
  ctag_normal_damp(&covariance, ROUNDING);
  if (!ctag_normal_eliminate(&covariance, n_free)) {
    trial->surprise = INFINITY;
    return;
  }
  trial->surprise += ctag_normal_log_determinant(&covariance);
  ctag_normal_covariance(&covariance, 0, n_free, prior.matrix);
  for (guint i = 0; i < n_free; i++) {
    back[i] = offset[index[i]];
    index[i] += first;
  }
  ctag_normal_shift(&prior, back);
  ctag_normal_add_part(&trial->all, &prior, index, 1);
}

static void add_damping(Trial *trial, guint first, guint n, const gdouble *sigma)
{
  ctag_normal_add_blocks(&trial->all, &(CtagBlock){"damping", first, n, sigma}, 1);
}

/* The remainder's prior is weakened with the data, so that it takes up as much as it would have. */
static void add_remainder(Trial *trial, const CtagBatchPrint *print)
{
  guint n = CTAG_N_TERMS * print->surface.n_columns, index[G_N_ELEMENTS(print->remainder)];
  for (guint i = 0; i < n; i++) {
    index[i] = print->first_term + i;
    if (print->paper == CTAG_PAPER_SMOOTH)
      hold(trial, index[i], print->remainder[i]);
  }
  if (print->paper == CTAG_PAPER_SMOOTH)
    return;
  g_autofree gdouble *storage = g_new(gdouble, CTAG_NORMAL_SIZE(n));
  CtagNormal prior = ctag_normal_new(storage, n);
  trial->surprise += ctag_remainder_add_prior(&prior, print->surface.n_columns, print->paper) -
                     n * log(trial->weight);
  ctag_normal_shift(&prior, print->remainder);
  ctag_normal_add_part(&trial->all, &prior, index, trial->weight);
}

/* The size is what the rulers make of the flaws, but for their errors. */
static void add_rulers(Trial *trial, const CtagBatchPrint *print)
{
  const CtagSize *rulers = &print->rulers;
  guint index[CTAG_N_FLAWS + 2] = {[CTAG_N_FLAWS + 1] = CTAG_BATCH_SHARED_SIZE};
  gdouble slopes[CTAG_N_FLAWS + 2] = {[CTAG_PRINT_SIZE] = 1, -rulers->shared_sigma};
  for (guint i = 0; i <= CTAG_PRINT_SIZE; i++)
    index[i] = print->first_flaw + i;
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    slopes[i] = -rulers->by_flaw[i];
  ctag_normal_add_sparse(&trial->all, index, slopes, G_N_ELEMENTS(index),
                         print->size - rulers->value -
                             rulers->shared_sigma * trial->batch->shared_size,
                         1 / square(MAX(rulers->own_sigma, LEAST_SIZE_SIGMA)));
}

static void add_flaws(Trial *trial, const CtagBatchPrint *print)
{
  const CtagSurface *surface = &print->surface;
  gboolean is_known = print->freedom & CTAG_FREE_PRINT;
  gdouble sigma[CTAG_N_FLAWS] = {0}, offset[CTAG_N_FLAWS];
  if (is_known)
    trial->surprise -= 2 * log(ctag_print_prior(surface, print->prior, sigma));
  else if (print->freedom & CTAG_FREE_SHAPE)
    memcpy(sigma, any_flaws, sizeof sigma);
  for (guint i = 0; i < CTAG_N_FLAWS; i++)
    offset[i] = print->print.flaws[i] - surface->wrapping.flaws[i];
  add_gaussian(trial, print->first_flaw, CTAG_N_FLAWS, sigma,
               is_known && surface->measured ? &surface->measured->covariance[0][0] : NULL,
               CTAG_PRINT_SIZE + 1, offset);
  if (print->freedom & CTAG_FREE_SIZE)
    add_damping(trial, print->first_flaw + CTAG_PRINT_SIZE, 1, &any_value);
  else if (is_known)
    add_rulers(trial, print);
  else
    hold(trial, print->first_flaw + CTAG_PRINT_SIZE, 0);
}

static void add_print(Trial *trial, const CtagBatchPrint *print)
{
  if (print->first_term)
    add_remainder(trial, print);
  if (print->first_flaw)
    add_flaws(trial, print);
  if (print->freedom & CTAG_FREE_PLACE) {
    add_damping(trial, print->first_place, 6, any_place);
  } else if (print->first_place) {
    Vec3 centre = ctag_batch_print_centre(print);
    gdouble offset[6];
    vec3_store(vec3_sub(rigid_apply(&print->place, centre), centre), offset);
    vec3_store(ctag_rotation_to_vector(print->place.rotation), offset + 3);
    add_gaussian(trial, print->first_place, 6, NULL, print->surface.measured->place_covariance, 6,
                 offset);
  }
}

static void add_camera(Trial *trial, const CtagBatchCamera *camera)
{
  const CtagOptics *optics = &camera->optics;
  const CtagOpticsPrior *lens = &optics->lenses[optics->lens],
                        *shutter = &optics->shutters[optics->shutter];
  if (camera->first_place)
    add_damping(trial, camera->first_place, 6, any_place);
  if (camera->first_clock)
    add_damping(trial, camera->first_clock, 1, &any_value);
  if (!camera->first_optic)
    return;
  gdouble sigma[CTAG_N_OPTICS], saved[CTAG_N_OPTICS * CTAG_N_OPTICS];
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    sigma[i] = lens->sigma[i] + shutter->sigma[i];
  trial->surprise -= 2 * log(lens->chance * shutter->chance);
  add_gaussian(trial, camera->first_optic, CTAG_N_OPTICS, sigma,
               ctag_optics_saved_covariance(optics, saved) ? saved : NULL, CTAG_N_OPTICS,
               optics->values);
}

/* Eliminates all that is not held. */
static gboolean factor(Trial *trial)
{
  guint n_free = 0;
  g_autofree gdouble *step = g_new0(gdouble, trial->all.n);
  for (guint i = 0; i < trial->all.n; i++) {
    if (isnan(trial->held[i]))
      trial->index[n_free++] = i;
    else
      step[i] = trial->held[i];
  }
  ctag_normal_shift(&trial->all, step);
  trial->free = ctag_normal_select(trial->free.matrix, &trial->all, trial->index, n_free);
  return ctag_normal_eliminate(&trial->free, n_free);
}

static void add_all(Trial *trial)
{
  CtagBatch *batch = trial->batch;
  trial->all = ctag_normal_copy(trial->all.matrix, trial->data);
  trial->surprise = 0;
  for (guint i = 0; i < batch->n; i++)
    trial->held[i] = i < 6 ? 0 : NAN;
  add_gaussian(trial, CTAG_BATCH_SHARED_SIZE, 1, &(gdouble){1}, NULL, 0, &batch->shared_size);
  for (guint i = 0; i < batch->prints->len; i++)
    add_print(trial, batch->prints->pdata[i]);
  for (guint i = 0; i < batch->cameras->len; i++)
    add_camera(trial, batch->cameras->pdata[i]);
}

/* -2 ln of the chance of the data under the present priors. */
static gdouble find_surprise(Trial *trial)
{
  add_all(trial);
  return factor(trial)
             ? trial->surprise + trial->free.cost + ctag_normal_log_determinant(&trial->free)
             : INFINITY;
}

static void choose(Trial *trial, guint *prior, guint n_priors, gdouble *least)
{
  guint before = *prior, best = before;
  for (*prior = 0; *prior < n_priors; ++*prior) {
    gdouble surprise = *prior == before ? INFINITY : find_surprise(trial);
    best = surprise < *least ? *prior : best;
    *least = MIN(*least, surprise);
  }
  *prior = best;
}

static void choose_priors(Trial *trial)
{
  gdouble least = find_surprise(trial);
  for (guint i = 0; i < trial->batch->cameras->len; i++) {
    CtagBatchCamera *camera = trial->batch->cameras->pdata[i];
    if (!camera->first_optic)
      continue;
    choose(trial, &camera->optics.shutter, camera->optics.n_shutters, &least);
    choose(trial, &camera->optics.lens, camera->optics.n_lenses, &least);
  }
  for (guint i = 0; i < trial->batch->prints->len; i++) {
    CtagBatchPrint *print = trial->batch->prints->pdata[i];
    if (!(print->freedom & CTAG_FREE_PRINT))
      continue;
    choose(trial, &print->prior, CTAG_N_PRINT_PRIORS, &least);
    choose(trial, &print->paper, CTAG_N_PAPERS, &least);
  }
}

static void find_covariance(const Trial *trial)
{
  CtagBatch *batch = trial->batch;
  gsize n = trial->free.n;
  g_autofree gdouble *covariance = g_new(gdouble, n * n);
  ctag_normal_covariance(&trial->free, 0, n, covariance);
  g_free(batch->covariance);
  batch->covariance = g_new0(gdouble, (gsize)batch->n * batch->n);
  for (gsize i = 0; i < n; i++)
    for (gsize j = 0; j < n; j++)
      batch->covariance[trial->index[i] * (gsize)batch->n + trial->index[j]] =
          covariance[i * n + j];
}

static void find_step(const Trial *trial, gdouble *step)
{
  g_autofree gdouble *of_free = g_new(gdouble, trial->free.n);
  ctag_normal_substitute(&trial->free, of_free);
  memcpy(step, trial->held, trial->all.n * sizeof *step);
  for (guint i = 0; i < trial->free.n; i++)
    step[trial->index[i]] = of_free[i];
}

gboolean ctag_batch_weigh_priors(CtagBatch *batch, const CtagNormal *data, gdouble weight,
                                 gdouble *step)
{
  gsize size = CTAG_NORMAL_SIZE(batch->n);
  g_autofree gdouble *storage = g_new(gdouble, 2 * size + batch->n);
  g_autofree guint *index = g_new(guint, batch->n);
  Trial trial = {.batch = batch,
                 .data = data,
                 .weight = weight,
                 .all = {.matrix = storage},
                 .free = {.matrix = storage + size},
                 .held = storage + 2 * size,
                 .index = index};
  choose_priors(&trial);
  if (!isfinite(find_surprise(&trial)))
    return FALSE;
  find_covariance(&trial);
  find_step(&trial, step);
  return TRUE;
}
