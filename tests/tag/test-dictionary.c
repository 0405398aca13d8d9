#include "support/file-checks.h"
#include "support/shared-data.h"
#include "tag/dictionary.h"
#include "tag/digit.h"
#include "tag/distance.h"
#include "write/write.h"

static void assert_checksum(const gchar *name, const gchar *expected)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(name, NULL);
  g_assert_nonnull(dictionary);
  g_autofree gchar *text = ctag_dictionary_to_text(dictionary);
  g_autofree gchar *checksum = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);
  g_assert_cmpstr(checksum, ==, expected);
}

/* If this fails, tags that people have printed get other IDs. Never update these sums. */
static void test_built_ins_are_frozen(void)
{
  assert_checksum("12c2f", "8aefca3f25ac59e23721dedd4cb6463dc4c2abb0532b5e5eeb5b3055f6e6a4ce");
  assert_checksum("15c3f", "de975e6c07206915228b1806b8de72094941509b61ef95292f551b22e432a4fb");
}

static void test_built_in_distances(void)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  g_assert_cmpuint(ctag_dictionary_get_count(dictionary), ==, 41);
  Closest three = closest_runs(dictionary, dictionary, 3),
          four = closest_runs(dictionary, dictionary, 4);
  g_test_message("3 columns: %.2f, mirrored %.2f; 4 columns: %.2f, mirrored %.2f", three.own,
                 three.mirror, four.own, four.mirror);
  g_assert_cmpfloat(three.own, >, 2.4);
  g_assert_cmpfloat(three.mirror, >, 1.5);
  g_assert_cmpfloat(four.own, >, 3.9);
  g_assert_cmpfloat(four.mirror, >, 2.9);
}

/* Any four columns that equal a mirror image's would be a repeated run among both. */
static void test_15c3f_tells_a_mirror(void)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("15c3f", NULL);
  const guint n = 1092 * 15;
  const guint8 *codes = ctag_dictionary_get_codes(dictionary, 0, NULL);
  g_autofree guint8 *both = g_malloc(2 * (gsize)n);
  for (guint i = 0; i < n; i++) {
    both[i] = codes[i];
    both[2 * n - 1 - i] = ctag_code_mirrored(codes[i]);
  }
  g_autoptr(CtagDictionary) doubled = ctag_dictionary_new(both, 2 * (gsize)n, 15, 4, NULL);
  g_assert_nonnull(doubled);
}

static void test_apart_from_the_authors(void)
{
  g_autofree gchar *path = shared_data_path_or_skip("CTag_2f12c.marker");
  if (!path)
    return;
  g_autoptr(CtagDictionary) ours = ctag_dictionary_open("12c2f", NULL),
                            theirs = ctag_dictionary_open(path, NULL);
  for (guint length = 3; length <= 4; length++) {
    Closest own = closest_runs(theirs, theirs, length);
    g_test_message("theirs, %u columns: %.2f, mirrored %.2f", length, own.own, own.mirror);
  }
  g_assert_cmpfloat(closest_runs(theirs, ours, 3).own, >, 0.9);
}

static void test_digits(void)
{
  for (guint digit = 0; digit < CTAG_N_DIGITS; digit++) {
    guint code = ctag_digit_to_code(digit);
    g_assert_true(ctag_code_is_legal(code));
    g_assert_cmpuint(ctag_digit_from_code(code), ==, digit);
    g_assert_cmpuint(ctag_digit_to_code(ctag_digit_turned(digit)), ==, ctag_code_turned(code));
    g_assert_cmpuint(ctag_digit_to_code(ctag_digit_mirrored(digit)), ==, ctag_code_mirrored(code));
  }
}

/* Of all possible runs, exactly the dictionary's are found, each where it is. */
static void check_index(const CtagDictionary *dictionary)
{
  guint field = ctag_dictionary_get_field(dictionary),
        columns = ctag_dictionary_get_columns(dictionary);
  guint n_found = 0;
  for (guint32 key = 0; key < 1u << CTAG_DIGIT_BITS * field; key++) {
    guint8 run[CTAG_MAX_FIELD];
    for (guint i = 0; i < field; i++)
      run[i] = ctag_digit_to_code((key >> CTAG_DIGIT_BITS * i) % CTAG_N_DIGITS);
    CtagRunPlace place;
    if (!ctag_dictionary_find_run(dictionary, run, &place))
      continue;
    n_found++;
    const guint8 *codes = ctag_dictionary_get_codes(dictionary, place.id, NULL);
    for (guint i = 0; i < field; i++)
      g_assert_cmpuint(run[i], ==,
                       place.turned
                           ? ctag_code_turned(codes[(place.column + columns - i) % columns])
                           : codes[(place.column + i) % columns]);
  }
  g_assert_cmpuint(n_found, ==, 2 * ctag_dictionary_get_count(dictionary) * columns);
}

static void test_index(void)
{
  g_autoptr(CtagDictionary) small = ctag_dictionary_open("12c2f", NULL),
                            large = ctag_dictionary_open("15c3f", NULL);
  g_assert_cmpuint(ctag_dictionary_get_count(large), ==, 1092);
  check_index(small);
  check_index(large);
  /* So sparse that its index is hashed. */
  g_autoptr(CtagDictionary) sparse =
      ctag_dictionary_new(ctag_dictionary_get_codes(large, 0, NULL), 100 * 15, 15, 4, NULL);
  check_index(sparse);
  g_assert_null(ctag_dictionary_get_codes(sparse, 100, NULL));
}

static void test_invalid(void)
{
  static const struct {
    guint8 codes[8];
    guint n, columns, field;
    const gchar *message;
  } cases[] = {
      {{0, 1, 4, 2}, 4, 4, 2, "illegal code 4 at column 2 of tag 0*"},
      {{0, 1, 2, 64}, 4, 4, 2, "illegal code 64*"},
      {{0, 1, 2, 9, 0, 1}, 6, 3, 2, "*\"0 1\" at column 1 of tag 1 is also at column 0 of tag 0"},
      {{0, 1, 2, 0, 9, 2}, 6, 3, 2, "*\"2 0\" at column 2 of tag 1*"},
      {{0, 1, 2, 55, 63, 9}, 6, 3, 2, "*\"55 63\"*upside down, at column 1 of tag 0"},
      {{0, 63, 2}, 3, 3, 2, "*\"0 63\"*reads the same upside down"},
      {{0, 1, 2, 3}, 4, 3, 2, "4 codes do not fill rows of 3"},
      {{0, 1, 2}, 3, 3, 4, "the field*1 to 3, not 4"},
      {{0}, 0, 3, 2, "*at least one tag"},
      {{0}, 1, 0, 2, "a tag has 2 to 64 columns, not 0"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(
        ctag_dictionary_new(cases[i].codes, cases[i].n, cases[i].columns, cases[i].field, &error));
    assert_message(error, cases[i].message);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/dictionary/built-ins-are-frozen", test_built_ins_are_frozen);
  g_test_add_func("/dictionary/built-in-distances", test_built_in_distances);
  g_test_add_func("/dictionary/15c3f-tells-a-mirror", test_15c3f_tells_a_mirror);
  g_test_add_func("/dictionary/apart-from-the-authors", test_apart_from_the_authors);
  g_test_add_func("/dictionary/digits", test_digits);
  g_test_add_func("/dictionary/index", test_index);
  g_test_add_func("/dictionary/invalid", test_invalid);
  return g_test_run();
}
