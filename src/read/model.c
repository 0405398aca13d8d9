/* .model files: "count columns", then each tag's ID, base point, axis and numbered corners. */
#include <cylindertag/result.h>
#include <math.h>

#include "pose/model.h"
#include "read/numbers.h"
#include "read/read.h"
#include "tag/dictionary.h"
#include "tag/pattern.h"

#define MAX_CORNERS (CTAG_CORNERS_PER_COLUMN * CTAG_MAX_COLUMNS)
/* Millimetres: a thousand kilometres, past which squares and products lose all meaning. */
#define LARGEST_COORDINATE 1e9

typedef struct {
  const gchar *path;
  GArray *numbers;
  guint next;
  guint count, columns; /* as the header says */
  CtagModel *model;
} Reader;

/* The next `n` numbers, wherever the lines break. */
static const CtagNumber *take(Reader *reader, guint n, const gchar *what, GError **error)
{
  const CtagNumber *all = &g_array_index(reader->numbers, CtagNumber, 0);
  const CtagNumber *first = all + reader->next;
  if (reader->numbers->len - reader->next < n) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, all[reader->numbers->len - 1].line,
                 "too few rows: the file ends before %s, after %u of its %u tags", what,
                 reader->model ? ctag_model_get_count(reader->model) : 0, reader->count);
    return NULL;
  }
  reader->next += n;
  return first;
}

static gboolean store_point(const Reader *reader, const CtagNumber *xyz, gdouble *point,
                            GError **error)
{
  for (guint i = 0; i < 3; i++) {
    if (fabs(xyz[i].value) > LARGEST_COORDINATE)
      return ctag_fail_at(error, CTAG_ERROR_LIMIT, reader->path, xyz[i].line,
                          "a coordinate is beyond the limit of 1e9 mm");
    point[i] = xyz[i].value;
  }
  return TRUE;
}

static gboolean read_point(Reader *reader, const gchar *what, gdouble *point, GError **error)
{
  const CtagNumber *xyz = take(reader, 3, what, error);
  return xyz && store_point(reader, xyz, point, error);
}

/* Where a tag's corners fail, a line before them with the wrong count of numbers is the cause. */
static gboolean explain_by_layout(const Reader *reader, guint tag_start, GError **error)
{
  static const struct {
    guint length;
    const gchar *holds;
  } rows[] = {
      {1, "the ID"}, {3, "the base point's x y z"}, {3, "the axis's x y z"}, {4, "index x y z"}};
  const CtagNumber *all = &g_array_index(reader->numbers, CtagNumber, 0);
  if (!all[tag_start].starts_row || ctag_numbers_row_length(reader->numbers, tag_start) != 1)
    return FALSE;
  for (guint i = tag_start, row = 0; i < reader->next; row = MIN(row + 1, G_N_ELEMENTS(rows) - 1)) {
    guint length = ctag_numbers_row_length(reader->numbers, i);
    if (length != rows[row].length) {
      g_clear_error(error);
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, all[i].line,
                          "expected %s (a tag has %u corners), but the line has %u number%s%s",
                          rows[row].holds, CTAG_CORNERS_PER_COLUMN * reader->columns, length,
                          length == 1 ? "" : "s",
                          length > rows[row].length + 1
                              ? "; decimal commas cannot be told from commas between numbers"
                              : "");
    }
    i += length;
  }
  return FALSE;
}

static gboolean read_corners(Reader *reader, guint id, gdouble *corners, GError **error)
{
  guint n_corners = CTAG_CORNERS_PER_COLUMN * reader->columns;
  gboolean seen[MAX_CORNERS] = {FALSE};
  for (guint i = 0; i < n_corners; i++) {
    const CtagNumber *row = take(reader, 4, "the last corner", error);
    guint index;
    if (!row ||
        !ctag_number_to_count(row, "a corner's index", G_MAXUINT, reader->path, &index, error))
      return FALSE;
    if (index >= n_corners)
      return ctag_fail_at(
          error, CTAG_ERROR_FORMAT, reader->path, row->line,
          "tag %u has a corner %u, but the corners of %u columns count from 0 to %u", id, index,
          reader->columns, n_corners - 1);
    if (seen[index])
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, row->line,
                          "tag %u has corner %u twice", id, index);
    seen[index] = TRUE;
    if (!store_point(reader, row + 1, corners + 3 * index, error))
      return FALSE;
  }
  return TRUE;
}

