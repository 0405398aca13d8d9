/* A TIFF is a chain of directories, one for each page. Each entry of a directory has a tag, a type,
 * a count, and its values or their place in the file. EXIF data have the same form. */
#include "cli/media/still/formats.h"

#define HEADER_SIZE 8
#define ENTRY_SIZE 12
#define VALUE_FIELD 8 /* within an entry */
#define EXIF_PREFIX "Exif\0"
#define MAX_PAGE_SIZE G_MAXINT32

enum { TYPE_SHORT = 3, TYPE_LONG = 4, TYPE_RATIONAL = 5 };

enum {
  TAG_SUBFILE_TYPE = 254,
  TAG_WIDTH = 256,
  TAG_HEIGHT = 257,
  TAG_BITS_PER_SAMPLE = 258,
  TAG_STRIP_OFFSETS = 273,
  TAG_ORIENTATION = 274,
  TAG_STRIP_SIZES = 279,
  TAG_X_RESOLUTION = 282,
  TAG_Y_RESOLUTION = 283,
  TAG_TILE_OFFSETS = 324,
  TAG_TILE_SIZES = 325,
  TAG_SUBDIRECTORIES = 330,
  TAG_LAST_OF_PIXELS = 532, /* later tags say nothing that a decoder needs */
};

/* In the subfile type: a thumbnail, or a transparency mask. */
#define NO_PAGE_BITS (1 | 4)

typedef struct {
  const guint8 *data;
  gsize size;
  gboolean is_big_endian;
  guint64 directory;
} Tiff;

typedef struct {
  guint tag, type;
  guint64 count, size, values; /* `values` is their place */
} Entry;

/* 0 beyond the end of the file. */
static guint32 read_number(const Tiff *tiff, guint64 at, guint bytes)
{
  guint32 number = 0;
  for (guint i = 0; i < bytes && at + bytes <= tiff->size; i++)
    number = number << 8 | tiff->data[at + (tiff->is_big_endian ? i : bytes - 1 - i)];
  return number;
}

static void write_number(const Tiff *tiff, GByteArray *page, gsize at, guint bytes, guint32 number)
{
  for (guint i = 0; i < bytes; i++, number >>= 8)
    page->data[at + (tiff->is_big_endian ? bytes - 1 - i : i)] = (guint8)number;
}

static Tiff open_tiff(const guint8 *data, gsize size)
{
  Tiff tiff = {data, size, size > 0 && data[0] == 'M'};
  tiff.directory = read_number(&tiff, 4, 4);
  return tiff;
}

static guint count_entries(const Tiff *tiff)
{
  return read_number(tiff, tiff->directory, 2);
}

static guint64 place_of_entry(guint64 directory, guint index)
{
  return directory + 2 + (guint64)ENTRY_SIZE * index;
}

static Entry read_entry(const Tiff *tiff, guint index)
{
  static const guint8 sizes[] = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8};
  guint64 at = place_of_entry(tiff->directory, index);
  Entry entry = {read_number(tiff, at, 2), read_number(tiff, at + 2, 2),
                 read_number(tiff, at + 4, 4)};
  entry.size = entry.type < G_N_ELEMENTS(sizes) ? entry.count * sizes[entry.type] : 0;
  entry.values = entry.size > 4 ? read_number(tiff, at + VALUE_FIELD, 4) : at + VALUE_FIELD;
  return entry;
}

/* All zeros when the directory has none. */
static Entry find_entry(const Tiff *tiff, guint tag)
{
  for (guint i = 0, n = count_entries(tiff); i < n; i++) {
    Entry entry = read_entry(tiff, i);
    if (entry.tag == tag)
      return entry;
  }
  return (Entry){0};
}

static guint32 read_value(const Tiff *tiff, Entry entry, guint64 index)
{
  guint bytes = entry.type == TYPE_SHORT ? 2 : 4;
  return index < entry.count ? read_number(tiff, entry.values + index * bytes, bytes) : 0;
}

static guint32 read_tag(const Tiff *tiff, guint tag)
{
  return read_value(tiff, find_entry(tiff, tag), 0);
}

static gdouble read_ratio(const Tiff *tiff, guint tag)
{
  Entry entry = find_entry(tiff, tag);
  guint32 divisor = entry.type == TYPE_RATIONAL ? read_number(tiff, entry.values + 4, 4) : 0;
  return divisor ? (gdouble)read_number(tiff, entry.values, 4) / divisor : 0;
}

void cli_exif_read(const guint8 *data, gsize size, CliStill *still)
{
  gsize prefix = sizeof EXIF_PREFIX;
  if (size < prefix || memcmp(data, EXIF_PREFIX, prefix) != 0)
    prefix = 0;
  if (size <= prefix)
    return;
  Tiff tiff = open_tiff(data + prefix, size - prefix);
  still->orientation = cli_exif_orientation(read_tag(&tiff, TAG_ORIENTATION));
}

