/* What is written reads back: exactly for the three file formats, and rounded for results. */

#include "pose/camera.h"
#include "read/read.h"
#include "support/file-checks.h"
#include "tag/digit.h"
#include "write/decimal.h"
#include "write/write.h"

#define N_TRIALS 200

/* Any sign, with up to 17 digits, and from far below a millionth up to `largest`. */
static void fill_randomly(GRand *random, gdouble *values, guint n, gdouble largest)
{
  for (guint i = 0; i < n; i++)
    values[i] =
        g_rand_double_range(random, -largest, largest) * pow(10, -g_rand_int_range(random, 0, 20));
}

static void test_dictionary_round_trip(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint n_valid = 0; n_valid < N_TRIALS;) {
    gint columns = g_rand_int_range(random, 2, 20), field = g_rand_int_range(random, 1, 7);
    guint8 codes[20 * 6];
    gsize n = (gsize)columns * g_rand_int_range(random, 1, 7);
    for (gsize i = 0; i < n; i++)
      codes[i] = ctag_digit_to_code(g_rand_int_range(random, 0, CTAG_N_DIGITS));
    g_autoptr(CtagDictionary) dictionary = ctag_dictionary_new(codes, n, columns, field, NULL);
    if (!dictionary)
      continue;
    n_valid++;
    g_autofree gchar *text = ctag_dictionary_to_text(dictionary);
    g_autoptr(CtagDictionary) read = ctag_dictionary_parse(text, "f", NULL);
    g_assert_cmpuint(ctag_dictionary_get_field(read), ==, field);
    g_assert_cmpuint(ctag_dictionary_get_columns(read), ==, columns);
    g_assert_cmpmem(ctag_dictionary_get_codes(read, 0, NULL),
                    ctag_dictionary_get_count(read) * columns, codes, n);
  }
}

static void test_model_round_trip(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(2);
  for (guint trial = 0; trial < N_TRIALS; trial++) {
    guint columns = 1 + trial % 5, count = trial % 4, n = 24 * columns;
    gdouble values[3][6 + 24 * 5];
    g_autoptr(CtagModel) model = ctag_model_new(columns);
    for (guint i = 0; i < count; i++) {
      fill_randomly(random, values[i], 6 + n, 1e9);
      ctag_model_set_tag(model, 900 - 7 * i, values[i], values[i] + 3, values[i] + 6, n);
    }
    g_autofree gchar *text = ctag_model_to_text(model);
    g_autoptr(CtagModel) read = ctag_model_parse(text, "f", NULL);
    g_assert_cmpuint(ctag_model_get_count(read), ==, count);
    for (guint i = 0; i < count; i++) {
      gdouble anchor[6];
      g_assert_cmpuint(ctag_model_get_id(read, i), ==, 900 - 7 * i);
      g_assert_true(ctag_model_get_anchor(read, 900 - 7 * i, anchor, anchor + 3));
      g_assert_cmpmem(anchor, sizeof anchor, values[i], sizeof anchor);
      g_assert_cmpmem(ctag_model_get_corners(read, 900 - 7 * i, NULL), n * sizeof(gdouble),
                      values[i] + 6, n * sizeof(gdouble));
    }
  }
}

static void test_model_keeps_unseen_columns(void)
{
  gdouble corners[48] = {[30] = 1}, base[3];
  g_autoptr(CtagModel) model = ctag_model_new(2);
  ctag_model_set_tag(model, 4, (gdouble[]){0, 0, 0}, (gdouble[]){0, 0, 1}, corners, 48);
  /* As a tip calibration does: the same corners, with another base. */
  ctag_model_set_tag(model, 4, (gdouble[]){0, 0, -90}, (gdouble[]){0, 0, 1},
                     ctag_model_get_corners(model, 4, NULL), 48);
  g_autofree gchar *text = ctag_model_to_text(model);
  g_autoptr(CtagModel) read = ctag_model_parse(text, "f", NULL);
  g_assert_true(ctag_model_get_anchor(read, 4, base, NULL) && base[2] == -90);
  g_assert_false(ctag_model_has_column(read, 4, 0));
  g_assert_true(ctag_model_has_column(read, 4, 1));
  g_assert_false(ctag_model_has_column(read, 4, 2) || ctag_model_has_column(read, 5, 1));
}

