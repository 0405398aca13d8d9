#include <cylindertag/cylindertag.h>
#include <libexif/exif-data.h>
#include <math.h>
#include <stdio.h>

#include "cli/media/still/formats.h"

/* Enough for every signature. */
#define HEAD_SIZE 16
/* Densities are rounded, as in 2834 by 2835 pixels a metre. */
#define SQUARE_TOLERANCE 0.005
/* Beyond this, the densities are taken for rubbish. */
#define MAX_PIXEL_ASPECT 4.0

#define EXIF_PREFIX "Exif\0"
#define BMP_SIZE_FIELD 2 /* where the header gives the size of the file */
#define RIFF_HEADER 12
#define RIFF_CHUNK_HEADER 8

/* gdk-pixbuf goes by the content, so any caps that the element takes will do. */
#define PIXBUF "gdkpixbufdec", "image/png"
#define SAVE_AS_PNG "It is damaged, cut short, or of a rare kind that should be saved again as PNG."

GstVideoOrientationMethod cli_exif_orientation(guint number)
{
  static const GstVideoOrientationMethod methods[] = {
      [2] = GST_VIDEO_ORIENTATION_HORIZ, GST_VIDEO_ORIENTATION_180, GST_VIDEO_ORIENTATION_VERT,
      GST_VIDEO_ORIENTATION_UL_LR,       GST_VIDEO_ORIENTATION_90R, GST_VIDEO_ORIENTATION_UR_LL,
      GST_VIDEO_ORIENTATION_90L};
  return number < G_N_ELEMENTS(methods) ? methods[number] : GST_VIDEO_ORIENTATION_IDENTITY;
}

void cli_exif_read(const guint8 *data, gsize size, CliStill *still)
{
  g_autoptr(GByteArray) whole = g_byte_array_new();
  if (size < sizeof EXIF_PREFIX || memcmp(data, EXIF_PREFIX, sizeof EXIF_PREFIX) != 0)
    g_byte_array_append(whole, (const guint8 *)EXIF_PREFIX, sizeof EXIF_PREFIX);
  g_byte_array_append(whole, data, size);
  ExifData *exif = exif_data_new_from_data(whole->data, whole->len);
  ExifEntry *entry = exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION);
  if (entry && entry->format == EXIF_FORMAT_SHORT && entry->size >= sizeof(ExifShort))
    still->orientation =
        cli_exif_orientation(exif_get_short(entry->data, exif_data_get_byte_order(exif)));
  exif_data_unref(exif);
}

/* Without a unit, the standards still mean densities. FFmpeg, which is where such files come from,
 * writes the pixel's width and height instead. */
void cli_still_set_density(CliStill *still, gdouble across, gdouble down, gboolean has_unit)
{
  if (!(across > 0 && down > 0))
    return;
  gdouble aspect = has_unit ? down / across : across / down;
  if (fabs(aspect - 1) < SQUARE_TOLERANCE || MAX(aspect, 1 / aspect) > MAX_PIXEL_ASPECT)
    return;
  still->pixel_aspect = aspect;
  still->is_aspect_doubtful = !has_unit;
}

guint8 *cli_still_allocate(CliStill *still, GstVideoFormat format, gsize *stride)
{
  GstVideoInfo info;
  if (MAX(still->width, still->height) > CTAG_MAX_IMAGE_SIDE ||
      !gst_video_info_set_format(&info, format, still->width, still->height))
    return NULL;
  guint8 *pixels = g_try_malloc0(info.size);
  still->bytes = pixels ? g_bytes_new_take(pixels, info.size) : NULL;
  still->format = format;
  *stride = info.stride[0];
  return pixels;
}

const guint8 *cli_still_find(const CliStillFile *file, const gchar *text)
{
  gsize left = file->size - file->position;
  return left > 0 ? memmem(file->data + file->position, left, text, strlen(text)) : NULL;
}

static gboolean take_whole(CliStillFile *file, CliStill *still)
{
  if (!file->is_complete || file->position == file->size)
    return FALSE;
  still->bytes = g_bytes_new(file->data, file->size);
  file->position = file->size;
  return TRUE;
}

static guint32 read_little_endian(const guint8 *bytes)
{
  guint32 value;
  memcpy(&value, bytes, sizeof value);
  return GUINT32_FROM_LE(value);
}

static gboolean take_bmp(CliStillFile *file, CliStill *still)
{
  still->is_cut_short = file->size < BMP_SIZE_FIELD + sizeof(guint32) ||
                        file->size < read_little_endian(file->data + BMP_SIZE_FIELD);
  return take_whole(file, still);
}

