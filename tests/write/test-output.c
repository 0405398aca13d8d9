#include <fcntl.h>
#include <glib/gstdio.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "support/file-checks.h"
#include "write/output.h"

static void assert_contents(const gchar *path, const gchar *expected)
{
  g_autofree gchar *contents = NULL;
  g_assert_true(g_file_get_contents(path, &contents, NULL, NULL));
  g_assert_cmpstr(contents, ==, expected);
}

static guint count_files(void)
{
  g_autofree gchar *path = scratch_path(".");
  g_autoptr(GDir) folder = g_dir_open(path, 0, NULL);
  guint n = 0;
  while (g_dir_read_name(folder))
    n++;
  return n;
}

static void test_appears_on_commit(void)
{
  g_autofree gchar *path = scratch_file("out", "old", -1);
  for (gint commit = FALSE; commit <= TRUE; commit++) {
    CtagOutput *output = ctag_output_open(path, NULL, NULL);
    g_assert_true(ctag_output_write(output, "new", -1, NULL));
    assert_contents(path, "old");
    g_assert_true(!commit || ctag_output_commit(output, NULL));
    ctag_output_free(output);
    assert_contents(path, commit ? "new" : "old");
    g_assert_cmpuint(count_files(), ==, 1);
  }
}

static void test_keeps_link_and_permissions(void)
{
  g_autofree gchar *path = scratch_file("out", "old", -1), *alias = scratch_path("alias");
  g_assert_true(g_chmod(path, 0640) == 0 && symlink("out", alias) == 0);
  g_assert_true(ctag_output_save(alias, NULL, "new", -1, NULL));
  assert_contents(path, "new");
  GStatBuf status;
  g_assert_true(g_stat(path, &status) == 0 && g_file_test(alias, G_FILE_TEST_IS_SYMLINK));
  g_assert_cmpuint(status.st_mode & 0777, ==, 0640);
}

static void test_spares_inputs(void)
{
  g_autofree gchar *path = scratch_file("my input", "precious", -1),
                   *uri = g_filename_to_uri(path, NULL, NULL);
  g_autofree gchar *soft = scratch_path("soft"), *hard = scratch_path("hard"),
                   *dotted = scratch_path("./my input");
  g_assert_true(symlink(path, soft) == 0 && link(path, hard) == 0);
  const gchar *const inputs[] = {path, uri, soft, hard, dotted};
  for (guint i = 0; i < G_N_ELEMENTS(inputs); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_false(
        ctag_output_save(path, (const gchar *[]){"12c2f", inputs[i], NULL}, "x", -1, &error));
    assert_message(error, "*would overwrite the input*");
  }
  assert_contents(path, "precious");
}

static void test_same_output(void)
{
  g_autofree gchar *a = scratch_path("a"), *dotted = scratch_path("./a"), *b = scratch_path("b");
  g_assert_true(ctag_output_is_same(a, dotted));
  g_assert_false(ctag_output_is_same(a, b));
  g_assert_cmpint(symlink("a", b), ==, 0);
  g_assert_true(ctag_output_is_same(a, b));
  g_assert_false(ctag_output_is_same("/dev/null", "/dev/null"));
}

static void test_unwritable(void)
{
  g_autofree gchar *lost = scratch_path("no/folder"), *folder = scratch_path(".");
  const gchar *const paths[] = {lost, folder, "", "/dev/full"};
  for (guint i = 0; i < G_N_ELEMENTS(paths); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_false(ctag_output_save(paths[i], NULL, "x", -1, &error));
    g_assert_true(g_str_has_prefix(error->message, paths[i]));
    assert_message(error, "*: cannot write it: *");
  }
  g_assert_cmpuint(count_files(), ==, 0);
}

/* A limit on file size stands in for a full disk. */
static void test_failed_write_keeps_old_file(void)
{
  g_autofree gchar *path = scratch_file("out", "old", -1);
  struct rlimit usual;
  g_assert_cmpint(getrlimit(RLIMIT_FSIZE, &usual), ==, 0);
  signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, usual.rlim_max});
  gboolean saved = ctag_output_save(path, NULL, "too long", -1, NULL);
  setrlimit(RLIMIT_FSIZE, &usual);
  g_assert_false(saved);
  assert_contents(path, "old");
  g_assert_cmpuint(count_files(), ==, 1);
}

/* While it is written, a file that has no name leaves nothing for a kill to strand. */
static void test_staging_is_unnamed(void)
{
  g_autofree gchar *path = scratch_path("out"), *folder = scratch_path(".");
  int trial = open(folder, O_TMPFILE | O_WRONLY, 0600);
  if (trial < 0) {
    g_test_skip("this file system has no unnamed files");
    return;
  }
  close(trial);
  g_autoptr(CtagOutput) output = ctag_output_open(path, NULL, NULL);
  FILE *other_writer = fopen(ctag_output_get_staging_path(output), "w");
  g_assert_true(fputs("new", other_writer) >= 0 && fclose(other_writer) == 0);
  g_assert_cmpuint(count_files(), ==, 0);
  g_assert_true(ctag_output_commit(output, NULL));
  assert_contents(path, "new");
  g_assert_cmpuint(count_files(), ==, 1);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/output/appears-on-commit", test_appears_on_commit);
  g_test_add_func("/output/keeps-link-and-permissions", test_keeps_link_and_permissions);
  g_test_add_func("/output/spares-inputs", test_spares_inputs);
  g_test_add_func("/output/same-output", test_same_output);
  g_test_add_func("/output/unwritable", test_unwritable);
  g_test_add_func("/output/failed-write-keeps-old-file", test_failed_write_keeps_old_file);
  g_test_add_func("/output/staging-is-unnamed", test_staging_is_unnamed);
  return g_test_run();
}
