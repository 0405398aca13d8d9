/* NumPy's .npz: a zip archive with an .npy for each array. The layout is that of PKWARE's
 * APPNOTE.TXT. */
#define ZLIB_CONST
#include <zlib.h>

#include "read/container.h"

/* How much of a member is unpacked: room for any array that a lens needs, and the header of any
 * other. It also disarms a zip bomb. */
#define MEMBER_ROOM 4096
#define SIGNATURE_SIZE 4

/* Offsets in the three kinds of record, and their sizes without the names that follow. */
enum { END_COUNT = 10, END_DIRECTORY_SIZE = 12, END_DIRECTORY = 16, END_SIZE = 22 };
enum {
  ENTRY_METHOD = 10,
  ENTRY_CRC = 16,
  ENTRY_PACKED = 20,
  ENTRY_UNPACKED = 24,
  ENTRY_NAME_LENGTH = 28,
  ENTRY_EXTRA_LENGTH = 30,
  ENTRY_COMMENT_LENGTH = 32,
  ENTRY_HEADER = 42,
  ENTRY_SIZE = 46,
};
enum { HEADER_NAME_LENGTH = 26, HEADER_EXTRA_LENGTH = 28, HEADER_SIZE = 30 };
enum { STORED = 0, DEFLATED = 8 };

typedef struct {
  const guint8 *bytes;
  gsize size;
} Archive;

gboolean ctag_npz_recognise(const guint8 *bytes, gsize size)
{
  return size >= SIGNATURE_SIZE &&
         (!memcmp(bytes, "PK\3\4", SIGNATURE_SIZE) || !memcmp(bytes, "PK\5\6", SIGNATURE_SIZE));
}

/* The `length` bytes at `offset`, or NULL when they are not all there. */
static const guint8 *stretch_at(const Archive *archive, guint64 offset, guint64 length)
{
  return offset + length <= archive->size ? archive->bytes + offset : NULL;
}

static const guint8 *record_at(const Archive *archive, guint64 offset, const gchar *signature,
                               guint length)
{
  const guint8 *record = stretch_at(archive, offset, length);
  return record && !memcmp(record, signature, SIGNATURE_SIZE) ? record : NULL;
}

static gboolean inflate_start(const guint8 *packed, gsize n_packed, guint8 *start, gsize size)
{
  z_stream stream = {.next_in = packed, .avail_in = n_packed, .next_out = start, .avail_out = size};
  gboolean is_full = inflateInit2(&stream, -MAX_WBITS) == Z_OK &&
                     inflate(&stream, Z_SYNC_FLUSH) >= Z_OK && stream.avail_out == 0;
  inflateEnd(&stream);
  return is_full;
}

/* Unpacks up to MEMBER_ROOM bytes of the member that a directory entry describes. */
static gboolean unpack(const Archive *archive, const guint8 *entry, guint8 *start, gsize *size)
{
  guint64 offset = ctag_little_endian(entry + ENTRY_HEADER, 4);
  guint64 n_packed = ctag_little_endian(entry + ENTRY_PACKED, 4);
  guint64 n_unpacked = ctag_little_endian(entry + ENTRY_UNPACKED, 4);
  guint64 method = ctag_little_endian(entry + ENTRY_METHOD, 2);
  const guint8 *header = record_at(archive, offset, "PK\3\4", HEADER_SIZE);
  /* No checksum covers a name, but it is there twice. */
  guint64 name_length = ctag_little_endian(entry + ENTRY_NAME_LENGTH, 2);
  if (!header || !stretch_at(archive, offset + HEADER_SIZE, name_length) ||
      memcmp(header + HEADER_SIZE, entry + ENTRY_SIZE, name_length) != 0)
    return FALSE;
  offset += HEADER_SIZE + ctag_little_endian(header + HEADER_NAME_LENGTH, 2) +
            ctag_little_endian(header + HEADER_EXTRA_LENGTH, 2);
  const guint8 *packed = stretch_at(archive, offset, n_packed);
  *size = MIN(n_unpacked, MEMBER_ROOM);
  if (packed && method == STORED && n_packed == n_unpacked)
    memcpy(start, packed, *size);
  else if (!packed || method != DEFLATED ||
           !inflate_start(packed, MIN(n_packed, 2 * MEMBER_ROOM), start, *size))
    return FALSE;
  return *size < n_unpacked || crc32(0, start, *size) == ctag_little_endian(entry + ENTRY_CRC, 4);
}

static gboolean fail_as_damaged(const CtagBuilder *builder, GError **error)
{
  return ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, 0,
                      "this .npz or zip archive is damaged or cut short");
}

gboolean ctag_npz_parse(CtagBuilder *builder, const guint8 *bytes, gsize size, GError **error)
{
  const Archive archive = {bytes, size};
  const guint8 *end = NULL;
  for (gsize offset = size; !end && offset-- > 0;)
    end = record_at(&archive, offset, "PK\5\6", END_SIZE);
  if (!end)
    return fail_as_damaged(builder, error);

  guint64 directory = ctag_little_endian(end + END_DIRECTORY, 4), offset = directory;
  for (guint64 left = ctag_little_endian(end + END_COUNT, 2); left > 0; left--) {
    const guint8 *entry = record_at(&archive, offset, "PK\1\2", ENTRY_SIZE);
    guint64 name_length = entry ? ctag_little_endian(entry + ENTRY_NAME_LENGTH, 2) : 0;
    if (!entry || !stretch_at(&archive, offset + ENTRY_SIZE, name_length))
      return fail_as_damaged(builder, error);
    offset += ENTRY_SIZE + name_length + ctag_little_endian(entry + ENTRY_EXTRA_LENGTH, 2) +
              ctag_little_endian(entry + ENTRY_COMMENT_LENGTH, 2);

    g_autofree gchar *name = g_utf8_make_valid((const gchar *)entry + ENTRY_SIZE, name_length);
    if (!g_str_has_suffix(name, ".npy"))
      return ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, 0,
                          "this is a zip archive, but not NumPy's .npz; unpack it, and give the "
                          "calibration inside");
    name[strlen(name) - strlen(".npy")] = '\0';
    guint8 start[MEMBER_ROOM];
    gsize n;
    if (!unpack(&archive, entry, start, &n))
      return fail_as_damaged(builder, error);
    if (!ctag_npy_parse(builder, name, start, n, error))
      return FALSE;
  }
  return offset == directory + ctag_little_endian(end + END_DIRECTORY_SIZE, 4) ||
         fail_as_damaged(builder, error);
}
