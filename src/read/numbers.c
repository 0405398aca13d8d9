#include "read/numbers.h"

#include <math.h>

#define BLANKS " \t"
#define MATLAB_PROMPT ">>"
#define QUOTES "\"'"
/* Besides these, a comma separates numbers unless it is a decimal comma. Parentheses do not, since
 * spreadsheets put negative numbers in them. */
#define SEPARATORS BLANKS QUOTES ";|[]{}"

/* A line with words and at least this many numbers may be a row of data with a slip in it. */
#define LONG_ROW 4

typedef struct {
  const gchar *path;
  GArray *numbers;
  guint line;
  gboolean in_row;     /* the next number continues a row */
  gboolean in_matrix;  /* a "[" has been seen, so ";" ends a row */
  guint point_line;    /* a line with a decimal point, or 0 */
  guint comma_line;    /* a line with a decimal comma, or 0 */
  GArray *block_start; /* the index of the first number under each "Columns 1 through 8" */
} Scanner;

/* g_str_has_prefix() measures the whole text, which is quadratic over a long line. */
static gboolean starts_with(const gchar *text, const gchar *prefix)
{
  return strncmp(text, prefix, strlen(prefix)) == 0;
}

static const CtagNumber *number_at(const GArray *numbers, guint index)
{
  return &g_array_index(numbers, CtagNumber, index);
}

guint ctag_numbers_row_length(const GArray *numbers, guint first)
{
  guint end = first;
  while (end < numbers->len && (end == first || !number_at(numbers, end)->starts_row))
    end++;
  return end - first;
}

gboolean ctag_number_to_count(const CtagNumber *number, const gchar *what, guint largest,
                              const gchar *path, guint *count, GError **error)
{
  gchar text[G_ASCII_DTOSTR_BUF_SIZE];
  gboolean whole = number->value >= 0 && number->value == floor(number->value);
  if (whole && number->value <= largest) {
    *count = (guint)number->value;
    return TRUE;
  }
  g_ascii_formatd(text, sizeof text, "%.15g", number->value);
  if (whole)
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, path, number->line,
                        "%s is %s, beyond the limit of %u", what, text, largest);
  return ctag_fail_at(error, CTAG_ERROR_FORMAT, path, number->line,
                      "%s must be a whole number from 0, not %s", what, text);
}

/* What a spreadsheet writes in place of a number is no comment. */
static gboolean is_error_value(const gchar *hash)
{
  static const gchar *const values[] = {
      "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!",
  };
  for (guint i = 0; i < G_N_ELEMENTS(values); i++)
    if (starts_with(hash, values[i]))
      return TRUE;
  return FALSE;
}

/* Nor is the end of "1.#INF" or "1.#QNAN", which old Windows programs write. */
static gboolean follows_point(const gchar *line, const gchar *hash)
{
  return hash - line >= 2 && hash[-1] == '.' && g_ascii_isdigit(hash[-2]);
}

/* Also cuts what follows the matrix in NumPy's "array([...])". */
static void cut_comment(gchar *line)
{
  for (gchar *p = line; *p; p++)
    if ((*p == '#' && !is_error_value(p) && !follows_point(line, p)) || *p == '%' ||
        (p[0] == '/' && p[1] == '/') || (p[0] == ']' && (p[1] == ']' || p[1] == ')'))) {
      *p = '\0';
      return;
    }
}

/* Whether the line's commas lie inside numbers that something else separates: "1,5 2,5", "1,5;2"
 * and "\"1,5\",\"2\"", but not "1,5", "1, 5" or "1,2,3;4,5,6". */
static gboolean has_decimal_commas(const gchar *line)
{
  guint n_words = 0;
  for (const gchar *p = line; *(p += strspn(p, SEPARATORS ","));) {
    gsize length = strcspn(p, SEPARATORS);
    gboolean quoted = p > line && strchr(QUOTES, p[-1]);
    const gchar *comma = memchr(p, ',', length);
    gsize rest = comma ? length - (comma + 1 - p) : 0;
    if (!quoted && comma && rest && memchr(comma + 1, ',', rest) && !memchr(p, '.', length))
      return FALSE;
    n_words++;
    p += length;
  }
  return n_words > 1;
}

/* The length of the word at `p`, with any comma that is inside a number. */
static gsize word_length(const gchar *p, gboolean inner_commas)
{
  gsize length = strcspn(p, SEPARATORS ",");
  while (inner_commas && p[length] == ',' && g_ascii_isdigit(p[length + 1]))
    length += 1 + strcspn(p + length + 1, SEPARATORS ",");
  return length;
}

static gboolean add_number(Scanner *scanner, gchar *word, GError **error)
{
  gchar *comma = strchr(word, ',');
  if (strchr(word, '.')) {
    scanner->point_line = scanner->line;
  } else if (comma && !strchr(comma + 1, ',')) {
    scanner->comma_line = scanner->line;
    *comma = '.';
  }
  CtagNumber number = {.line = scanner->line, .starts_row = !scanner->in_row};
  if (!ctag_text_to_number(word, &number.value, error))
    return ctag_locate_error(error, scanner->path, scanner->line);
  if (scanner->point_line && scanner->comma_line)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, scanner->path, scanner->line,
                        "line %u has a decimal comma or a thousands separator, and line %u a "
                        "decimal point; write numbers as 1234.5",
                        scanner->comma_line, scanner->point_line);
  if (scanner->numbers->len == CTAG_MAX_NUMBERS)
    return ctag_fail_at(error, CTAG_ERROR_LIMIT, scanner->path, scanner->line,
                        "the file is beyond the limit of %u numbers", CTAG_MAX_NUMBERS);
  g_array_append_val(scanner->numbers, number);
  scanner->in_row = TRUE;
  return TRUE;
}

