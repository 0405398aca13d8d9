#include "generate/generator.h"
#include "support/command.h"
#include "support/file-checks.h"
#include "tag/distance.h"

/* The result has passed ctag_dictionary_new(), whose checks have their own tests. */
static CtagDictionary *generate(guint columns, guint field, guint count, guint64 seed)
{
  g_autoptr(GError) error = NULL;
  CtagDictionary *dictionary =
      ctag_generate(&(CtagGeneratorOptions){columns, field, count, seed, 1}, &error);
  g_assert_no_error(error);
  return dictionary;
}

static void test_bounds(void)
{
  static const guint cases[][4] = {{12, 2, 41, 41}, {15, 3, 1092, 1092}, {18, 4, 29071, 29050}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_assert_cmpuint(ctag_generator_bound(cases[i][0], cases[i][1]), ==, cases[i][2]);
    g_autoptr(CtagDictionary) dictionary = generate(cases[i][0], cases[i][1], 0, 7);
    g_assert_cmpuint(ctag_dictionary_get_count(dictionary), >=, cases[i][3]);
  }
}

static void test_any_shape(void)
{
  static const guint shapes[][3] = {{2, 2, 9}, {3, 3, 5}, {8, 1, 2},      {64, 2, 1},
                                    {7, 4, 3}, {9, 5, 2}, {18, 4, 14000}, {6, 6, 2}};
  for (guint i = 0; i < G_N_ELEMENTS(shapes); i++) {
    g_autoptr(CtagDictionary) dictionary = generate(shapes[i][0], shapes[i][1], shapes[i][2], i);
    g_assert_cmpuint(ctag_dictionary_get_columns(dictionary), ==, shapes[i][0]);
    g_assert_cmpuint(ctag_dictionary_get_field(dictionary), ==, shapes[i][1]);
    g_assert_cmpuint(ctag_dictionary_get_count(dictionary), ==, shapes[i][2]);
  }
}

static void test_slack_buys_distance(void)
{
  g_autoptr(CtagDictionary) few = generate(12, 2, 4, 1), full = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagDictionary) subset =
      ctag_dictionary_new(ctag_dictionary_get_codes(full, 0, NULL), 4 * 12, 12, 2, NULL);
  for (guint length = 2; length <= 3; length++) {
    Closest spread = closest_runs(few, few, length), plain = closest_runs(subset, subset, length);
    g_test_message("%u columns: %.2f against %.2f", length, spread.own, plain.own);
    g_assert_cmpfloat(spread.own, >, plain.own + 1);
    g_assert_cmpfloat(spread.mirror, >, plain.mirror);
  }
}

static void test_avoid(void)
{
  g_autoptr(CtagDictionary) other = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagDictionary) heedless = generate(12, 2, 12, 1);
  g_autoptr(CtagDictionary) careful =
      ctag_generate(&(CtagGeneratorOptions){12, 2, 12, 1, 1, &other, 1}, NULL);
  g_assert_cmpfloat(closest_runs(other, heedless, 3).own, ==, 0);
  g_assert_cmpfloat(closest_runs(other, careful, 3).own, >, 0.9);
}

static void test_avoid_says_when_it_cannot(void)
{
  g_auto(CommandRun) run =
      command_run(NULL, "generate", "--columns", "18", "--field", "4", "--count", "4000", "--avoid",
                  "15c3f", "-o", "/dev/null", NULL);
  g_assert_cmpint(run.status, ==, 0);
  g_assert_nonnull(strstr(run.err, "needs --effort 2"));
}

/* The same sum on every machine; another seed gives another. */
static void test_command_is_reproducible(void)
{
  g_autofree gchar *path = scratch_path("my.marker"), *written = NULL;
  g_auto(CommandRun) first = command_run(NULL, "generate", "--columns", "10", "--field", "3",
                                         "--count", "3", "--seed", "5", "-o", path, NULL);
  g_assert_cmpint(first.status, ==, 0);
  g_assert_true(g_file_get_contents(path, &written, NULL, NULL));
  g_assert_true(g_str_has_prefix(written, "3 10 3\n"));
  g_autofree gchar *checksum = g_compute_checksum_for_string(G_CHECKSUM_MD5, written, -1);
  g_assert_cmpstr(checksum, ==, "37b91341c2d45b3ea8740e9d12dc042e");
  g_auto(CommandRun) second = command_run(NULL, "generate", "--columns", "10", "--field", "3",
                                          "--count", "3", "--seed", "6", NULL);
  g_assert_true(g_str_has_prefix(second.out, "3 10 3\n"));
  g_assert_cmpstr(second.out, !=, written);
}

static void test_command_refuses(void)
{
  g_autofree gchar *path = scratch_file("old.marker", "1 3 2\n0 1 2\n", -1);
  const struct {
    const gchar *words[4], *message;
  } cases[] = {
      {{"--count", "42"}, "at most 41 tags"},
      {{"--count", "0"}, "--count must be"},
      {{"--count", "-3"}, "--count must be"},
      {{"--columns", "65"}, "from 2 to 64"},
      {{"--field", "7"}, "from 1 to 6"},
      {{"--columns", "17", "--field", "1"}, "at most 0 tags"},
      {{"--columns", "2", "--count", "248"}, "only 240 of 248"},
      {{"--avoid", path}, "would overwrite the input"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    const gchar *const *words = cases[i].words;
    g_auto(CommandRun) run =
        command_run(NULL, "generate", "-o", path, words[0], words[1], words[2], words[3], NULL);
    g_assert_cmpint(run.status, !=, 0);
    g_assert_nonnull(strstr(run.err, cases[i].message));
    g_autofree gchar *kept = NULL;
    g_assert_true(g_file_get_contents(path, &kept, NULL, NULL));
    g_assert_cmpstr(kept, ==, "1 3 2\n0 1 2\n");
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/generator/bounds", test_bounds);
  g_test_add_func("/generator/any-shape", test_any_shape);
  g_test_add_func("/generator/slack-buys-distance", test_slack_buys_distance);
  g_test_add_func("/generator/avoid", test_avoid);
  g_test_add_func("/generator/avoid-says-when-it-cannot", test_avoid_says_when_it_cannot);
  g_test_add_func("/generator/command-is-reproducible", test_command_is_reproducible);
  g_test_add_func("/generator/command-refuses", test_command_refuses);
  return g_test_run();
}
