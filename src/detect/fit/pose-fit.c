#include "detect/fit/pose-fit.h"

#include "math/linear.h"
#include "pose/lens.h"

#define N CTAG_FIT_UNKNOWNS

/* A step that gains less chi-square than this, or than this share of the cost, is far inside the
 * noise. Lower values only add iterations. */
#define NEGLIGIBLE_GAIN 0.3
#define NEGLIGIBLE_SHARE_OF_COST 5e-3
#define FIRST_DAMPING 1e-6

void ctag_constraints_reserve(CtagConstraints *constraints, guint room)
{
  if (room <= constraints->room)
    return;
  constraints->items = g_renew(CtagConstraint, constraints->items, room);
  constraints->rows = g_renew(CtagPackedRow, constraints->rows, room);
  constraints->room = room;
}

void ctag_constraints_clear(CtagConstraints *constraints)
{
  g_free(constraints->items);
  g_free(constraints->rows);
  *constraints = (CtagConstraints){0};
}

static gdouble prior_cost(const gdouble *values, const gdouble *sigma, guint n)
{
  gdouble cost = 0;
  for (guint i = 0; i < n; i++)
    cost += sigma[i] == CTAG_FIXED ? 0 : square(values[i] / sigma[i]);
  return cost;
}

/* Sets the rows' residuals and robust weights for the fit's step, and the cost. */
static void evaluate(CtagConstraints *constraints, CtagFit *fit)
{
  CtagFloat4 step[CTAG_PACKED_UNKNOWNS / 4] = {0};
  for (guint i = 0; i < N; i++)
    step[i / 4][i % 4] = (gfloat)fit->step[i];
  gdouble scale = square(fit->priors.outlier_sigmas), per_scale = scale > 0 ? 1 / scale : 0,
          cost = 0, product = 1;
  for (guint i = 0; i < constraints->n; i++) {
    const CtagConstraint *c = &constraints->items[i];
    CtagPackedRow *row = &constraints->rows[i];
    CtagFloat4 terms =
        row->slopes[0] * step[0] + row->slopes[1] * step[1] + row->slopes[2] * step[2];
    row->residual = c->start + (terms[0] + terms[1]) + (terms[2] + terms[3]);
    gdouble chi2 = c->weight * square(row->residual), excess = 1 + chi2 * per_scale;
    row->weight = (gfloat)(c->weight / excess);
    cost += scale > 0 ? 0 : chi2;
    /* One logarithm serves many terms of the Cauchy loss. */
    product *= excess;
    if (product > 1e100) {
      cost += scale * log(product);
      product = 1;
    }
  }
  fit->cost = cost + scale * log(product) +
              prior_cost(fit->values.bias, fit->priors.bias_sigma, CTAG_N_BIASES) +
              prior_cost(fit->values.slide, fit->priors.slide_sigma, CTAG_N_SLIDES);
}

static gboolean linearise_batch(const CtagCamera *camera, const CtagFit *fit, guint n,
                                CtagConstraint *items, CtagPackedRow *rows)
{
  const CtagFitValues at = fit->values;
  gboolean has_slid = !ctag_values_equal(at.slide, fit->priors.built_with, CTAG_N_SLIDES);
  CtagProjections batch;
  for (guint i = 0; i < n; i++) {
    Vec3 point = items[i].point;
    for (guint k = 0; k < CTAG_N_SLIDES && has_slid; k++)
      point = vec3_step(point, items[i].by_slide[k], at.slide[k] - fit->priors.built_with[k]);
    ctag_batch_set(&batch.point, i, rigid_apply(&at.pose, point));
  }
  if (!ctag_lens_project_batch(camera, &batch, n))
    return FALSE;
  Vec3 pivot = rigid_apply(&at.pose, fit->pivot);
  for (guint i = 0; i < n; i++) {
    CtagConstraint *c = &items[i];
    gdouble residual = vec2_dot(c->normal, vec2_sub(ctag_projected_pixel(&batch, i), c->pixel));
    for (guint k = 0; k < CTAG_N_BIASES; k++)
      residual += c->bias[k] * at.bias[k];
    Vec3 shift = ctag_projected_slopes(&batch, i, c->normal),
         turn = vec3_cross(vec3_sub(ctag_batch_get(&batch.point, i), pivot), shift),
         in_tag = mat3_apply_transposed(at.pose.rotation, shift);
    c->start = (gfloat)residual;
    rows[i] =
        (CtagPackedRow){{{shift.x, shift.y, shift.z, turn.x},
                         {turn.y, turn.z, c->bias[0], c->bias[1]},
                         {c->bias[2], vec3_dot(in_tag, c->by_slide[0]),
                          vec3_dot(in_tag, c->by_slide[1]), vec3_dot(in_tag, c->by_slide[2])}},
                        c->start};
  }
  return TRUE;
}

gboolean ctag_fit_linearise(const CtagCamera *camera, CtagConstraints *constraints, CtagFit *fit)
{
  /* Turning about the points' own centre keeps the system well conditioned. */
  Vec3 sum = {0};
  for (guint i = 0; i < constraints->n; i++)
    sum = vec3_add(sum, constraints->items[i].point);
  fit->pivot = vec3_scale(sum, 1.0 / MAX(constraints->n, 1));
  fit->origin = fit->values;
  memset(fit->step, 0, sizeof fit->step);
  for (guint i = 0; i < constraints->n; i += CTAG_BATCH)
    if (!linearise_batch(camera, fit, MIN(constraints->n - i, CTAG_BATCH), constraints->items + i,
                         constraints->rows + i))
      return FALSE;
  return constraints->n >= 6;
}