static gboolean scan_numbers(Scanner *scanner, gchar *line, GError **error)
{
  gboolean decimal_commas = strchr(line, ',') && has_decimal_commas(line);
  gboolean comma_separated = strstr(line, "\",") || strstr(line, ",\"");
  gboolean quoted = FALSE;
  for (gchar *p = line; *p;) {
    if (strchr(SEPARATORS ",", *p)) {
      quoted ^= *p == '"';
      scanner->in_matrix |= *p == '[';
      scanner->in_row &= *p != ']' && !(*p == ';' && scanner->in_matrix);
      p++;
    } else if (starts_with(p, "...")) {
      return TRUE; /* MATLAB: the row goes on in the next line */
    } else {
      gchar *end = p + word_length(p, comma_separated ? quoted : decimal_commas);
      gchar after = *end;
      *end = '\0';
      if (!add_number(scanner, p, error))
        return FALSE;
      *end = after;
      p = end;
    }
  }
  scanner->in_row = FALSE;
  return TRUE;
}

static gboolean is_title(const gchar *line)
{
  guint n_numbers = 0, n_words = 0;
  for (const gchar *p = line; *(p += strspn(p, SEPARATORS ","));) {
    gchar *end;
    g_ascii_strtod(p, &end);
    p += strcspn(p, SEPARATORS ",");
    *(end == p ? &n_numbers : &n_words) += 1;
  }
  return n_words > 0 && (n_numbers < LONG_ROW || 2 * n_words >= n_numbers);
}

/* The "[" of "name = [" or "array([", or NULL. */
static gchar *find_matrix(gchar *line)
{
  gchar *bracket = strchr(line, '['), *before = bracket;
  while (before && before > line && strchr(BLANKS, before[-1]))
    before--;
  return before && before > line && strchr("=(", before[-1]) ? bracket : NULL;
}

static gboolean scan_line(Scanner *scanner, gchar *line, GError **error)
{
  gboolean before_data = scanner->numbers->len == 0;
  cut_comment(line);
  line += strspn(line, BLANKS);
  if (starts_with(line, MATLAB_PROMPT) && !before_data)
    return TRUE;
  if ((starts_with(line, "Columns ") || starts_with(line, "Column ")) &&
      g_ascii_isdigit(strchr(line, ' ')[1]) && (before_data || scanner->block_start->len)) {
    g_array_append_val(scanner->block_start, scanner->numbers->len);
    return TRUE;
  }
  if (before_data && !scanner->in_matrix) {
    gchar *matrix = find_matrix(line);
    if (matrix)
      line = matrix;
    else if (is_title(line))
      return TRUE;
  }
  return scan_numbers(scanner, line, error);
}

/* MATLAB and Octave show a wide matrix in blocks of columns. This puts them side by side again. */
static GArray *join_blocks(const Scanner *scanner, GError **error)
{
  const GArray *numbers = scanner->numbers;
  guint n_blocks = scanner->block_start->len;
  const guint *start = &g_array_index(scanner->block_start, guint, 0);
  g_autofree guint *next = g_memdup2(start, n_blocks * sizeof *start);
  g_autoptr(GArray) joined = g_array_sized_new(FALSE, FALSE, sizeof(CtagNumber), numbers->len);
  while (joined->len < numbers->len)
    for (guint block = 0; block < n_blocks; block++) {
      if (next[block] == (block + 1 < n_blocks ? start[block + 1] : numbers->len)) {
        ctag_fail_at(error, CTAG_ERROR_FORMAT, scanner->path,
                     number_at(numbers, MAX(next[block], 1) - 1)->line,
                     "this block of columns has fewer rows than the others");
        return NULL;
      }
      guint length = ctag_numbers_row_length(numbers, next[block]);
      g_array_append_vals(joined, number_at(numbers, next[block]), length);
      g_array_index(joined, CtagNumber, joined->len - length).starts_row = block == 0;
      next[block] += length;
    }
  return g_steal_pointer(&joined);
}

GArray *ctag_numbers_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(GArray) numbers = g_array_new(FALSE, FALSE, sizeof(CtagNumber));
  g_autoptr(GArray) block_start = g_array_new(FALSE, FALSE, sizeof(guint));
  Scanner scanner = {.path = path, .numbers = numbers, .block_start = block_start};
  g_autofree gchar *copy = g_strdup(text);
  for (gchar *rest = copy; rest;) {
    scanner.line++;
    if (!scan_line(&scanner, strsep(&rest, "\n"), error))
      return NULL;
  }
  if (numbers->len == 0) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 1, "the file holds no rows of numbers");
    return NULL;
  }
  return block_start->len > 1 ? join_blocks(&scanner, error) : g_steal_pointer(&numbers);
}
