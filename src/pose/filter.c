#include "pose/filter.h"

#include "math/linear.h"

/* At full strength, seconds. Each further time constant is half of the one before. */
#define LONGEST_TIME_CONSTANT 1.0
/* Misses are averaged over this long, seconds, and count as so many independent ones. */
#define JUDGING_TIME 0.5
#define INDEPENDENT_MISSES 12.0
/* A filter that suits the movement misses by about so many variances of the noise. */
#define USUAL_MISSES 1.5
/* A filter that misses by more standard deviations of the frame's noise has lost the movement. */
#define LOST_SIGMAS 5.0

/* The principal directions of one frame's noise, in position or in rotation. An error that lasts
 * from frame to frame causes no jitter, and does not count. */
typedef struct {
  gdouble variances[3], directions[9];
} Noise;

/* A critically damped filter of position and speed. */
static void follow(CtagLowPass *pass, Vec3 step, gdouble seconds, gdouble constant,
                   const Noise *noise)
{
  gdouble kept = exp(-seconds / constant), judged = -expm1(-seconds / JUDGING_TIME), misses[3];
  Vec3 miss = vec3_sub(step, vec3_step(pass->offset, pass->speed, seconds)), counted = {0};
  pass->offset = vec3(0, 0, 0);
  for (gsize i = 0; i < 3; i++) {
    Vec3 direction = vec3_load(noise->directions + 3 * i);
    gdouble along = vec3_dot(miss, direction),
            limit = LOST_SIGMAS * sqrt(MAX(noise->variances[i], 0));
    gboolean is_lost = fabs(along) > limit;
    counted = vec3_step(counted, direction, CLAMP(along, -limit, limit));
    pass->offset = vec3_step(pass->offset, direction, is_lost ? 0 : -square(kept) * along);
    pass->speed =
        vec3_step(pass->speed, direction,
                  is_lost ? vec3_dot(vec3_step(step, pass->speed, -seconds), direction) / seconds
                          : square(1 - kept) * along / seconds);
  }
  vec3_store(counted, misses);
  for (guint i = 0; i < 3; i++)
    pass->misses.row[i] = vec3_lerp(pass->misses.row[i], vec3_scale(counted, misses[i]), judged);
}

static gdouble time_constant(gdouble strength, guint index)
{
  return LONGEST_TIME_CONSTANT * square(strength) / (1U << index);
}

/* By how many variances of the noise such a filter misses a pose that moves steadily. */
static gdouble noise_gain(gdouble seconds, gdouble constant)
{
  gdouble kept = exp(-seconds / constant);
  return 1 + (1 - kept) * (5 + 4 * kept + square(kept)) / pow(1 + kept, 3);
}

/* Each direction is judged alone, so that depth stays calm while the tag moves sideways. */
static gdouble blend(const CtagLowPass *passes, Vec3 direction, gdouble variance, gdouble gain)
{
  gdouble misses[CTAG_N_TIME_CONSTANTS], least = INFINITY, sum = 0, weights = 0;
  for (guint k = 0; k < CTAG_N_TIME_CONSTANTS; k++) {
    misses[k] = MAX(vec3_dot(mat3_apply(passes[k].misses, direction), direction), G_MINFLOAT);
    least = MIN(least, misses[k]);
  }
  for (guint k = 0; k < CTAG_N_TIME_CONSTANTS; k++) {
    gdouble weight = pow(least / misses[k], INDEPENDENT_MISSES);
    sum += weight * vec3_dot(passes[k].offset, direction);
    weights += weight;
  }
  /* A forecast that misses by more than noise can explain is worth that much less. */
  gdouble noise = MIN(variance, misses[CTAG_N_TIME_CONSTANTS - 1] / gain);
  return sum / weights * MIN(USUAL_MISSES * noise / least, 1);
}

/* Returns the answer's offset from the measurement. `block` is a corner of the 6x6 covariance. */
static Vec3 smooth(CtagLowPass *passes, Vec3 step, const gdouble *block, gdouble strength,
                   gdouble seconds)
{
  gdouble covariance[9];
  Noise noise;
  for (guint i = 0; i < 9; i++)
    covariance[i] = block[i / 3 * 6 + i % 3];
  ctag_symmetric_eigen(covariance, 3, noise.variances, noise.directions);
  for (guint k = 0; k < CTAG_N_TIME_CONSTANTS; k++)
    follow(&passes[k], step, seconds, time_constant(strength, k), &noise);
  gdouble gain = noise_gain(seconds, time_constant(strength, CTAG_N_TIME_CONSTANTS - 1));
  Vec3 offset = {0};
  for (gsize i = 0; i < 3; i++) {
    Vec3 direction = vec3_load(noise.directions + 3 * i);
    offset = vec3_step(offset, direction, blend(passes, direction, noise.variances[i], gain));
  }
  return offset;
}

void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagEstimate *estimate)
{
  if (!(strength > 0)) {
    filter->started = FALSE;
    return;
  }
  if (!filter->started || !(seconds > 0)) {
    *filter = (CtagPoseFilter){.started = TRUE, .last = estimate->pose};
    return;
  }
  gdouble step[6];
  ctag_pose_difference(&estimate->pose, &filter->last, estimate->base, step);
  filter->last = estimate->pose;
  for (gsize half = 0; half < 2; half++)
    vec3_store(smooth(filter->passes[half], vec3_load(step + 3 * half),
                      estimate->noise + half * (3 * 6 + 3), strength, seconds),
               step + 3 * half);
  estimate->pose = ctag_rigid_step(&estimate->pose, estimate->base, step);
}
