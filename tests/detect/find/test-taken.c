/* The map of taken places, against a look at every one of them. */
#include "detect/find/taken.h"

static void test_taken_map(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  CtagTaken areas[60];
  CtagTakenMap map;
  ctag_taken_map_init(&map);
  for (guint i = 0; i < G_N_ELEMENTS(areas); i++) {
    gdouble angle = g_rand_double_range(random, 0, 2 * G_PI),
            length = exp(g_rand_double_range(random, 2, 8.5));
    areas[i] = (CtagTaken){
        {g_rand_double_range(random, -200, 9000), g_rand_double_range(random, -200, 9000)},
        {cos(angle), sin(angle)},
        length / 8,
        length};
    ctag_taken_map_add(&map, &areas[i]);
  }
  guint n_held = 0;
  for (guint i = 0; i < 20000; i++) {
    Vec2 point = {g_rand_double_range(random, -200, 9000), g_rand_double_range(random, -200, 9000)};
    gboolean held = FALSE;
    for (guint k = 0; k < G_N_ELEMENTS(areas); k++)
      held |= ctag_taken_holds(&areas[k], point);
    g_assert_cmpint(ctag_taken_map_holds(&map, point), ==, held);
    n_held += held;
  }
  g_assert_cmpuint(n_held, >, 1000);
  ctag_taken_map_empty(&map);
  g_assert_false(ctag_taken_map_holds(&map, areas[0].centre));
  ctag_taken_map_clear(&map);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/taken/map", test_taken_map);
  return g_test_run();
}
