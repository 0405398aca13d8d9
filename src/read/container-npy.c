/* One array in NumPy's format: a magic string, a version, a Python dict that describes the array,
 * and its items. Only short arrays of plain numbers and single strings are read. */
#include "read/container.h"
#include "read/lookup.h"

#define MAGIC "\x93NUMPY"
#define MAGIC_SIZE 6
#define VERSION_SIZE 2
#define MAX_DIMENSIONS 8
#define LONGEST_STRING 256

typedef struct {
  gboolean big_endian, column_major;
  gchar kind;
  guint64 item_size; /* bytes, or characters for a string */
  guint64 shape[MAX_DIMENSIONS];
  guint n_dimensions;
  guint64 n_items; /* stops counting when there are too many */
} Array;

/* What follows `key` and its colon in the dict, or "". */
static const gchar *find_value(const gchar *dict, const gchar *key)
{
  const gchar *found = strstr(dict, key);
  return found ? found + strlen(key) + strspn(found + strlen(key), ": ") : "";
}

static gboolean read_dict(const gchar *dict, Array *array)
{
  const gchar *type = find_value(dict, "'descr'"), *shape = find_value(dict, "'shape'");
  *array = (Array){.n_items = 1};
  array->column_major = g_str_has_prefix(find_value(dict, "'fortran_order'"), "True");
  /* A structured type is a list, and keeps the kind 0. */
  if (type[0] == '\'' && type[1] && type[2]) {
    array->big_endian = type[1] == '>';
    array->kind = type[2];
    array->item_size = g_ascii_strtoull(type + 3, NULL, 10);
  }
  if (!*type || *shape++ != '(')
    return FALSE;
  while (g_ascii_isdigit(*shape) && array->n_dimensions < MAX_DIMENSIONS) {
    gchar *end;
    guint64 side = g_ascii_strtoull(shape, &end, 10);
    side = MIN(side, CTAG_MAX_MATRIX_VALUES + 1);
    array->shape[array->n_dimensions++] = side;
    array->n_items = MIN(array->n_items * side, CTAG_MAX_MATRIX_VALUES + 1);
    shape = end + strspn(end, "L, ");
  }
  return *shape == ')';
}

static gboolean is_string(const Array *array)
{
  return array->kind == 'U' || array->kind == 'S';
}

static const gchar *why_unread(const Array *array)
{
  if (array->kind == 'O')
    return "holds pickled Python objects, which are never loaded; save plain arrays, as in "
           "numpy.savez(path, K=K, D=D)";
  if (array->n_items > CTAG_MAX_MATRIX_VALUES)
    return "holds too many numbers";
  guint64 size = array->item_size;
  gboolean is_real = array->kind == 'f' && (size == sizeof(gfloat) || size == sizeof(gdouble));
  gboolean is_whole = array->kind && strchr("iub", array->kind) && size >= 1 && size <= sizeof size;
  gboolean is_word = is_string(array) && array->n_items == 1 && size <= LONGEST_STRING;
  return is_real || is_whole || is_word ? NULL : "is an array of a type that is not read";
}

static guint64 read_bits(const Array *array, const guint8 *item, guint size)
{
  guint64 bits = ctag_little_endian(item, size);
  return array->big_endian ? GUINT64_SWAP_LE_BE(bits) >> 8 * (sizeof bits - size) : bits;
}

static gdouble read_number(const Array *array, const guint8 *item)
{
  guint64 bits = read_bits(array, item, array->item_size);
  union {
    guint64 bits;
    gdouble value;
  } wide = {bits};
  union {
    guint32 bits;
    gfloat value;
  } narrow = {(guint32)bits};
  if (array->kind == 'f')
    return array->item_size == sizeof(gdouble) ? wide.value : narrow.value;
  guint64 sign = array->kind == 'i' ? G_GUINT64_CONSTANT(1) << (8 * array->item_size - 1) : 0;
  return bits & sign ? -(gdouble)(sign - (bits ^ sign)) : (gdouble)bits;
}

/* Where the item that is `index`th row by row is stored. */
static guint64 place_of(const Array *array, guint64 index)
{
  if (!array->column_major)
    return index;
  guint64 place = 0;
  for (guint i = array->n_dimensions; i-- > 0; index /= array->shape[i])
    place = place * array->shape[i] + index % array->shape[i];
  return place;
}

static gboolean add_items(CtagBuilder *builder, const Array *array, const guint8 *items, guint unit,
                          GError **error)
{
  gchar text[LONGEST_STRING + 1] = "";
  if (is_string(array)) {
    for (guint64 i = 0; i < array->item_size; i++) {
      guint64 c = read_bits(array, items + i * unit, unit);
      text[i] = c == 0 || (c <= G_MAXINT8 && g_ascii_isprint(c)) ? (gchar)c : '?';
    }
    return ctag_builder_add(builder, NULL, 0, text, error);
  }
  for (guint64 i = 0; i < array->n_items; i++) {
    gdouble value = read_number(array, items + place_of(array, i) * array->item_size);
    if (!ctag_builder_add(builder, NULL, 0, g_ascii_dtostr(text, sizeof text, value), error))
      return FALSE;
  }
  return TRUE;
}

static gboolean fail_as_damaged(const CtagBuilder *builder, const gchar *name, GError **error)
{
  return ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, 0,
                      "%.40s.npy is not a whole NumPy array", name);
}

gboolean ctag_npy_parse(CtagBuilder *builder, const gchar *name, const guint8 *bytes, gsize size,
                        GError **error)
{
  if (size < MAGIC_SIZE + VERSION_SIZE + sizeof(guint32) || memcmp(bytes, MAGIC, MAGIC_SIZE) != 0)
    return fail_as_damaged(builder, name, error);
  guint length_size = bytes[MAGIC_SIZE] == 1 ? sizeof(guint16) : sizeof(guint32);
  gsize dict_start = MAGIC_SIZE + VERSION_SIZE + length_size;
  guint64 items_start =
      dict_start + ctag_little_endian(bytes + MAGIC_SIZE + VERSION_SIZE, length_size);
  if (items_start > size)
    return fail_as_damaged(builder, name, error);
  g_autofree gchar *dict = g_strndup((const gchar *)bytes + dict_start, items_start - dict_start);
  Array array;
  if (!read_dict(dict, &array))
    return fail_as_damaged(builder, name, error);

  if (!ctag_builder_open(builder, name, 0, error))
    return FALSE;
  builder->open->unread = why_unread(&array);
  if (!builder->open->unread) {
    guint unit = array.kind == 'U' ? sizeof(gunichar) : 1;
    if (items_start + array.n_items * array.item_size * unit != size)
      return fail_as_damaged(builder, name, error);
    if (!add_items(builder, &array, bytes + items_start, unit, error))
      return FALSE;
  }
  ctag_builder_close(builder);
  return TRUE;
}
