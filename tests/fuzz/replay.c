/* Runs a fuzz target on each file of a folder, so that seeds and past findings are tests. */
#include "fuzz.h"

static void replay(gconstpointer path)
{
  g_autofree gchar *contents = NULL;
  gsize size;
  g_assert_true(g_file_get_contents(path, &contents, &size, NULL));
  LLVMFuzzerTestOneInput((const guint8 *)contents, size);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_assert_cmpint(argc, ==, 2);
  g_autoptr(GDir) folder = g_dir_open(argv[1], 0, NULL);
  g_assert_nonnull(folder);
  for (const gchar *name; (name = g_dir_read_name(folder));) {
    g_autofree gchar *test = g_strconcat("/replay/", name, NULL);
    g_test_add_data_func_full(test, g_build_filename(argv[1], name, NULL), replay, g_free);
  }
  return g_test_run();
}