static gboolean stays_at_zero(const gdouble *values, const gdouble *sigma, guint n)
{
  for (guint i = 0; i < n; i++)
    if (sigma[i] != CTAG_FIXED || values[i] != 0)
      return FALSE;
  return TRUE;
}

/* The normal equations for a further step, priors included. Last blocks that cannot move are left
 * out. */
static CtagNormal build_equations(gdouble *storage, const CtagConstraints *constraints,
                                  const CtagFit *fit)
{
  const CtagBlock blocks[] = {
      {"pose", CTAG_FIT_POSE, 6},
      {"biases", CTAG_FIT_BIASES, CTAG_N_BIASES, fit->priors.bias_sigma, fit->values.bias},
      {"slides", CTAG_FIT_SLIDES, CTAG_N_SLIDES, fit->priors.slide_sigma, fit->values.slide}};
  const CtagBlock *last = &blocks[G_N_ELEMENTS(blocks) - 1];
  while (last > blocks && stays_at_zero(last->offset, last->sigma, last->size))
    last--;
  CtagNormal normal = ctag_normal_new(storage, last->first + last->size);
  ctag_normal_add_packed(&normal, constraints->rows, constraints->n);
  ctag_normal_add_blocks(&normal, blocks, last + 1 - blocks);
  return normal;
}

static void move_block(gdouble *values, const gdouble *origin, const gdouble *step,
                       const gdouble *sigma, guint n)
{
  for (guint i = 0; i < n; i++)
    values[i] = sigma[i] == CTAG_FIXED ? 0 : origin[i] + step[i];
}

/* Moves the fit by one step. Returns the expected gain, or -1 for a singular system. */
static gdouble take_step(CtagNormal *normal, CtagFit *fit)
{
  gdouble step[N], before = normal->cost;
  if (!ctag_normal_solve(normal, step) || !isfinite(normal->cost))
    return -1;
  for (guint i = 0; i < normal->n; i++)
    fit->step[i] += step[i];
  fit->values.pose = ctag_rigid_step(&fit->origin.pose, fit->pivot, fit->step + CTAG_FIT_POSE);
  move_block(fit->values.bias, fit->origin.bias, fit->step + CTAG_FIT_BIASES,
             fit->priors.bias_sigma, CTAG_N_BIASES);
  move_block(fit->values.slide, fit->origin.slide, fit->step + CTAG_FIT_SLIDES,
             fit->priors.slide_sigma, CTAG_N_SLIDES);
  return before - normal->cost;
}

gboolean ctag_fit_solve(CtagConstraints *constraints, guint reweightings, CtagFit *fit)
{
  evaluate(constraints, fit);
  for (guint i = 0; i < reweightings; i++) {
    gdouble storage[CTAG_NORMAL_SIZE(N)];
    CtagNormal normal = build_equations(storage, constraints, fit);
    gdouble gain = take_step(&normal, fit);
    if (gain < 0)
      return FALSE;
    evaluate(constraints, fit);
    if (gain < NEGLIGIBLE_GAIN)
      break;
  }
  return TRUE;
}

typedef struct {
  const CtagCamera *camera;
  CtagConstraints *constraints;
  CtagFit *fit, trial;
  gboolean rows_are_trial; /* they were last linearised at a trial that was not accepted */
  CtagNormal normal;
  gdouble storage[CTAG_NORMAL_SIZE(N)];
} Descent;

static gdouble measure_cost(const CtagCamera *camera, CtagConstraints *constraints, CtagFit *fit)
{
  if (!ctag_fit_linearise(camera, constraints, fit))
    return INFINITY;
  evaluate(constraints, fit);
  return fit->cost;
}

static gdouble propose(gpointer data, gdouble damping)
{
  Descent *descent = data;
  if (!descent->rows_are_trial)
    descent->normal = build_equations(descent->storage, descent->constraints, descent->fit);
  gdouble storage[CTAG_NORMAL_SIZE(N)];
  CtagNormal damped = ctag_normal_copy(storage, &descent->normal);
  ctag_normal_damp(&damped, damping);
  descent->trial = *descent->fit;
  return take_step(&damped, &descent->trial);
}

static gdouble evaluate_trial(gpointer data)
{
  Descent *descent = data;
  descent->rows_are_trial = TRUE;
  return measure_cost(descent->camera, descent->constraints, &descent->trial);
}

static void accept_trial(gpointer data)
{
  Descent *descent = data;
  *descent->fit = descent->trial;
  descent->rows_are_trial = FALSE;
}

gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraints *constraints, guint max_trials,
                       gdouble cost_to_beat, CtagFit *fit)
{
  Descent descent;
  descent.camera = camera;
  descent.constraints = constraints;
  descent.fit = fit;
  descent.rows_are_trial = FALSE;
  gdouble cost = measure_cost(camera, constraints, fit);
  return isfinite(cost) &&
         ctag_descend(&(CtagDescent){propose, evaluate_trial, accept_trial, &descent, max_trials,
                                     FIRST_DAMPING, NEGLIGIBLE_GAIN, NEGLIGIBLE_SHARE_OF_COST,
                                     cost_to_beat},
                      &cost) &&
         (!descent.rows_are_trial || isfinite(measure_cost(camera, constraints, fit)));
}
