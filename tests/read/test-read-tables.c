/* Dictionaries and models, as people have them. */
#include "pose/model.h"
#include "read/numbers.h"
#include "read/read.h"
#include "support/file-checks.h"
#include "support/shared-data.h"
#include "write/write.h"

#define MARKER "2 4 2\n0\t1\t9\t36\n2\t10\t45\t19\n"
#define CORNERS_1_TO_7                                                                             \
  "1\t1\t0\t0\n2\t2\t0\t0\n3\t3\t0\t0\n4\t4\t0\t0\n5\t5\t0\t0\n6\t6\t0\t0\n7\t7\t0\t-0.25\n"
#define MODEL_TAG "\n3\n0 0.5 -500\n0 -1 0\n0\t1.5\t-2\t1250\n" CORNERS_1_TO_7
#define MODEL "1 1\n" MODEL_TAG

static void assert_reads_as(const gchar *contents, gssize size, const gchar *expected)
{
  g_autofree gchar *path = scratch_file("table", contents, size);
  g_autoptr(GError) error = NULL;
  gboolean is_model = g_str_equal(expected, MODEL);
  g_autoptr(CtagModel) model = is_model ? ctag_model_load(path, &error) : NULL;
  g_autoptr(CtagDictionary) dictionary = is_model ? NULL : ctag_dictionary_open(path, &error);
  if (error)
    g_error("%s, in:\n%s", error->message, contents);
  g_autofree gchar *text =
      is_model ? ctag_model_to_text(model) : ctag_dictionary_to_text(dictionary);
  g_assert_cmpstr(text, ==, expected);
}

static gchar *replace(const gchar *text, const gchar *from, const gchar *to)
{
  GString *copy = g_string_new(text);
  g_assert_cmpuint(g_string_replace(copy, from, to, 0), >, 0);
  return g_string_free(copy, FALSE);
}

static void test_spellings(gconstpointer table)
{
  static const gchar *const swaps[][2] = {
      {"\n", "\r\n"},     {"\n", "\r"},      {"\n", "\r\r\n"}, {"\n", "\n\n"}, {"\n", " "},
      {"\n", " # 1 2\n"}, {"\n", "\n% 7\n"}, {"\n", ",,\n"},   {"\t", ","},    {"\t", ", "},
      {"\t", ";"},        {"\t", " ; "},     {"\t", "\u00a0"}, {"\t", "\xa0"}, {"\t", "\"\t\""},
      {"\t", "e0\t"},     {"\t", "E+00 "}};
  for (guint i = 0; i < G_N_ELEMENTS(swaps); i++) {
    g_autofree gchar *text = replace(table, swaps[i][0], swaps[i][1]);
    assert_reads_as(text, -1, table);
  }
  static const gchar *const frames[][2] = {{"\xef\xbb\xbf", ""},
                                           {"My tags, 2024-03-01\n", ""},
                                           {"41 tags\n", ""},
                                           {"Gr\xf6\xdf"
                                            "e 30\n",
                                            ""},
                                           {"sep=;\n", "\x1a"},
                                           {"```text\n", "```\n"},
                                           {"# name: a\n# rows: 2\n", "\n\n"}};
  for (guint i = 0; i < G_N_ELEMENTS(frames); i++) {
    g_autofree gchar *text = g_strconcat(frames[i][0], table, frames[i][1], NULL);
    assert_reads_as(text, -1, table);
  }
  assert_reads_as(table, (gssize)strlen(table) - 1, table);
}

static void test_encodings(gconstpointer table)
{
  static const gchar *const encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
  for (guint i = 0; i < 2 * G_N_ELEMENTS(encodings); i++) {
    gsize size;
    g_autofree gchar *text = g_strconcat(i % 2 ? "\ufeff" : "", "Tags für Stifte\r\n", table, NULL);
    g_autofree gchar *wide = g_convert(text, -1, encodings[i / 2], "UTF-8", NULL, &size, NULL);
    assert_reads_as(wide, (gssize)size, table);
  }
}

static void test_matrices(void)
{
  static const gchar *const texts[] = {
      "0 1 9 36\n2 10 45 19",
      "0,1,9,36\n2,10,45,19\n",
      "\"0\",\"1\",\"9\",\"36\"\n\"2\",\"10\",\"45\",\"19\"\n",
      "0,00;1,00;9,00;36,00\n2,00;10,00;45,00;19,00\n",
      " 0.00000000e+00 1.00000000e+00 9.00000000e+00 3.60000000e+01\n 2e0 1e1 4.5e1 1.9e1\n",
      "# name: M\n# type: matrix\n# rows: 2\n# columns: 4\n 0 1 9 36\n 2 10 45 19\n\n",
      ">> M\n\nM =\n\n     0     1     9    36\n     2    10    45    19\n\n>> \n",
      "ans =\n\n  Columns 1 through 3\n\n  0  1  9\n  2 10 45\n\n  Column 4\n\n 36\n 19\n",
      " Columns 1 and 2:\n\n  0  1\n  2 10\n\n Columns 3 and 4:\n\n  9 36\n 45 19\n",
      "M = [0 1 9 36; 2 10 45 19];",
      "[0,1,9,36;2,10,45,19]",
      "M = [ ...\n0, 1, ...\n 9, 36;\n2, 10, 45, 19\n];",
      "array([[ 0,  1,  9, 36],\n       [ 2, 10, 45, 19]], dtype=uint8)",
      "c0,c1,c2,c3\n0,1,9,36\n2,10,45,19\n",
  };
  for (guint i = 0; i < G_N_ELEMENTS(texts); i++)
    assert_reads_as(texts[i], -1, MARKER);
}

