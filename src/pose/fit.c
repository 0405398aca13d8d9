#include "pose/fit.h"

#include "math/linear.h"

#define MAX_UNKNOWNS (6 + CTAG_N_EXTRAS)
/* A step that gains less chi-square than this is far inside the noise. */
#define NEGLIGIBLE_GAIN 0.3
#define NEGLIGIBLE_SHARE_OF_COST 2e-3

typedef struct {
  guint size;
  gdouble matrix[MAX_UNKNOWNS * MAX_UNKNOWNS], gradient[MAX_UNKNOWNS], cost;
} Equations;

static gboolean linearise(const CtagCamera *camera, CtagConstraint *constraint, const CtagFit *fit,
                          Vec3 pivot, guint size, gdouble row[MAX_UNKNOWNS])
{
  Vec3 point = constraint->point, jacobian[2];
  if (size > 6 + CTAG_STRETCH)
    for (guint i = 0; i < 2; i++)
      point = vec3_step(point, constraint->motion[i], fit->extra[CTAG_STRETCH + i]);
  point = rigid_apply(&fit->pose, point);
  Vec2 pixel;
  if (!ctag_camera_to_pixel(camera, point, &pixel, jacobian))
    return FALSE;
  Vec2 normal = constraint->normal;
  constraint->residual = vec2_dot(normal, vec2_sub(pixel, constraint->pixel)) +
                         constraint->bias[0] * fit->extra[CTAG_SIDE_BIAS] +
                         constraint->bias[1] * fit->extra[CTAG_END_BIAS];
  Vec3 slope = vec3_step(vec3_scale(jacobian[0], normal.x), jacobian[1], normal.y);
  vec3_store(slope, row);
  vec3_store(vec3_cross(vec3_sub(point, pivot), slope), row + 3);
  row[6 + CTAG_SIDE_BIAS] = constraint->bias[0];
  row[6 + CTAG_END_BIAS] = constraint->bias[1];
  if (size > 6 + CTAG_STRETCH) {
    Vec3 in_tag = mat3_apply_transposed(fit->pose.rotation, slope);
    for (guint i = 0; i < 2; i++)
      row[6 + CTAG_STRETCH + i] = vec3_dot(in_tag, constraint->motion[i]);
  }
  return TRUE;
}

static gboolean build_equations(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                                const CtagFit *fit, guint size, Equations *equations)
{
  /* Full fixed-size rows let the compiler use vector instructions. */
  enum { PADDED = 12 };
  gdouble sums[MAX_UNKNOWNS][PADDED] = {0}, cost = 0, product = 1;
  gdouble scale = square(fit->outlier_sigmas), inverse_scale = scale > 0 ? 1 / scale : 0;
  Vec3 pivot = rigid_apply(&fit->pose, fit->pivot);
  for (guint i = 0; i < n; i++) {
    gdouble row[PADDED] = {0};
    if (!linearise(camera, &constraints[i], fit, pivot, size, row))
      return FALSE;
    row[MAX_UNKNOWNS] = -constraints[i].residual;
    gdouble chi2 = constraints[i].weight * square(constraints[i].residual);
    gdouble loss = 1 + chi2 * inverse_scale, weight = constraints[i].weight / loss;
    cost += scale > 0 ? 0 : chi2;
    /* One logarithm serves many terms of the Cauchy loss. */
    product *= loss;
    if (product > 1e100) {
      cost += scale * log(product);
      product = 1;
    }
    for (guint r = 0; r < size; r++)
      for (guint c = 0; c < PADDED; c++)
        sums[r][c] += weight * row[r] * row[c];
  }
  equations->size = size;
  equations->cost = cost + scale * log(product);
  for (guint r = 0; r < size; r++) {
    memcpy(&equations->matrix[r * size], sums[r], size * sizeof(gdouble));
    equations->gradient[r] = sums[r][MAX_UNKNOWNS];
    if (r >= 6) {
      gdouble prior = 1 / square(fit->extra_sigma[r - 6]);
      equations->matrix[r * size + r] += prior;
      equations->gradient[r] -= prior * fit->extra[r - 6];
      equations->cost += prior * square(fit->extra[r - 6]);
    }
  }
  return isfinite(equations->cost);
}

