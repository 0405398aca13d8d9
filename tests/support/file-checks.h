/* For tests of files: a scratch folder, a hostile locale, and errors that must say something. */
#pragma once

#include <glib/gstdio.h>
#include <locale.h>

static inline void remove_scratch(gpointer variable)
{
  gchar **folder = variable;
  g_autoptr(GDir) entries = g_dir_open(*folder, 0, NULL);
  for (const gchar *name; (name = g_dir_read_name(entries));) {
    g_autofree gchar *path = g_build_filename(*folder, name, NULL);
    g_remove(path);
  }
  g_remove(*folder);
  g_clear_pointer(folder, g_free);
}

/* In a folder that lasts for one test. G_TEST_OPTION_ISOLATE_DIRS would do, but it leaks. */
static inline gchar *scratch_path(const gchar *name)
{
  static gchar *folder;
  if (!folder) {
    folder = g_dir_make_tmp("cylindertag-XXXXXX", NULL);
    g_assert_nonnull(folder);
    g_test_queue_destroy(remove_scratch, &folder);
  }
  return g_build_filename(folder, name, NULL);
}

static inline gchar *scratch_file(const gchar *name, const gchar *contents, gssize size)
{
  gchar *path = scratch_path(name);
  g_assert_true(
      g_file_set_contents_full(path, contents, size, G_FILE_SET_CONTENTS_CONSISTENT, 0600, NULL));
  return path;
}

/* `pattern` is a glob for the whole message. */
static inline void assert_message(const GError *error, const gchar *pattern)
{
  if (!error || !g_pattern_match_simple(pattern, error->message))
    g_error("expected an error like \"%s\", not \"%s\"", pattern, error ? error->message : "none");
}

static inline void check_decimal_comma(void)
{
  if (setlocale(LC_NUMERIC, "de_DE.UTF-8"))
    g_assert_cmpstr(localeconv()->decimal_point, ==, ",");
  else
    g_test_skip("the locale de_DE.UTF-8 is not installed");
}

/* Runs the tests in a locale with a decimal comma, and says so if there is none. */
static inline void use_decimal_comma(void)
{
  setlocale(LC_NUMERIC, "de_DE.UTF-8");
  g_test_add_func("/decimal-comma", check_decimal_comma);
}
