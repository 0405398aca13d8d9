#include "pose/estimate.h"

#include "math/linear.h"
#include "math/solver.h"

void ctag_pose_difference(const Rigid *to, const Rigid *from, Vec3 base, gdouble step[6])
{
  vec3_store(vec3_sub(rigid_apply(to, base), rigid_apply(from, base)), step);
  vec3_store(ctag_rotation_difference(to->rotation, from->rotation), step + 3);
}

void ctag_covariance_add(gdouble covariance[36], const gdouble error[6], gdouble weight)
{
  for (guint i = 0; i < 6; i++)
    for (guint j = 0; j < 6; j++)
      covariance[6 * i + j] += weight * (error[i] * error[j]);
}

static void move_errors(CtagEstimate *estimate, Vec3 arm)
{
  ctag_covariance_move(estimate->noise, arm);
  ctag_covariance_move(estimate->own, arm);
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    ctag_step_move(estimate->shared[k], arm);
}

void ctag_estimate_set_base(CtagEstimate *estimate, Vec3 base, Vec3 axis)
{
  if (vec3_distance(base, estimate->base) > 0)
    move_errors(estimate, mat3_apply(estimate->pose.rotation, vec3_sub(base, estimate->base)));
  estimate->base = base;
  estimate->axis = axis;
}

/* Adds map * covariance * map' to `sum`. */
static void add_mapped_covariance(gdouble sum[36], const gdouble map[36],
                                  const gdouble covariance[36])
{
  for (guint i = 0; i < 6; i++) {
    gdouble row[6];
    for (guint k = 0; k < 6; k++)
      row[k] = ctag_dot(map + 6 * i, covariance + 6 * k, 6);
    for (guint j = 0; j <= i; j++)
      sum[6 * j + i] = sum[6 * i + j] += ctag_dot(row, map + 6 * j, 6);
  }
}

static void map_rotation(Mat3 rotation, gdouble map[36])
{
  memset(map, 0, 36 * sizeof *map);
  for (gsize i = 0; i < 6; i++)
    vec3_store(rotation.row[i % 3], map + 6 * i + i / 3 * 3);
}

void ctag_covariance_add_turned(gdouble sum[36], Mat3 rotation, const gdouble covariance[36])
{
  gdouble map[36];
  map_rotation(rotation, map);
  add_mapped_covariance(sum, map, covariance);
}

/* Adds the errors of `from`, each passed through a linear map, to those of `sum`. */
static void add_mapped_errors(CtagEstimate *sum, const gdouble map[36], const CtagEstimate *from)
{
  add_mapped_covariance(sum->noise, map, from->noise);
  add_mapped_covariance(sum->own, map, from->own);
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    for (guint i = 0; i < 6; i++)
      sum->shared[k][i] += ctag_dot(map + 6 * i, from->shared[k], 6);
}

CtagEstimate ctag_estimate_relative(const CtagEstimate *estimate, const CtagEstimate *reference)
{
  Rigid back = ctag_rigid_invert(&reference->pose);
  CtagEstimate relative = {.pose = ctag_rigid_compose(&back, &estimate->pose),
                           .base = estimate->base,
                           .axis = estimate->axis,
                           .rms = estimate->rms},
               moved = *reference;
  memcpy(relative.base_covariance, estimate->base_covariance, sizeof relative.base_covariance);
  move_errors(&moved, vec3_sub(rigid_apply(&estimate->pose, estimate->base),
                               rigid_apply(&reference->pose, reference->base)));
  gdouble turn[36];
  map_rotation(back.rotation, turn);
  add_mapped_errors(&relative, turn, estimate);
  for (guint i = 0; i < 36; i++)
    turn[i] = -turn[i];
  add_mapped_errors(&relative, turn, &moved);
  return relative;
}

CtagEstimate ctag_estimate_invert(const CtagEstimate *estimate)
{
  CtagEstimate origin = {.pose = {mat3_identity()}, .axis = {0, 0, 1}, .rms = estimate->rms};
  return ctag_estimate_relative(&origin, estimate);
}

