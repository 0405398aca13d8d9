#include "detect/fit/fit.h"

#include "math/linear.h"

#define N CTAG_FIT_UNKNOWNS
/* A step that gains less chi-square than this is far inside the noise. */
#define NEGLIGIBLE_GAIN 0.3
#define NEGLIGIBLE_SHARE_OF_COST 5e-3
/* The prior that holds an extra at zero. */
#define FIXED_SIGMA 1e-9
/* The sums are in single precision; this much on the diagonal keeps their rounding harmless. */
#define ROUNDING 1e-6
/* A start is hopeless when this many steps like its last would not beat the other's cost. */
#define HOPELESS_STEPS 6

typedef struct {
  gdouble matrix[N * N], gradient[N];
} Equations;

static gdouble prior_weight(const CtagFit *fit, guint extra)
{
  return 1 / square(MAX(fit->extra_sigma[extra], FIXED_SIGMA));
}

/* Sets the residuals for the fit's step, and the cost. */
static void evaluate(CtagConstraint *constraints, guint n, CtagFit *fit)
{
  const gdouble *s = fit->step;
  const CtagFloat4 step[3] = {
      {s[0], s[1], s[2], s[3]}, {s[4], s[5], s[6], s[7]}, {s[8], s[9], s[10], 1}};
  gdouble scale = square(fit->outlier_sigmas), per_scale = scale > 0 ? 1 / scale : 0, cost = 0,
          product = 1;
  for (guint i = 0; i < n; i++) {
    const CtagFloat4 *row = constraints[i].row;
    CtagFloat4 terms = row[0] * step[0] + row[1] * step[1] + row[2] * step[2];
    constraints[i].residual = (terms[0] + terms[1]) + (terms[2] + terms[3]);
    gdouble chi2 = constraints[i].weight * square(constraints[i].residual);
    cost += scale > 0 ? 0 : chi2;
    /* One logarithm serves many terms of the Cauchy loss. */
    product *= 1 + chi2 * per_scale;
    if (product > 1e100) {
      cost += scale * log(product);
      product = 1;
    }
  }
  fit->cost = cost + scale * log(product);
  for (guint i = 0; i < CTAG_N_EXTRAS; i++)
    if (fit->extra_sigma[i] > 0)
      fit->cost += prior_weight(fit, i) * square(fit->extra[i]);
}

gboolean ctag_fit_linearise(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                            CtagFit *fit)
{
  /* Turning about the points' own centre keeps the system well conditioned. */
  Vec3 sum = {0};
  for (guint i = 0; i < n; i++)
    sum = vec3_add(sum, constraints[i].point);
  fit->pivot = vec3_scale(sum, 1.0 / MAX(n, 1));
  fit->origin = fit->pose;
  memcpy(fit->origin_extra, fit->extra, sizeof fit->extra);
  memset(fit->step, 0, sizeof fit->step);
  Vec3 pivot = rigid_apply(&fit->pose, fit->pivot), point = {0}, jacobian[2] = {0};
  Vec2 pixel = {0};
  for (guint i = 0; i < n; i++) {
    CtagConstraint *c = &constraints[i];
    /* A corner is two constraints on one point. */
    if (i == 0 || c->point.x != c[-1].point.x || c->point.y != c[-1].point.y ||
        c->point.z != c[-1].point.z) {
      point = vec3_step(c->point, c->motion[0], fit->extra[CTAG_STRETCH] - fit->built_with[0]);
      point = rigid_apply(
          &fit->pose, vec3_step(point, c->motion[1], fit->extra[CTAG_SCALE] - fit->built_with[1]));
      if (!ctag_camera_to_pixel(camera, point, &pixel, jacobian))
        return FALSE;
    }
    gdouble residual = vec2_dot(c->normal, vec2_sub(pixel, c->pixel));
    for (guint k = 0; k < G_N_ELEMENTS(c->bias); k++)
      residual += c->bias[k] * fit->extra[k];
    Vec3 shift = vec3_step(vec3_scale(jacobian[0], c->normal.x), jacobian[1], c->normal.y);
    Vec3 turn = vec3_cross(vec3_sub(point, pivot), shift),
         in_tag = mat3_apply_transposed(fit->pose.rotation, shift);
    c->row[0] = (CtagFloat4){shift.x, shift.y, shift.z, turn.x};
    c->row[1] = (CtagFloat4){turn.y, turn.z, c->bias[0], c->bias[1]};
    c->row[2] = (CtagFloat4){c->bias[2], vec3_dot(in_tag, c->motion[0]),
                             vec3_dot(in_tag, c->motion[1]), residual};
    c->residual = residual;
  }
  return n >= 6;
}

/* The normal equations for a further step, with weights from the present residuals. */
static void build_equations(const CtagConstraint *constraints, guint n, const CtagFit *fit,
                            Equations *equations)
{
  /* Row N is the gradient. Only blocks on and below the diagonal are summed. */
  CtagFloat4 sums[N + 1][3] = {0};
  for (guint i = 0; i < n; i++) {
    const CtagConstraint *c = &constraints[i];
    gfloat weight = ctag_fit_robust_weight(fit, c), pull = -c->residual;
    const CtagFloat4 weighted[3] = {weight * c->row[0], weight * c->row[1], weight * c->row[2]};
#pragma GCC unroll 11
    for (guint r = 0; r < N; r++)
#pragma GCC unroll 3
      for (guint block = 0; block <= r / 4; block++)
        sums[r][block] += c->row[r / 4][r % 4] * weighted[block];
    for (guint block = 0; block < 3; block++)
      sums[N][block] += pull * weighted[block];
  }
  for (guint r = 0; r < N; r++) {
    for (guint c = 0; c < N; c++)
      equations->matrix[r * N + c] = sums[r][c / 4][c % 4];
    equations->gradient[r] = sums[N][r / 4][r % 4];
  }
  for (guint i = 0; i < CTAG_N_EXTRAS; i++) {
    equations->matrix[(6 + i) * (N + 1)] += prior_weight(fit, i);
    equations->gradient[6 + i] -= prior_weight(fit, i) * fit->extra[i];
  }
}

