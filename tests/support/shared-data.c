#include "support/shared-data.h"

gchar *shared_data_path(const gchar *name)
{
  const gchar *folder = g_getenv("CTAG_SHARED_DATA");
  g_autofree gchar *path = folder ? g_build_filename(folder, name, NULL) : NULL;
  return path && g_file_test(path, G_FILE_TEST_EXISTS) ? g_steal_pointer(&path) : NULL;
}

gchar *shared_data_path_or_skip(const gchar *name)
{
  gchar *path = shared_data_path(name);
  if (!path) {
    g_autofree gchar *reason = g_strdup_printf("../shared/data/%s is absent", name);
    g_test_skip(reason);
  }
  return path;
}
