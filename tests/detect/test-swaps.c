/* A tracked tag's name does not pass to another. bench-swaps runs many more of these videos. */
#include "detect/swaps.h"

static void test_kind(gconstpointer kind)
{
  g_auto(Tally) tally = {0};
  swaps_run(&tally, kind, 11, 3, 6);
  g_test_message("%u found of %u", tally.found, tally.frames);
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpfloat(tally.found, >, ((const SwapKind *)kind)->least_found * tally.frames);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  for (guint i = 0; i < N_SWAP_KINDS; i++) {
    g_autofree gchar *path = g_strconcat("/swaps/", swap_kinds[i].name, NULL);
    g_test_add_data_func(path, &swap_kinds[i], test_kind);
  }
  return g_test_run();
}
