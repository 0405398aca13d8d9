#include "geometry/wrap.h"

#define STEP 1e-6

static const CtagWrapping flawed = {15, 70,    0,
                                    12, FALSE, {-0.06, 0.01, 0.1, 0.02, -0.03, 0.02, 0.01}};

static void assert_slope(Vec3 slope, Vec3 before, Vec3 after)
{
  g_assert_cmpfloat(vec3_distance(slope, vec3_scale(vec3_sub(after, before), 1 / STEP)), <, 2e-3);
}

static void test_slopes_match_differences(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(3);
  for (guint i = 0; i < 40; i++) {
    CtagWrapping wrapping = flawed;
    wrapping.mirrored = i % 2 == 1;
    wrapping.cone = i % 4 < 2 ? 0 : 0.2;
    gdouble u = g_rand_double(random), v = g_rand_double(random);
    CtagWrappingSlopes slopes;
    Vec3 point = ctag_wrapping_point(&wrapping, u, v, &slopes);
    assert_slope(slopes.by_u, point, ctag_wrapping_point(&wrapping, u + STEP, v, NULL));
    assert_slope(slopes.by_v, point, ctag_wrapping_point(&wrapping, u, v + STEP, NULL));
    for (guint flaw = 0; flaw < CTAG_N_FLAWS; flaw++) {
      CtagWrapping other = wrapping;
      other.flaws[flaw] += STEP;
      assert_slope(slopes.by_flaw[flaw], point, ctag_wrapping_point(&other, u, v, NULL));
    }
  }
}

static void test_frame_of_a_flawed_print(void)
{
  g_assert_cmpfloat_with_epsilon(ctag_wrapping_point(&flawed, 0.5, 0.5, NULL).z, 0, 1e-9);
  CtagWrapping wrapping = flawed;
  wrapping.flaws[CTAG_FLAW_SAG] = 0;
  Vec3 top = ctag_wrapping_point(&wrapping, 0, 0, NULL),
       bottom = ctag_wrapping_point(&wrapping, 0, 1, NULL);
  Vec3 level = ctag_wrapping_point(&wrapping, 0, top.z / (top.z - bottom.z), NULL);
  g_assert_cmpfloat(level.x, >, 14);
  g_assert_cmpfloat_with_epsilon(level.y, 0, 1e-6);
}

static void test_ideal_and_mirrored_corners(void)
{
  CtagWrapping wrapping = {10, 50, 0, 12};
  g_assert_cmpfloat(vec3_distance(ctag_wrapping_corner(&wrapping, 3, 0, 0), vec3(0, 10, 25)), <,
                    1e-9);
  wrapping.mirrored = TRUE;
  g_assert_cmpfloat(vec3_distance(ctag_wrapping_corner(&wrapping, 3, 0, 5), vec3(0, -10, -25)), <,
                    1e-9);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/wrap/slopes", test_slopes_match_differences);
  g_test_add_func("/wrap/frame", test_frame_of_a_flawed_print);
  g_test_add_func("/wrap/corners", test_ideal_and_mirrored_corners);
  return g_test_run();
}