/* FALSE for a singular one. */
static gboolean invert(const gdouble covariance[36], gdouble inverse[36])
{
  gdouble storage[CTAG_NORMAL_SIZE(6)];
  CtagNormal normal = ctag_normal_new(storage, 6);
  memcpy(normal.matrix, covariance, 36 * sizeof *covariance);
  if (!ctag_normal_eliminate(&normal, 6))
    return FALSE;
  ctag_normal_covariance(&normal, 0, 6, inverse);
  return TRUE;
}

gdouble ctag_estimate_disagreement(const CtagEstimate *a, const CtagEstimate *b,
                                   const gdouble slack[2])
{
  gdouble covariance[36], information[36], step[6], chi2 = 0;
  for (guint i = 0; i < 36; i++)
    covariance[i] = a->own[i] + b->own[i] + (i % 7 ? 0 : square(slack[i / 21]));
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++) {
    for (guint i = 0; i < 6; i++)
      step[i] = a->shared[k][i] - b->shared[k][i];
    ctag_covariance_add(covariance, step, 1);
  }
  if (!invert(covariance, information))
    return INFINITY;
  ctag_pose_difference(&a->pose, &b->pose, a->base, step);
  for (guint i = 0; i < 6; i++)
    chi2 += step[i] * ctag_dot(information + 6 * i, step, 6);
  return chi2;
}

/* Each estimate's own covariance is the curvature of its edges' cost, so this is the pose that a
 * fit to the edges of both would find. */
CtagEstimate ctag_estimate_fuse(const CtagEstimate *a, const CtagEstimate *b)
{
  gdouble sum[36], information[36], share_of_b[36], share_of_a[36], apart[6], step[6];
  for (guint i = 0; i < 36; i++)
    sum[i] = a->own[i] + b->own[i];
  if (!invert(sum, information))
    return *a;
  for (guint i = 0; i < 36; i++) {
    share_of_b[i] = ctag_dot(a->own + i / 6 * 6, information + i % 6 * 6, 6);
    share_of_a[i] = (i % 7 == 0) - share_of_b[i];
  }
  ctag_pose_difference(&b->pose, &a->pose, a->base, apart);
  for (guint i = 0; i < 6; i++)
    step[i] = ctag_dot(share_of_b + 6 * i, apart, 6);
  CtagEstimate fused = {.pose = ctag_rigid_step(&a->pose, a->base, step),
                        .base = a->base,
                        .axis = a->axis,
                        .rms = MAX(a->rms, b->rms)};
  memcpy(fused.base_covariance, a->base_covariance, sizeof fused.base_covariance);
  add_mapped_errors(&fused, share_of_a, a);
  add_mapped_errors(&fused, share_of_b, b);
  return fused;
}

CtagPose ctag_estimate_to_pose(const CtagEstimate *estimate, gboolean calibrated)
{
  const Rigid *motion = &estimate->pose;
  CtagPose pose = {.rms = estimate->rms, .calibrated = calibrated};
  vec3_store(ctag_rotation_to_vector(motion->rotation), pose.rvec);
  vec3_store(motion->translation, pose.tvec);
  ctag_rotation_to_quaternion(motion->rotation, pose.quaternion);
  vec3_store(rigid_apply(motion, estimate->base), pose.position);
  vec3_store(mat3_apply(motion->rotation, estimate->axis), pose.axis);
  memcpy(pose.covariance, estimate->own, sizeof pose.covariance);
  for (guint k = 0; k < CTAG_N_SHARED_ERRORS; k++)
    ctag_covariance_add(pose.covariance, estimate->shared[k], 1);
  gdouble of_base[36] = {0};
  for (guint i = 0; i < 9; i++)
    of_base[i / 3 * 6 + i % 3] = estimate->base_covariance[i];
  if (of_base[0] > 0)
    ctag_covariance_add_turned(pose.covariance, motion->rotation, of_base);
  return pose;
}
