/* For tests of files: a scratch folder, a hostile locale, and errors that must say something. */
#pragma once

#include <glib.h>
#include <locale.h>

/* Needs g_test_init() with G_TEST_OPTION_ISOLATE_DIRS, which removes the folder after each test. */
static inline gchar *scratch_path(const gchar *name)
{
  g_assert_cmpint(g_mkdir_with_parents(g_get_user_data_dir(), 0700), ==, 0);
  return g_build_filename(g_get_user_data_dir(), name, NULL);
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
