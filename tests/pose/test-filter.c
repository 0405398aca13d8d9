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

static gdouble step_response(guint frames_per_second)
{
  CtagPoseFilter filter = {0};
  gdouble x = 0;
  for (guint i = 0; i <= frames_per_second; i++)
    x = filter_at(&filter, 1, 1.0 / frames_per_second, i ? 0.05 : 0);
  return x / 0.05;
}

static void test_runs_on_time_not_frames(void)
{
  g_assert_cmpfloat_with_epsilon(step_response(10), 1 - exp(-1), 0.01);
  g_assert_cmpfloat_with_epsilon(step_response(120), 1 - exp(-1), 0.01);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/filter/noise-and-jumps", test_calms_noise_and_follows_jumps);
  g_test_add_func("/filter/time", test_runs_on_time_not_frames);
  return g_test_run();
}