static void test_camera_round_trip(void)
{
  static const guint lengths[] = {4, 4, 5, 8, 12, 14};
  g_autoptr(GRand) random = g_rand_new_with_seed(3);
  for (guint trial = 0; trial < N_TRIALS; trial++) {
    gdouble v[5], distortion[CTAG_MAX_DISTORTION], matrix[9];
    guint kind = trial % G_N_ELEMENTS(lengths), width = trial % 5 * 320;
    fill_randomly(random, v, 5, 1e4);
    fill_randomly(random, distortion, CTAG_MAX_DISTORTION, 1);
    const gdouble given[9] = {1 + fabs(v[0]), v[1], v[2], 0, 1 + fabs(v[3]), v[4], 0, 0, 1};
    CtagLens lens = kind == 0 ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD;
    g_autoptr(CtagCamera) camera =
        ctag_camera_new(width, width / 2, given, lens, distortion, lengths[kind], NULL);
    g_autofree gchar *text = ctag_camera_to_text(camera);
    g_autoptr(CtagCamera) read = ctag_camera_parse(text, "f", NULL);
    ctag_camera_get_matrix(read, matrix);
    g_assert_cmpmem(matrix, sizeof matrix, given, sizeof given);
    g_assert_cmpmem(read->distortion, read->n_distortion * sizeof(gdouble), distortion,
                    lengths[kind] * sizeof(gdouble));
    g_assert_true(read->lens == lens && read->width == width && read->height == width / 2);
  }
}

static void test_camera_readout(void)
{
  g_autoptr(CtagCamera) plain = ctag_camera_new_from_fov(640, 480, 60, 1);
  g_autofree gchar *plain_text = ctag_camera_to_text(plain);
  g_assert_null(strstr(plain_text, "readout"));
  g_autoptr(CtagCamera) rolling = ctag_camera_new_with_readout(plain, (gdouble[]){-3, 27.5});
  g_autofree gchar *text = ctag_camera_to_text(rolling);
  g_assert_true(g_str_has_suffix(text, "\nreadout_time: 27.5\nreadout_time_across: -3.0\n"));
}

static void test_rounded_numbers(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(4);
  g_autoptr(GRegex) json =
      g_regex_new("^-?(0|[1-9][0-9]*)(\\.[0-9]+)?(e[-+]?[0-9]+)?$", 0, 0, NULL);
  g_autoptr(GString) text = g_string_new(NULL);
  gdouble values[5000] = {0, -0.0, -0.00004, 0.99999999999, 1000, G_MAXDOUBLE / 2, 1e-299};
  fill_randomly(random, values + 7, G_N_ELEMENTS(values) - 7, 1e14);
  for (guint i = 0; i < G_N_ELEMENTS(values); i++) {
    ctag_append_fixed(g_string_truncate(text, 0), values[i], 4);
    g_assert_true(g_regex_match(json, text->str, 0, NULL) && !g_str_equal(text->str, "-0"));
    g_assert_cmpfloat(fabs(g_ascii_strtod(text->str, NULL) - values[i]), <=,
                      0.5e-4 + 1e-15 * fabs(values[i]));
    ctag_append_scientific(g_string_truncate(text, 0), values[i], 10);
    g_assert_true(g_regex_match(json, text->str, 0, NULL));
    g_assert_cmpfloat(fabs(g_ascii_strtod(text->str, NULL) - values[i]), <=,
                      0.51e-9 * fabs(values[i]));
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  g_test_add_func("/round-trip/dictionary", test_dictionary_round_trip);
  g_test_add_func("/round-trip/model", test_model_round_trip);
  g_test_add_func("/round-trip/unseen-columns", test_model_keeps_unseen_columns);
  g_test_add_func("/round-trip/camera", test_camera_round_trip);
  g_test_add_func("/round-trip/readout", test_camera_readout);
  g_test_add_func("/result/rounded-numbers", test_rounded_numbers);
  return g_test_run();
}
