#include "pose/filter.h"

#include "math/linear.h"

/* The time constant for a still tag at full strength, seconds. */
#define LONGEST_TIME_CONSTANT 1.0
/* The time constant halves when the filter trails by this many standard deviations of the
 * measurement: from the first at no strength to their sum at full strength. */
#define BASE_LAG 0.8
#define STRENGTH_LAG 2.5

void ctag_pose_set_motion(CtagPose *pose, const Rigid *motion, Vec3 base, Vec3 axis)
{
  vec3_store(ctag_rotation_to_vector(motion->rotation), pose->rvec);
  vec3_store(motion->translation, pose->tvec);
  ctag_rotation_to_quaternion(motion->rotation, pose->quaternion);
  vec3_store(rigid_apply(motion, base), pose->position);
  vec3_store(mat3_apply(motion->rotation, axis), pose->axis);
}

/* The mean square of a change of pose, in standard deviations. */
static gdouble significance(const gdouble covariance[36], Vec3 shift, Vec3 turn)
{
  gdouble factor[36], change[6], weighted[6], sum = 0;
  memcpy(factor, covariance, sizeof factor);
  if (!ctag_cholesky_factor(factor, 6))
    return INFINITY;
  vec3_store(shift, change);
  vec3_store(turn, change + 3);
  memcpy(weighted, change, sizeof change);
  ctag_cholesky_solve(factor, 6, weighted);
  for (guint i = 0; i < 6; i++)
    sum += change[i] * weighted[i];
  return sum / 6;
}

void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagPose *pose)
{
  Vec3 position = vec3_load(pose->position);
  Mat3 rotation = ctag_rotation_from_vector(vec3_load(pose->rvec));
  if (!filter->started || strength <= 0) {
    *filter = (CtagPoseFilter){TRUE, position, rotation};
    return;
  }
  /* The faster the tag moves, the further the filter trails it, so the lag measures the speed in
   * units that suit any size of tag and any distance. */
  Vec3 shift = vec3_sub(position, filter->position),
       turn = ctag_rotation_difference(rotation, filter->rotation);
  gdouble lag2 =
      significance(pose->covariance, shift, turn) / square(BASE_LAG + STRENGTH_LAG * strength);
  gdouble gain =
      1 - exp(-seconds * (1 + square(lag2)) / (LONGEST_TIME_CONSTANT * square(strength)));
  filter->position = vec3_step(filter->position, shift, gain);
  filter->rotation = mat3_multiply(ctag_rotation_from_vector(vec3_scale(turn, gain - 1)), rotation);

  Vec3 base = mat3_apply_transposed(rotation, vec3_sub(position, vec3_load(pose->tvec)));
  Rigid motion = {filter->rotation, vec3_sub(filter->position, mat3_apply(filter->rotation, base))};
  ctag_pose_set_motion(pose, &motion, base, mat3_apply_transposed(rotation, vec3_load(pose->axis)));
}