static gboolean read_tag(Reader *reader, GError **error)
{
  const CtagNumber *first = take(reader, 1, "the next ID", error);
  guint id;
  if (!first ||
      !ctag_number_to_count(first, "a tag's ID", CTAG_MAX_CODES, reader->path, &id, error))
    return FALSE;
  if (ctag_model_get_corners(reader->model, id, NULL))
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, first->line,
                        "tag %u is in the file twice", id);

  gdouble base[3], axis[3], corners[3 * MAX_CORNERS];
  if (!read_point(reader, "a base point", base, error) ||
      !read_point(reader, "an axis", axis, error))
    return FALSE;
  if (!read_corners(reader, id, corners, error))
    return explain_by_layout(reader, first - &g_array_index(reader->numbers, CtagNumber, 0), error);
  ctag_model_set_tag(reader->model, id, base, axis, corners,
                     3 * CTAG_CORNERS_PER_COLUMN * reader->columns);
  return TRUE;
}

static gboolean read_measurement(Reader *reader, GError **error)
{
  guint n = ctag_measured_print_count(reader->columns), id;
  const CtagNumber *row = take(reader, 2 + n, "the end of a tag's covariance", error);
  if (!row ||
      !ctag_number_to_count(row + 1, "a tag's ID", CTAG_MAX_CODES, reader->path, &id, error))
    return FALSE;
  g_autofree CtagMeasuredPrint *measured = g_new0(CtagMeasuredPrint, 1);
  for (guint i = 0; i < n; i++)
    ((gdouble *)measured)[i] = row[2 + i].value;
  return ctag_model_restore_measured(reader->model, id, measured) ||
         ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, row->line,
                      "the covariance of tag %u is impossible, or that tag is not in the file; "
                      "delete the lines from here on to use the corners alone",
                      id);
}

static gboolean read_header(Reader *reader, GError **error)
{
  const CtagNumber *header = &g_array_index(reader->numbers, CtagNumber, 0);
  gboolean like_dictionary = ctag_numbers_row_length(reader->numbers, 0) == 3 &&
                             ctag_numbers_row_length(reader->numbers, 3) == header[1].value;
  if (reader->numbers->len < 2 || like_dictionary)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, header->line,
                        "a model begins with \"count columns\"%s",
                        like_dictionary ? "; is this a dictionary?" : "");
  reader->next = 2;
  if (!ctag_number_to_count(header, "the number of tags", CTAG_MAX_CODES, reader->path,
                            &reader->count, error) ||
      !ctag_number_to_count(header + 1, "the number of columns", CTAG_MAX_COLUMNS, reader->path,
                            &reader->columns, error))
    return FALSE;
  return reader->columns > 0 || ctag_fail_at(error, CTAG_ERROR_FORMAT, reader->path, header[1].line,
                                             "a tag needs at least one column");
}

CtagModel *ctag_model_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(GArray) numbers = ctag_numbers_parse(text, path, error);
  Reader reader = {path, numbers};
  if (!numbers || !read_header(&reader, error))
    return NULL;
  g_autoptr(CtagModel) model = ctag_model_new(reader.columns);
  ctag_model_set_source(model, path, g_array_index(numbers, CtagNumber, 1).line);
  reader.model = model;
  for (guint i = 0; i < reader.count; i++)
    if (!read_tag(&reader, error))
      return NULL;
  while (reader.next < numbers->len &&
         g_array_index(numbers, CtagNumber, reader.next).value == CTAG_MEASUREMENT_MARK)
    if (!read_measurement(&reader, error))
      return NULL;
  if (reader.next < numbers->len) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, path,
                 g_array_index(numbers, CtagNumber, reader.next).line,
                 "too many rows: the header says %u tag%s of %u columns, but more follows",
                 reader.count, reader.count == 1 ? "" : "s", reader.columns);
    return NULL;
  }
  return g_steal_pointer(&model);
}

/**
 * ctag_model_load:
 * @path: (type filename): a `.model` file
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Returns: (transfer full): the model, or %NULL on error
 */
CtagModel *ctag_model_load(const gchar *path, GError **error)
{
  g_return_val_if_fail(path, NULL);
  g_autofree gchar *text = ctag_text_load(path, CTAG_MAX_TABLE_BYTES, error);
  return text ? ctag_model_parse(text, path, error) : NULL;
}