/* Moves the fit by one damped step. Returns the expected gain, or -1 for a singular system. */
static gdouble take_step(Equations equations, gdouble damping, CtagFit *fit)
{
  guint size = equations.size;
  gdouble step[MAX_UNKNOWNS], gain = 0;
  for (guint i = 0; i < size; i++)
    equations.matrix[i * size + i] *= 1 + damping;
  if (!ctag_cholesky_factor(equations.matrix, size))
    return -1;
  memcpy(step, equations.gradient, sizeof step);
  ctag_cholesky_solve(equations.matrix, size, step);
  Vec3 pivot = vec3_add(rigid_apply(&fit->pose, fit->pivot), vec3_load(step));
  fit->pose.rotation =
      mat3_multiply(ctag_rotation_from_vector(vec3_load(step + 3)), fit->pose.rotation);
  fit->pose.translation = vec3_sub(pivot, mat3_apply(fit->pose.rotation, fit->pivot));
  for (guint i = 6; i < size; i++)
    fit->extra[i - 6] += step[i];
  for (guint i = 0; i < size; i++)
    gain += step[i] * equations.gradient[i];
  return gain;
}

static gboolean store_covariance(Equations *equations, CtagFit *fit)
{
  gdouble inverse[MAX_UNKNOWNS * MAX_UNKNOWNS];
  if (!ctag_cholesky_factor(equations->matrix, equations->size))
    return FALSE;
  ctag_cholesky_invert(equations->matrix, equations->size, inverse);
  for (guint r = 0; r < 6; r++)
    memcpy(&fit->covariance[6 * r], &inverse[r * equations->size], 6 * sizeof(gdouble));
  fit->cost = equations->cost;
  return TRUE;
}

gboolean ctag_fit_pose(const CtagCamera *camera, CtagConstraint *constraints, guint n,
                       guint max_iterations, CtagFit *fit)
{
  guint size = 6;
  while (size < MAX_UNKNOWNS && fit->extra_sigma[size - 6] > 0)
    size++;
  /* Turning about the points' own centre keeps the system well conditioned. */
  fit->pivot = vec3(0, 0, 0);
  for (guint i = 0; i < n; i++)
    fit->pivot = vec3_step(fit->pivot, constraints[i].point, 1.0 / n);

  Equations current = {0}, next = {0};
  if (n < 6 || !build_equations(camera, constraints, n, fit, size, &current))
    return FALSE;
  gdouble damping = 1e-9;
  gboolean residuals_stale = FALSE;
  for (guint i = 0; i < max_iterations; i++) {
    CtagFit trial = *fit;
    gdouble gain = take_step(current, damping, &trial);
    if (gain < 0)
      return FALSE;
    if (i > 0 && gain < MAX(NEGLIGIBLE_GAIN, NEGLIGIBLE_SHARE_OF_COST * current.cost))
      break;
    residuals_stale =
        !build_equations(camera, constraints, n, &trial, size, &next) || next.cost > current.cost;
    if (residuals_stale) {
      damping = MAX(damping * 20, 2e-3);
    } else {
      *fit = trial;
      current = next;
      damping /= 10;
    }
  }
  if (residuals_stale)
    build_equations(camera, constraints, n, fit, size, &current);
  return store_covariance(&current, fit);
}

void ctag_fit_covariance_at(const CtagFit *fit, Vec3 point, gdouble covariance[36])
{
  Vec3 arm = mat3_apply(fit->pose.rotation, vec3_sub(point, fit->pivot));
  const gdouble shift[6][6] = {{1, 0, 0, 0, arm.z, -arm.y}, {0, 1, 0, -arm.z, 0, arm.x},
                               {0, 0, 1, arm.y, -arm.x, 0}, {0, 0, 0, 1, 0, 0},
                               {0, 0, 0, 0, 1, 0},          {0, 0, 0, 0, 0, 1}};
  for (guint r = 0; r < 6; r++) {
    for (guint c = 0; c <= r; c++) {
      gdouble sum = 0;
      for (guint i = 0; i < 6; i++)
        for (guint j = 0; j < 6; j++)
          sum += shift[r][i] * fit->covariance[6 * i + j] * shift[c][j];
      covariance[6 * r + c] = covariance[6 * c + r] = sum;
    }
  }
}
