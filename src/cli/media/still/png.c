/* PNG, through libpng. */
#include <png.h>

#include "cli/media/still/formats.h"

#define SIGNATURE "\x89PNG\r\n\x1a\n"
#define TRAILER "IEND\xae\x42\x60\x82"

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

static void read_notes(png_structp png, png_infop info, CliStill *still)
{
  png_uint_32 across, down, size;
  png_bytep exif;
  png_textp texts;
  gint unit;
  if (png_get_pHYs(png, info, &across, &down, &unit))
    cli_still_set_density(still, across, down, unit != PNG_RESOLUTION_UNKNOWN);
  if (png_get_eXIf_1(png, info, &size, &exif))
    cli_exif_read(exif, size, still);
  /* Before PNG had a chunk for EXIF data, programs kept the orientation in a text. */
  for (gint i = 0, n = png_get_text(png, info, &texts, NULL); i < n && !still->orientation; i++) {
    if (g_str_equal(texts[i].key, "XML:com.adobe.xmp"))
      read_xmp(texts[i].text, still);
    else if (g_str_equal(texts[i].key, "Raw profile type exif") ||
             g_str_equal(texts[i].key, "Raw profile type APP1"))
      read_raw_profile(texts[i].text, still);
  }
  png_unknown_chunkp kept;
  still->is_animated = png_get_unknown_chunks(png, info, &kept) > 0;
}

static void read_picture(png_structp png, png_infop info, CliStill *still)
{
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_ALWAYS, (png_const_bytep) "acTL", 1);
  png_read_info(png, info);
  still->width = png_get_image_width(png, info);
  still->height = png_get_image_height(png, info);
  GstVideoFormat format = GST_VIDEO_FORMAT_GRAY16_BE;
  gboolean has_colour = png_get_color_type(png, info) & PNG_COLOR_MASK_COLOR;
  if (has_colour || png_get_bit_depth(png, info) < 16) {
    format = has_colour ? GST_VIDEO_FORMAT_RGB : GST_VIDEO_FORMAT_GRAY8;
    png_set_scale_16(png);
  }
  png_set_expand(png);
  png_set_strip_alpha(png);
  gsize stride;
  guint8 *pixels = cli_still_allocate(still, format, &stride);
  if (!pixels)
    return;
  for (gint passes = png_set_interlace_handling(png); passes > 0; passes--)
    for (guint y = 0; y < still->height; y++)
      png_read_row(png, pixels + y * stride, NULL);
  still->is_decoded = TRUE;
  png_read_end(png, info);
}

static void give_up(png_structp png, png_const_charp message)
{
  png_longjmp(png, 1);
}

static void keep_quiet(png_structp png, png_const_charp message)
{
}

static void read_bytes(png_structp png, png_bytep bytes, size_t size)
{
  CliStillFile *file = png_get_io_ptr(png);
  if (size > file->size - file->position) {
    ((CliStill *)png_get_error_ptr(png))->is_cut_short = TRUE;
    png_longjmp(png, 1);
  }
  memcpy(bytes, file->data + file->position, size);
  file->position += size;
}

gboolean cli_png_take(CliStillFile *file, CliStill *still)
{
  const guint8 *start = cli_still_find(file, SIGNATURE);
  if (!start || !(file->is_complete || cli_still_find(file, TRAILER)))
    return FALSE;
  CliStillFile rest = *file;
  rest.position = start - file->data;
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, still, give_up, keep_quiet);
  png_infop info = png_create_info_struct(png);
  png_set_read_fn(png, &rest, read_bytes);
  if (!setjmp(png_jmpbuf(png)))
    read_picture(png, info, still);
  read_notes(png, info, still);
  png_destroy_read_struct(&png, &info, NULL);
  if (still->is_cut_short && !file->is_complete)
    return FALSE;
  /* A damaged picture may have run into the next one. */
  file->position = still->is_decoded ? rest.position : start - file->data + strlen(SIGNATURE);
  return TRUE;
}
