/* .marker files: "count columns field" and rows of codes, or the rows alone. */
#include <math.h>

#include "read/numbers.h"
#include "read/read.h"
#include "tag/dictionary.h"
#include "tag/digit.h"

#define HEADER_LENGTH 3
#define LARGEST_CODE 63
/* Standard deviations below chance from which few repeats count as design. */
#define SIGNIFICANT 3

typedef struct {
  const gchar *path;
  GArray *numbers;
  guint first;                 /* the index of the first code */
  guint count, columns, field; /* the field is 0 when it has to be inferred */
} Table;

static const CtagNumber *number_at(const Table *table, guint index)
{
  return &g_array_index(table->numbers, CtagNumber, index);
}

/* The index of the first row from `first` on that has another length, or the end. */
static guint find_odd_row(const Table *table, guint first, guint length)
{
  while (first < table->numbers->len && ctag_numbers_row_length(table->numbers, first) == length)
    first += length;
  return first;
}

static gboolean has_header(const Table *table)
{
  guint total = table->numbers->len, first_row = ctag_numbers_row_length(table->numbers, 0);
  gboolean adds_up =
      total > HEADER_LENGTH &&
      number_at(table, 0)->value * number_at(table, 1)->value == total - HEADER_LENGTH;
  gboolean is_matrix = first_row < total && find_odd_row(table, 0, first_row) == total;
  if (first_row == HEADER_LENGTH)
    return adds_up || !is_matrix;
  return adds_up && !is_matrix;
}

static gboolean fail_at_odd_row(const Table *table, guint odd, GError **error)
{
  return ctag_fail_at(error, CTAG_ERROR_FORMAT, table->path, number_at(table, odd)->line,
                      "tag %u has %u codes, but %s %u", (odd - table->first) / table->columns,
                      ctag_numbers_row_length(table->numbers, odd),
                      table->first ? "the header says" : "the first row has", table->columns);
}

static gboolean check_length(const Table *table, GError **error)
{
  guint total = table->numbers->len, expected = table->first + table->count * table->columns;
  if (total == expected)
    return TRUE;
  /* Line breaks are free, but where there is a row to a line they show what is missing. */
  guint odd = find_odd_row(table, table->first, table->columns);
  if (odd < total && (total - table->first) % table->columns != 0)
    return fail_at_odd_row(table, odd, error);
  return ctag_fail_at(error, CTAG_ERROR_FORMAT, table->path,
                      number_at(table, MIN(total - 1, expected))->line,
                      "too %s rows: the header says %u tags of %u columns, but there are %u",
                      total < expected ? "few" : "many", table->count, table->columns,
                      (total - table->first) / table->columns);
}

static gboolean read_header(Table *table, GError **error)
{
  const CtagNumber *header = number_at(table, 0);
  const gchar *path = table->path;
  table->first = HEADER_LENGTH;
  if (!ctag_number_to_count(header, "the number of tags", CTAG_MAX_CODES, path, &table->count,
                            error) ||
      !ctag_number_to_count(header + 1, "the number of columns", CTAG_MAX_COLUMNS, path,
                            &table->columns, error) ||
      !ctag_number_to_count(header + 2, "the field", CTAG_MAX_FIELD, path, &table->field, error))
    return FALSE;
  if (!ctag_dictionary_check_dimensions(table->count, table->columns, table->field, error))
    return ctag_locate_error(error, path, header->line);
  return check_length(table, error);
}

static gboolean measure_matrix(Table *table, GError **error)
{
  guint line = number_at(table, 0)->line;
  table->columns = ctag_numbers_row_length(table->numbers, 0);
  table->count = table->numbers->len / table->columns;
  guint odd = find_odd_row(table, 0, table->columns);
  if (odd < table->numbers->len && table->columns < HEADER_LENGTH)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, table->path, line,
                        "a dictionary begins with \"count columns field\" or with a row of codes%s",
                        table->columns == 2 ? "; is this a model?" : "");
  if (odd < table->numbers->len)
    return fail_at_odd_row(table, odd, error);
  return ctag_dictionary_check_dimensions(table->count, table->columns, 1, error) ||
         ctag_locate_error(error, table->path, line);
}