/* Copies a stretch of the file to the page's end, and writes its new place at `pointer`. */
static gboolean relocate(const Tiff *tiff, guint64 from, guint64 size, GByteArray *page,
                         gsize pointer)
{
  if (from + size > tiff->size || page->len + size > MAX_PAGE_SIZE)
    return FALSE;
  write_number(tiff, page, pointer, 4, page->len);
  g_byte_array_append(page, tiff->data + from, size);
  return TRUE;
}

/* The new places may not fit the old type, so they are written as longs. */
static gboolean copy_pixels(const Tiff *tiff, Entry offsets, GByteArray *page, gsize at)
{
  Entry sizes =
      find_entry(tiff, offsets.tag == TAG_TILE_OFFSETS ? TAG_TILE_SIZES : TAG_STRIP_SIZES);
  if (offsets.count != sizes.count || offsets.count > tiff->size ||
      page->len + 4 * offsets.count > MAX_PAGE_SIZE)
    return FALSE;
  gsize list = at + VALUE_FIELD;
  write_number(tiff, page, at + 2, 2, TYPE_LONG);
  if (offsets.count > 1) {
    write_number(tiff, page, list, 4, page->len);
    list = page->len;
    g_byte_array_set_size(page, page->len + 4 * offsets.count);
  }
  for (guint64 i = 0; i < offsets.count; i++)
    if (!relocate(tiff, read_value(tiff, offsets, i), read_value(tiff, sizes, i), page,
                  list + 4 * i))
      return FALSE;
  return TRUE;
}

/* Decoders read a file's first page only, and follow half of the orientations. So each page becomes
 * a file of its own, with no orientation. NULL when a part of it is missing. */
static GBytes *copy_page(const Tiff *tiff)
{
  guint n = count_entries(tiff), kept = 0;
  if (n == 0 || place_of_entry(tiff->directory, n) > tiff->size)
    return NULL;
  gsize size = place_of_entry(HEADER_SIZE, n) + 4;
  g_autoptr(GByteArray) page = g_byte_array_new_take(g_malloc0(size), size);
  memcpy(page->data, tiff->data, 4);
  write_number(tiff, page, 4, 4, HEADER_SIZE);
  for (guint i = 0; i < n; i++) {
    Entry entry = read_entry(tiff, i);
    if (entry.tag == TAG_ORIENTATION || entry.tag == TAG_SUBDIRECTORIES ||
        entry.tag > TAG_LAST_OF_PIXELS)
      continue;
    gsize at = place_of_entry(HEADER_SIZE, kept++);
    memcpy(page->data + at, tiff->data + place_of_entry(tiff->directory, i), ENTRY_SIZE);
    gboolean is_pixels = entry.tag == TAG_STRIP_OFFSETS || entry.tag == TAG_TILE_OFFSETS;
    if (is_pixels
            ? !copy_pixels(tiff, entry, page, at)
            : entry.size > 4 && !relocate(tiff, entry.values, entry.size, page, at + VALUE_FIELD))
      return NULL;
  }
  write_number(tiff, page, HEADER_SIZE, 2, kept);
  return g_byte_array_free_to_bytes(g_steal_pointer(&page));
}

gboolean cli_tiff_take(CliStillFile *file, CliStill *still)
{
  if (!file->is_complete)
    return FALSE;
  Tiff tiff = open_tiff(file->data, file->size);
  do {
    /* The position is that of the link to the next directory. */
    tiff.directory = read_number(&tiff, MAX(file->position, 4), 4);
    if (!tiff.directory || !g_hash_table_add(file->visited, GUINT_TO_POINTER(tiff.directory)))
      return FALSE;
    file->position = place_of_entry(tiff.directory, count_entries(&tiff));
  } while (read_tag(&tiff, TAG_SUBFILE_TYPE) & NO_PAGE_BITS);

  still->bytes = copy_page(&tiff);
  still->is_cut_short = !still->bytes;
  still->width = read_tag(&tiff, TAG_WIDTH);
  still->height = read_tag(&tiff, TAG_HEIGHT);
  still->orientation = cli_exif_orientation(read_tag(&tiff, TAG_ORIENTATION));
  Entry bits = find_entry(&tiff, TAG_BITS_PER_SAMPLE);
  still->needs_depth = bits.count == 1 && read_value(&tiff, bits, 0) == 16;
  cli_still_set_density(still, read_ratio(&tiff, TAG_X_RESOLUTION),
                        read_ratio(&tiff, TAG_Y_RESOLUTION), TRUE);
  return TRUE;
}
