#include "pose/filter.h"

/* Where the filter puts a tag that is measured at `x`, give or take 0.1 mm. */
static gdouble filter_at(CtagPoseFilter *filter, gdouble strength, gdouble seconds, gdouble x)
{
  CtagEstimate estimate = {{ctag_rotation_from_vector(vec3(0.3, 0.2, 0.1)), {x, 0, 500}},
                           vec3(0, 0, -100),
                           vec3(0, 0, 1)};
  for (gsize i = 0; i < 6; i++)
    estimate.noise[7 * i] = estimate.own[7 * i] = 0.01;
  ctag_pose_filter_apply(filter, strength, seconds, &estimate);
  g_assert_cmpfloat_with_epsilon(estimate.pose.translation.z, 500, 1e-6);
  return estimate.pose.translation.x;
}

static void test_calms_noise_and_follows_jumps(void)
{
  CtagPoseFilter filter = {0};
  gdouble x = 0;
  for (guint i = 0; i < 200; i++)
    x = filter_at(&filter, 0.7, 1 / 30.0, i % 2 ? 0.1 : -0.1);
  g_assert_cmpfloat(fabs(x), <, 0.01);
  g_assert_cmpfloat_with_epsilon(filter_at(&filter, 0.7, 1 / 30.0, 20), 20, 0.01);
}

/* The error after two seconds of steady movement, with noise of the stated size. */
static gdouble error_when_moving(guint frames_per_second, gdouble speed)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  CtagPoseFilter filter = {0};
  gdouble squares = 0, seconds = 1.0 / frames_per_second;
  for (guint i = 0; i < 12 * frames_per_second; i++) {
    gdouble x = speed * i * seconds, noise = 0.1 * sqrt(3) * g_rand_double_range(random, -1, 1),
            error = filter_at(&filter, 1, seconds, x + noise) - x;
    squares += i < 2 * frames_per_second ? 0 : square(error);
  }
  return sqrt(squares / (10 * frames_per_second));
}

static void test_follows_steady_movement_without_lag(void)
{
  g_assert_cmpfloat(error_when_moving(30, 0), <, 0.04);
  g_assert_cmpfloat(error_when_moving(30, 100), <, 0.05);
  /* The time constants are in seconds, so more frames are averaged at a higher rate. */
  g_assert_cmpfloat(error_when_moving(120, 0), <, 0.7 * error_when_moving(30, 0));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/filter/noise-and-jumps", test_calms_noise_and_follows_jumps);
  g_test_add_func("/filter/movement", test_follows_steady_movement_without_lag);
  return g_test_run();
}