/* Moves the fit by one damped step. Returns the expected gain, or -1 for a singular system. */
static gdouble take_step(const Equations *equations, gdouble damping, CtagFit *fit)
{
  gdouble factor[N * N], step[N], gain = 0;
  memcpy(fit->information, equations->matrix, sizeof fit->information);
  for (guint i = 0; i < N; i++)
    fit->information[i * (N + 1)] *= 1 + ROUNDING;
  memcpy(factor, fit->information, sizeof factor);
  for (guint i = 0; i < 6; i++)
    factor[i * (N + 1)] *= 1 + damping;
  if (!ctag_cholesky_factor(factor, N))
    return -1;
  memcpy(step, equations->gradient, sizeof step);
  ctag_cholesky_solve(factor, N, step);
  for (guint i = 0; i < N; i++) {
    fit->step[i] += step[i];
    gain += step[i] * equations->gradient[i];
  }
  Vec3 pivot = vec3_add(rigid_apply(&fit->origin, fit->pivot), vec3_load(fit->step));
  fit->pose.rotation =
      mat3_multiply(ctag_rotation_from_vector(vec3_load(fit->step + 3)), fit->origin.rotation);
  fit->pose.translation = vec3_sub(pivot, mat3_apply(fit->pose.rotation, fit->pivot));
  for (guint i = 0; i < CTAG_N_EXTRAS; i++)
    fit->extra[i] = fit->extra_sigma[i] > 0 ? fit->origin_extra[i] + fit->step[6 + i] : 0;
  return isfinite(gain) ? fabs(gain) : -1;
}

gboolean ctag_fit_solve(CtagConstraint *constraints, guint n, guint reweightings, CtagFit *fit)
{
  evaluate(constraints, n, fit);
  for (guint i = 0; i < reweightings; i++) {
    Equations equations;
    build_equations(constraints, n, fit, &equations);
    gdouble gain = take_step(&equations, 0, fit);
    if (gain < 0)
      return FALSE;
    evaluate(constraints, n, fit);
    if (gain < NEGLIGIBLE_GAIN)
      break;
  }
  return TRUE;
}

static gboolean measure_cost(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                             CtagFit *fit)
{
  if (!ctag_fit_linearise(camera, constraints, n, fit))
    return FALSE;
  evaluate(constraints, n, fit);
  return isfinite(fit->cost);
}

gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                       guint max_iterations, gdouble cost_to_beat, CtagFit *fit)
{
  if (!measure_cost(camera, constraints, n, fit))
    return FALSE;
  Equations equations;
  gdouble damping = 1e-6;
  gboolean improved = TRUE;
  for (guint i = 0; i < max_iterations; i++) {
    if (improved)
      build_equations(constraints, n, fit, &equations);
    CtagFit trial = *fit;
    gdouble gain = take_step(&equations, damping, &trial);
    if (gain < 0)
      return FALSE;
    if (i > 0 && gain < MAX(NEGLIGIBLE_GAIN, NEGLIGIBLE_SHARE_OF_COST * fit->cost))
      break;
    improved = measure_cost(camera, constraints, n, &trial) && trial.cost <= fit->cost;
    damping = improved ? damping / 10 : MAX(damping * 20, 2e-3);
    if (!improved)
      continue;
    gdouble gained = fit->cost - trial.cost;
    *fit = trial;
    if (i > 1 && fit->cost - HOPELESS_STEPS * gained > cost_to_beat)
      break;
  }
  return improved || measure_cost(camera, constraints, n, fit);
}

gboolean ctag_fit_covariance(const CtagFit *fit, Vec3 point, gdouble covariance[36])
{
  gdouble factor[N * N];
  memcpy(factor, fit->information, sizeof factor);
  if (!ctag_cholesky_factor(factor, N))
    return FALSE;
  Vec3 arm = mat3_apply(fit->pose.rotation, vec3_sub(point, fit->pivot));
  const gdouble shift[6][N] = {{1, 0, 0, 0, arm.z, -arm.y}, {0, 1, 0, -arm.z, 0, arm.x},
                               {0, 0, 1, arm.y, -arm.x, 0}, {0, 0, 0, 1, 0, 0},
                               {0, 0, 0, 0, 1, 0},          {0, 0, 0, 0, 0, 1}};
  for (guint r = 0; r < 6; r++) {
    gdouble solved[N];
    memcpy(solved, shift[r], sizeof solved);
    ctag_cholesky_solve(factor, N, solved);
    for (guint c = 0; c <= r; c++) {
      gdouble sum = 0;
      for (guint i = 0; i < 6; i++)
        sum += shift[c][i] * solved[i];
      covariance[6 * r + c] = covariance[6 * c + r] = sum;
    }
  }
  return TRUE;
}