static gboolean read_codes(const Table *table, guint8 *codes, GError **error)
{
  guint n_codes = table->count * table->columns;
  for (guint i = 0; i < n_codes; i++) {
    const CtagNumber *number = number_at(table, table->first + i);
    if (number->value < 0 || number->value > LARGEST_CODE ||
        number->value != floor(number->value)) {
      gchar text[G_ASCII_DTOSTR_BUF_SIZE];
      ctag_fail_at(error, CTAG_ERROR_FORMAT, table->path, number->line,
                   "illegal code %s at column %u of tag %u: a code is a whole number from 0 to %d",
                   g_ascii_formatd(text, sizeof text, "%.15g", number->value), i % table->columns,
                   i / table->columns, LARGEST_CODE);
      return FALSE;
    }
    codes[i] = (guint8)number->value;
  }
  return TRUE;
}

/* Whether runs repeat so much less often than random ones that this field was meant, and the
 * repeats are mistakes. */
static gboolean is_by_design(gsize n_repeats, guint n_runs, guint field)
{
  gdouble possible = pow(CTAG_N_DIGITS, field) / 2;
  gdouble by_chance = n_runs + possible * expm1(-(gdouble)n_runs / possible);
  return n_repeats < by_chance / 2 && n_repeats < by_chance - SIGNIFICANT * sqrt(by_chance);
}

/* With no field given, tries each from 2 up, since the smallest that works reads the most. */
static CtagDictionary *build(const Table *table, const guint8 *codes, GError **error)
{
  guint n_codes = table->count * table->columns;
  guint last = table->field ? table->field : MIN(table->columns, CTAG_MAX_FIELD);
  for (guint field = table->field ? table->field : 2;; field++) {
    g_autoptr(GError) cause = NULL;
    CtagDictionaryFault fault;
    CtagDictionary *dictionary =
        ctag_dictionary_build(codes, n_codes, table->columns, field, &fault, &cause);
    if (dictionary)
      return dictionary;
    if (field < last && fault.n_repeats > 0 && !is_by_design(fault.n_repeats, n_codes, field))
      continue;
    g_autofree gchar *advice =
        table->field || !fault.n_repeats
            ? g_strdup("")
            : g_strdup_printf(" (if the field is not %u, begin the file with \"%u %u FIELD\")",
                              field, table->count, table->columns);
    ctag_fail_at(error, CTAG_ERROR_FORMAT, table->path,
                 number_at(table, table->first + fault.position)->line, "%s%s", cause->message,
                 advice);
    return NULL;
  }
}

CtagDictionary *ctag_dictionary_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(GArray) numbers = ctag_numbers_parse(text, path, error);
  Table table = {path, numbers};
  if (!numbers || !(has_header(&table) ? read_header : measure_matrix)(&table, error))
    return NULL;
  guint8 *codes = g_malloc(numbers->len);
  CtagDictionary *dictionary =
      read_codes(&table, codes, error) ? build(&table, codes, error) : NULL;
  g_free(codes);
  return dictionary;
}

/**
 * ctag_dictionary_open:
 * @name_or_path: (type filename): `12c2f`, `15c3f` or a `.marker` file
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Opens a built-in dictionary or reads one. A built-in name wins over a file of the same name,
 * which `./12c2f` reaches.
 *
 * Returns: (transfer full): the dictionary, or %NULL on error
 */
CtagDictionary *ctag_dictionary_open(const gchar *name_or_path, GError **error)
{
  g_return_val_if_fail(name_or_path, NULL);
  CtagDictionary *built_in = ctag_dictionary_new_built_in(name_or_path);
  if (built_in)
    return built_in;
  if (!strpbrk(name_or_path, "./") && !g_file_test(name_or_path, G_FILE_TEST_EXISTS)) {
    ctag_fail_at(error, CTAG_ERROR_IO, name_or_path, 0,
                 "this is neither a file nor a built-in dictionary (12c2f, 15c3f)");
    return NULL;
  }
  g_autofree gchar *text = ctag_text_load(name_or_path, CTAG_MAX_TABLE_BYTES, error);
  return text ? ctag_dictionary_parse(text, name_or_path, error) : NULL;
}
