/* Rotations, eigenvalues and medians. */
#include "math/linear.h"
#include "math/rotation.h"
#include "math/statistics.h"
#include "support/random.h"

static void test_rotations(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  Vec3 turned = mat3_apply(ctag_rotation_from_vector(vec3(0, 0, G_PI_2)), vec3(1, 0, 0));
  g_assert_cmpfloat(vec3_distance(turned, vec3(0, 1, 0)), <, 1e-12);
  for (guint i = 0; i < 200; i++) {
    gdouble angle = i == 0 ? 0 : i == 1 ? G_PI - 1e-9 : g_rand_double_range(random, 0, G_PI);
    Vec3 vector = vec3_scale(vec3_unit(random_vector(random, 1)), angle), from[5], to[5];
    Rigid motion = {ctag_rotation_from_vector(vector), random_vector(random, 100)};
    g_assert_cmpfloat(vec3_distance(ctag_rotation_to_vector(motion.rotation), vector), <, 1e-9);
    for (guint k = 0; k < 5; k++) {
      from[k] = random_vector(random, 10);
      to[k] = rigid_apply(&motion, from[k]);
    }
    Rigid found = ctag_rigid_align(from, to, 5), back = ctag_rigid_invert(&motion),
          none = ctag_rigid_compose(&back, &found);
    g_assert_cmpfloat(vec3_length(ctag_rotation_difference(none.rotation, mat3_identity())) +
                          vec3_length(none.translation),
                      <, 1e-8);
  }
}

static void test_eigenvalues(void)
{
  gdouble indefinite[4] = {1, 2, 2, 1}, values[2], vectors[4];
  ctag_symmetric_eigen(indefinite, 2, values, vectors);
  g_assert_cmpfloat(fabs(values[0] + 1) + fabs(values[1] - 3) + fabs(vectors[2] - vectors[3]), <,
                    1e-12);
}

static void test_median(void)
{
  g_assert_cmpfloat(ctag_median((gdouble[]){9, 1, 7, 3, 3, 8, 2}, 7), ==, 3);
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint round = 0; round < 2000; round++) {
    gdouble values[60], reordered[60];
    guint n = 1 + round % 60, below = 0, above = 0;
    for (guint i = 0; i < n; i++) {
      gint level = g_rand_int_range(random, -2, 2 + (gint)round % 47);
      reordered[i] = values[i] = level == 1 ? INFINITY : level;
    }
    gdouble median = ctag_median(reordered, n);
    for (guint i = 0; i < n; i++) {
      below += values[i] < median;
      above += values[i] > median;
    }
    g_assert_cmpuint(below, <=, n / 2);
    g_assert_cmpuint(above, <, n - n / 2);
  }
  g_assert_true(isnan(ctag_median((gdouble[]){NAN, NAN, NAN}, 3)));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/math/rotations", test_rotations);
  g_test_add_func("/math/eigenvalues", test_eigenvalues);
  g_test_add_func("/math/median", test_median);
  return g_test_run();
}