static void test_field_is_inferred(void)
{
  static const gchar *const names[] = {"12c2f", "15c3f"};
  for (guint i = 0; i < G_N_ELEMENTS(names); i++) {
    g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(names[i], NULL);
    g_autofree gchar *text = ctag_dictionary_to_text(dictionary);
    gchar *rows = strchr(text, '\n') + 1;
    assert_reads_as(rows, -1, text);

    /* One wrong code must not pass for a longer field. */
    g_autofree gchar *mistyped =
        g_strconcat(g_str_has_prefix(rows, "0\t") ? "1" : "0", strchr(rows, '\t'), NULL);
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_dictionary_parse(mistyped, "f", &error));
    assert_message(error, "f: line *: repeated run*if the field is not*");
  }
}

static void test_decimal_commas(void)
{
  g_autofree gchar *commas = replace(MODEL, ".", ",");
  g_autofree gchar *semicolons = replace(commas, "\t", ";"), *minus = replace(MODEL, "-", "\u2212");
  assert_reads_as(commas, -1, MODEL);
  assert_reads_as(semicolons, -1, MODEL);
  assert_reads_as(minus, -1, MODEL);
  assert_reads_as("1,1\n3\n0,\"0,5\",-500\n0,-1,0\n0,\"1,5\",-2,1250\n1,1,0,0\n2,2,0,0\n3,3,0,0\n"
                  "4,4,0,0\n5,5,0,0\n6,6,0,0\n7,7,0,\"-0,25\"\n",
                  -1, MODEL);
}

static void test_bad_dictionaries(void)
{
  static const gchar *const cases[][2] = {
      {"", "f: line 1: *no rows of numbers"},
      {"2 4 2\n0 1 9 36\n\n2 10 4 19\n", "f: line 4: illegal code 4 at column 2 of tag 1*"},
      {"2 4 2\n0 1 9 36\n2 10 300 19\n", "f: line 3: illegal code 300*"},
      {"2 4 2\n0 1 9 36\n2 10 -1 19\n", "f: line 3: illegal code -1*"},
      {"2 4 2\n0 1 9 36\n2 10 1.5 19\n", "f: line 3: illegal code 1.5*"},
      {"2 4 2\n0 1 9 36\n2 0 1 19\n", "f: line 3: repeated run: \"0 1\"*tag 0"},
      {"3 4 2\n0 1 9 36\n2 10 45 19\n", "f: line 3: too few rows*3 tags*there are 2"},
      {"41 12 2\n", "f: line 1: *"},
      {"1 4 2\n0 1 9 36\n2 10 45 19\n", "f: line 3: too many rows*"},
      {"2 4 2\n0 1 9\n2 10 45 19\n", "f: line 2: tag 0 has 3 codes, but the header says 4"},
      {"2 4 2\n0 1 NaN 36\n2 10 45 19\n", "f: line 2: \"NaN\" is not a finite number*"},
      {"2 4 2\n0 1 9 36\n2 1O 45 19\n", "f: line 3: \"1O\" is not a number"},
      {"0 1 9 36\n#N/A 10 45 19\n", "f: line 2: \"#N/A\" is not a number"},
      {"O 1 9 36 0\n2 10 45 19 3\n", "f: line 1: \"O\" is not a number"},
      {"0 1 9 36\n2 10 45\n", "f: line 2: tag 1 has 3 codes, but the first row has 4"},
      {"Columns 1 through 2\n0 1\n2 10\nColumn 3\n9\n", "f: line 5: *fewer rows*"},
      {"1000000000 12 2\n0 1\n", "f: line 1: the number of tags is 1000000000, beyond the limit*"},
      {"2 4 0\n0 1 9 36\n2 10 45 19\n", "f: line 1: the field*not 0"},
      {MODEL, "f: line 1: *is this a model?"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_dictionary_parse(cases[i][0], "f", &error));
    assert_message(error, cases[i][1]);
  }
}

