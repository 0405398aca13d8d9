/* A PNG is a row of chunks, each with a length, a name, a body and a checksum. */
#include <gio/gio.h>

#include "cli/media/still/formats.h"

#define SIGNATURE "\x89PNG\r\n\x1a\n"
#define CHUNK_HEADER 8
#define CHECKSUM_SIZE 4
#define PHYS_SIZE 9
/* The orientation is among the first entries of a profile. */
#define MAX_TEXT 65536

/* ImageMagick's way: a line with the profile's name, one with its size, then hexadecimal digits. */
static void read_raw_profile(const gchar *text, CliStill *still)
{
  g_auto(GStrv) lines = g_strsplit(text, "\n", 4);
  if (g_strv_length(lines) < 4)
    return;
  g_autoptr(GByteArray) exif = g_byte_array_new();
  for (const gchar *digit = lines[3]; *digit; digit++) {
    if (g_ascii_isxdigit(digit[0]) && g_ascii_isxdigit(digit[1])) {
      guint8 byte = 16 * g_ascii_xdigit_value(digit[0]) + g_ascii_xdigit_value(digit[1]);
      g_byte_array_append(exif, &byte, 1);
      digit++;
    }
  }
  cli_exif_read(exif->data, exif->len, still);
}

static void read_xmp(const gchar *text, CliStill *still)
{
  const gchar *name = "tiff:Orientation", *value = strstr(text, name);
  if (!value)
    return;
  value += strlen(name);
  still->orientation = cli_exif_orientation(g_ascii_digit_value(value[strspn(value, "=\"'> ")]));
}

static gchar *inflate_text(const guint8 *data, gsize size)
{
  g_autoptr(GZlibDecompressor) inflater = g_zlib_decompressor_new(G_ZLIB_COMPRESSOR_FORMAT_ZLIB);
  gchar *text = g_malloc0(MAX_TEXT + 1);
  gsize read, written;
  g_converter_convert(G_CONVERTER(inflater), data, size, text, MAX_TEXT, G_CONVERTER_NO_FLAGS,
                      &read, &written, NULL);
  return text;
}

/* Before PNG had a chunk for EXIF data, programs kept the orientation in a text. */
static void read_text(gchar kind, const guint8 *body, gsize size, CliStill *still)
{
  g_autofree gchar *keyword = g_strndup((const gchar *)body, MIN(size, MAX_TEXT));
  gboolean is_xmp = g_str_equal(keyword, "XML:com.adobe.xmp");
  if (!is_xmp && !g_str_equal(keyword, "Raw profile type exif") &&
      !g_str_equal(keyword, "Raw profile type APP1"))
    return;
  gsize at = strlen(keyword) + 1;
  gboolean is_compressed = kind == 'z' || (kind == 'i' && at < size && body[at]);
  at += kind == 'z' ? 1 : kind == 'i' ? 2 : 0;
  /* An international text goes on with its language and its translated keyword. */
  for (guint i = 0; kind == 'i' && i < 2 && at < size; i++)
    at += strnlen((const gchar *)body + at, size - at) + 1;
  if (at >= size)
    return;
  g_autofree gchar *text = is_compressed ? inflate_text(body + at, size - at)
                                         : g_strndup((const gchar *)body + at, size - at);
  (is_xmp ? read_xmp : read_raw_profile)(text, still);
}

static gboolean is_named(const guint8 *name, const gchar *wanted)
{
  return memcmp(name, wanted, 4) == 0;
}

static void read_chunk(const guint8 *name, const guint8 *body, gsize size, CliStill *still)
{
  if (is_named(name, "IHDR") && size >= 2 * sizeof(guint32)) {
    still->width = cli_read_big_endian(body, 4);
    still->height = cli_read_big_endian(body + 4, 4);
  } else if (is_named(name, "pHYs") && size >= PHYS_SIZE) {
    cli_still_set_density(still, cli_read_big_endian(body, 4), cli_read_big_endian(body + 4, 4),
                          body[8] != 0);
  } else if (is_named(name, "acTL")) {
    still->is_animated = TRUE;
  } else if (is_named(name, "eXIf")) {
    cli_exif_read(body, size, still);
  } else if (!still->orientation &&
             (is_named(name, "tEXt") || is_named(name, "zTXt") || is_named(name, "iTXt"))) {
    read_text((gchar)name[0], body, size, still);
  }
}

gboolean cli_png_take(CliStillFile *file, CliStill *still)
{
  if (!cli_still_seek(file, SIGNATURE))
    return FALSE;
  for (gsize at = file->position + strlen(SIGNATURE); at + CHUNK_HEADER <= file->size;) {
    const guint8 *chunk = file->data + at;
    guint64 length = cli_read_big_endian(chunk, 4);
    if (CHUNK_HEADER + length + CHECKSUM_SIZE > file->size - at)
      break;
    read_chunk(chunk + 4, chunk + CHUNK_HEADER, length, still);
    at += CHUNK_HEADER + length + CHECKSUM_SIZE;
    if (is_named(chunk + 4, "IEND"))
      return cli_still_cut_out(file, at, TRUE, still);
  }
  return cli_still_cut_out(file, file->size, FALSE, still);
}