static gboolean take_webp(CliStillFile *file, CliStill *still)
{
  for (guint64 at = RIFF_HEADER; file->is_complete && at + RIFF_CHUNK_HEADER <= file->size;) {
    const guint8 *chunk = file->data + at;
    guint64 length = read_little_endian(chunk + 4);
    at += RIFF_CHUNK_HEADER;
    still->is_cut_short = at + length > file->size;
    still->is_animated |= memcmp(chunk, "ANIM", 4) == 0;
    if (memcmp(chunk, "EXIF", 4) == 0 && !still->is_cut_short)
      cli_exif_read(chunk + RIFF_CHUNK_HEADER, length, still);
    at += GST_ROUND_UP_2(length);
  }
  return take_whole(file, still);
}

static const CliStillFormat FORMATS[] = {
    /* jpegdec reads no CMYK. */
    {"JPEG", "image/jpeg", ".jpg .jpeg .jpe .jfif .mpo ", "\\xff\\xd8\\xff", cli_jpeg_take,
     .can_be_stream = TRUE, .remedy = SAVE_AS_PNG,
     .decoders = {{"jpegdec", "image/jpeg,parsed=true"}, {PIXBUF}}},
    {"PNG", "image/png", ".png ", "\\x89PNG", cli_png_take, .can_be_stream = TRUE,
     .remedy = "It is damaged."},
    {"TIFF", "image/tiff", ".tif .tiff ", "II[*+]\\x00|MM\\x00[*+]", cli_tiff_take,
     .remedy = SAVE_AS_PNG},
    {"WebP", "image/webp", ".webp ", "RIFF....WEBP", take_webp,
     .remedy = "It is damaged or animated, or gstreamer1.0-plugins-bad is not installed.",
     .decoders = {{"webpdec", "image/webp"}, {PIXBUF}}},
    {"BMP", "image/bmp", ".bmp ", "BM....\\x00{4}", take_bmp, .remedy = SAVE_AS_PNG,
     .decoders = {{PIXBUF}}},
    {"PGM", "image/x-portable-graymap", ".pgm .pnm ", "P[25]\\s", take_whole, .remedy = SAVE_AS_PNG,
     .decoders = {{PIXBUF}}},
    {"PPM", "image/x-portable-pixmap", ".ppm ", "P[36]\\s", take_whole, .remedy = SAVE_AS_PNG,
     .decoders = {{PIXBUF}}},
    {"HEIC or AVIF", NULL, ".heic .heif .hif .avif ", "....ftyp(hei[cxms]|mif1|avif)", take_whole,
     .remedy = "On Debian and Ubuntu, install heif-gdk-pixbuf, or convert it with 'heif-convert'.",
     .decoders = {{PIXBUF}}},
};

const CliStillFormat *cli_still_format_of_file(const gchar *path)
{
  gchar head[HEAD_SIZE];
  FILE *file = fopen(path, "rbe");
  if (!file)
    return NULL;
  gssize size = (gssize)fread(head, 1, sizeof head, file);
  fclose(file);
  for (guint i = 0; i < G_N_ELEMENTS(FORMATS); i++) {
    g_autoptr(GRegex) signature =
        g_regex_new(FORMATS[i].signature, G_REGEX_RAW | G_REGEX_DOTALL | G_REGEX_ANCHORED, 0, NULL);
    if (g_regex_match_full(signature, head, size, 0, 0, NULL, NULL))
      return &FORMATS[i];
  }
  return NULL;
}

const CliStillFormat *cli_still_format_of_caps(const GstCaps *caps)
{
  for (guint i = 0; i < G_N_ELEMENTS(FORMATS) && gst_caps_get_size(caps) > 0; i++)
    if (!g_strcmp0(gst_structure_get_name(gst_caps_get_structure(caps, 0)), FORMATS[i].media_type))
      return &FORMATS[i];
  return NULL;
}

const CliStillFormat *cli_still_format_of_name(const gchar *name)
{
  const gchar *dot = strrchr(name, '.');
  g_autofree gchar *lower = dot ? g_ascii_strdown(dot, -1) : NULL;
  g_autofree gchar *suffix = lower ? g_strconcat(lower, " ", NULL) : NULL;
  for (guint i = 0; suffix && i < G_N_ELEMENTS(FORMATS); i++)
    if (strstr(FORMATS[i].suffixes, suffix))
      return &FORMATS[i];
  return NULL;
}

void cli_still_clear(CliStill *still)
{
  g_clear_pointer(&still->bytes, g_bytes_unref);
}
