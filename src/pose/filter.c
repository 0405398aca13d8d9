#include "pose/filter.h"

#include "math/linear.h"

/* The time constant for a still tag at full strength, seconds. */
#define LONGEST_TIME_CONSTANT 1.0
/* The time constant halves when the filter trails by this many standard deviations of the
 * measurement: from the first at no strength to their sum at full strength. */
#define BASE_LAG 2.0
#define STRENGTH_LAG 6.0

/* The part of `lag` that the filter makes up. `block` is the lag's corner of the 6x6 covariance.
 * The faster the tag moves, the further the filter trails it, so the lag measures speed in units
 * that suit any tag and distance. Each principal direction is judged alone, so that depth stays
 * calm while the tag moves sideways. */
static Vec3 catch_up(Vec3 lag, const gdouble *block, gdouble strength, gdouble seconds)
{
  gdouble covariance[9], variances[3], directions[9];
  for (guint i = 0; i < 9; i++)
    covariance[i] = block[i / 3 * 6 + i % 3];
  ctag_symmetric_eigen(covariance, 3, variances, directions);
  Vec3 step = {0};
  for (guint i = 0; i < 3; i++) {
    Vec3 direction = vec3_load(directions + 3 * i);
    gdouble along = vec3_dot(lag, direction);
    gdouble urgency =
        square(along / (BASE_LAG + STRENGTH_LAG * strength)) / MAX(variances[i], 1e-30);
    gdouble rate = (1 + square(urgency)) / MAX(LONGEST_TIME_CONSTANT * square(strength), 1e-9);
    step = vec3_step(step, direction, along * (1 - exp(-seconds * rate)));
  }
  return step;
}

void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagEstimate *estimate)
{
  Vec3 position = rigid_apply(&estimate->pose, estimate->base);
  Mat3 rotation = estimate->pose.rotation;
  if (!filter->started || strength <= 0) {
    *filter = (CtagPoseFilter){TRUE, position, rotation};
    return;
  }
  /* An error that lasts from frame to frame causes no jitter, so only the noise counts. */
  Vec3 shift = vec3_sub(position, filter->position),
       turn = ctag_rotation_difference(rotation, filter->rotation);
  filter->position =
      vec3_add(filter->position, catch_up(shift, estimate->noise, strength, seconds));
  turn = vec3_sub(catch_up(turn, estimate->noise + 3 * 6 + 3, strength, seconds), turn);
  filter->rotation = mat3_multiply(ctag_rotation_from_vector(turn), rotation);
  estimate->pose = (Rigid){
      filter->rotation, vec3_sub(filter->position, mat3_apply(filter->rotation, estimate->base))};
}