static void test_bad_models(void)
{
  static const gchar *const cases[][3] = {
      {"1.5", "nan", "f: line 6: \"nan\" is not a finite*"},
      {"1.5", "1e999", "f: line 6: *not a finite*"},
      {"1.5", "1.#INF", "f: line 6: \"1.#INF\" is not a number"},
      {"1.5", "0x10", "f: line 6: \"0x10\" is not a number"},
      {"1.5", "1e30", "f: line 6: *beyond the limit*"},
      {"-2", "(2)", "f: line 6: \"(2)\" is not a number"},
      {"1250", "1,250", "f: line 6: *decimal comma or a thousands separator*"},
      {"1250", "1,250.0", "f: line 6: \"1,250.0\" has a decimal comma or a thousands*"},
      {"0\t1.5\t-2\t1250", "0,1,5,-2,0,1250,0", "f: line 6: *7 numbers; decimal commas*"},
      {"1.5\t", "", "f: line 6: expected index x y z*3 numbers"},
      {"0 -1 0\n", "", "f: line 5: expected the axis's*"},
      {"2\t2", "1\t2", "f: line 8: tag 3 has corner 1 twice"},
      {"7\t7", "8\t7", "f: line 13: *corner 8*0 to 7"},
      {"1 1\n", "2 1\n", "f: line 13: too few rows*1 of its 2 tags"},
      {"1 1\n", "1 2\n", "f: line 13: too few rows*"},
      {"1 1\n", "0 1\n", "f: line 3: too many rows*"},
      {"1 1\n", "2 1\n" MODEL_TAG, "f: line 15: tag 3 is in the file twice"},
      {"1 1\n", "1000000000 1\n", "f: line 1: *beyond the limit*"},
      {"1 1\n", "1 0\n", "f: line 1: *at least one column"},
      {"\n3\n", "\n-3\n", "f: line 3: a tag's ID must be a whole number*"},
      {MODEL, MARKER, "f: line 1: *is this a dictionary?"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *text = replace(MODEL, cases[i][0], cases[i][1]);
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_model_parse(text, "f", &error));
    assert_message(error, cases[i][2]);
  }
}

static void test_model_of_other_columns(void)
{
  g_autoptr(CtagModel) model = ctag_model_parse("# pen\n" MODEL, "f", NULL);
  g_autoptr(GError) error = NULL;
  g_assert_true(ctag_model_check_columns(model, 1, NULL));
  g_assert_false(ctag_model_check_columns(model, 12, &error));
  assert_message(error, "f: line 2: *1 columns*12*");
}

static void test_unreadable(void)
{
  g_autofree gchar *picture = scratch_file("picture", "\x89PNG\r\n\0\0\0\r", 10);
  const gchar *const cases[][2] = {
      {"no/such.marker", "no/such.marker: cannot open it: *"},
      {"13c2f", "13c2f: *neither a file nor a built-in*"},
      {"/", "/: cannot read it: *"},
      {"/dev/zero", "/dev/zero: *larger than the limit of 64 MiB"},
      {picture, "*picture: this is binary data*"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GError) error = NULL;
    g_assert_null(ctag_dictionary_open(cases[i][0], &error));
    assert_message(error, cases[i][1]);
  }
}

static void test_too_many_numbers(void)
{
  g_autofree gchar *line = g_strnfill(2 * (gsize)(CTAG_MAX_NUMBERS + 1), ' ');
  for (guint i = 0; i <= CTAG_MAX_NUMBERS; i++)
    line[2 * i] = '1';
  g_autoptr(GError) error = NULL;
  g_assert_null(ctag_model_parse(line, "f", &error));
  g_assert_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT);
}

static void test_real_files(void)
{
  g_autofree gchar *marker = shared_data_path_or_skip("CTag_2f12c.marker");
  g_autofree gchar *objects = shared_data_path("CTag_2f12c.model"),
                   *tube = shared_data_path("tube.model");
  if (!marker)
    return;
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open(marker, NULL);
  g_assert_cmpuint(ctag_dictionary_get_count(dictionary), ==, 41);
  g_assert_cmpuint(ctag_dictionary_get_field(dictionary), ==, 2);
  g_autoptr(CtagModel) six = ctag_model_load(objects, NULL), all = ctag_model_load(tube, NULL);
  g_assert_cmpuint(ctag_model_get_count(six), ==, 6);
  g_assert_cmpuint(ctag_model_get_id(six, 5), ==, 23);
  g_assert_cmpuint(ctag_model_get_count(all), ==, 41);
  g_assert_true(ctag_model_has_column(all, 40, 11));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  use_decimal_comma();
  g_test_add_data_func("/dictionary/spellings", MARKER, test_spellings);
  g_test_add_data_func("/dictionary/encodings", MARKER, test_encodings);
  g_test_add_func("/dictionary/matrices", test_matrices);
  g_test_add_func("/dictionary/field-is-inferred", test_field_is_inferred);
  g_test_add_func("/dictionary/bad", test_bad_dictionaries);
  g_test_add_func("/dictionary/unreadable", test_unreadable);
  g_test_add_data_func("/model/spellings", MODEL, test_spellings);
  g_test_add_data_func("/model/encodings", MODEL, test_encodings);
  g_test_add_func("/model/decimal-commas", test_decimal_commas);
  g_test_add_func("/model/bad", test_bad_models);
  g_test_add_func("/model/other-columns", test_model_of_other_columns);
  g_test_add_func("/model/too-many-numbers", test_too_many_numbers);
  g_test_add_func("/real-files", test_real_files);
  return g_test_run();
}
