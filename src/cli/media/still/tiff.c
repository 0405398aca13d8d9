/* Every page of a TIFF, through libtiff. */
#include <tiffio.h>

#include "cli/media/still/formats.h"

/* libtiff gives pixels as numbers of 32 or 16 bits, in the byte order of the machine. */
#define PACKED_FORMAT                                                                              \
  (G_BYTE_ORDER == G_LITTLE_ENDIAN ? GST_VIDEO_FORMAT_RGBx : GST_VIDEO_FORMAT_xBGR)
#define DEEP_FORMAT                                                                                \
  (G_BYTE_ORDER == G_LITTLE_ENDIAN ? GST_VIDEO_FORMAT_GRAY16_LE : GST_VIDEO_FORMAT_GRAY16_BE)

/* libtiff's result is the same for a missing page and for pages that run in a circle. */
static gboolean has_failed;

static void note_failure(const gchar *module, const gchar *format, va_list values)
{
  has_failed = TRUE;
}

static tmsize_t read_bytes(thandle_t handle, void *bytes, tmsize_t size)
{
  CliStillFile *file = handle;
  size = (tmsize_t)MIN((gsize)size, file->size - file->position);
  memcpy(bytes, file->data + file->position, size);
  file->position += size;
  return size;
}

static toff_t get_size(thandle_t handle)
{
  return ((CliStillFile *)handle)->size;
}

static toff_t seek(thandle_t handle, toff_t offset, gint whence)
{
  CliStillFile *file = handle;
  offset += whence == SEEK_CUR ? file->position : whence == SEEK_END ? file->size : 0;
  return file->position = MIN(offset, file->size);
}

static gint leave_open(thandle_t handle)
{
  return 0;
}

static guint get_short(TIFF *tiff, ttag_t tag)
{
  guint16 value = 0;
  TIFFGetFieldDefaulted(tiff, tag, &value);
  return value;
}

/* Cut to 8 bits, a sensor's 10 or 12 would be nearly black. */
static gboolean read_deep_grey(TIFF *tiff, CliStill *still)
{
  gsize stride;
  guint8 *pixels = cli_still_allocate(still, DEEP_FORMAT, &stride);
  guint32 width = still->width, height = 1;
  TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &width);
  TIFFGetField(tiff, TIFFTAG_TILELENGTH, &height);
  g_autofree guint16 *block = pixels ? g_try_malloc_n(width, 2 * (gsize)height) : NULL;
  for (guint y = 0; block && y < still->height; y += height) {
    for (guint x = 0; x < still->width; x += width) {
      if ((TIFFIsTiled(tiff) ? TIFFReadTile(tiff, block, x, y, 0, 0)
                             : TIFFReadScanline(tiff, block, y, 0)) < 0)
        return FALSE;
      for (gsize row = 0; row < MIN(height, still->height - y); row++)
        memcpy(pixels + (y + row) * stride + x * sizeof *block, block + row * width,
               MIN(width, still->width - x) * sizeof *block);
    }
  }
  return block != NULL;
}

static gboolean read_page(TIFF *tiff, CliStill *still)
{
  gfloat across = 0, down = 0;
  TIFFGetField(tiff, TIFFTAG_XRESOLUTION, &across);
  TIFFGetField(tiff, TIFFTAG_YRESOLUTION, &down);
  cli_still_set_density(still, across, down, TRUE);
  TIFFGetField(tiff, TIFFTAG_IMAGEWIDTH, &still->width);
  TIFFGetField(tiff, TIFFTAG_IMAGELENGTH, &still->height);
  guint orientation = get_short(tiff, TIFFTAG_ORIENTATION);
  still->orientation = cli_exif_orientation(orientation);
  if (get_short(tiff, TIFFTAG_BITSPERSAMPLE) == 16 &&
      get_short(tiff, TIFFTAG_SAMPLESPERPIXEL) == 1 &&
      get_short(tiff, TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_UINT &&
      get_short(tiff, TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_MINISBLACK)
    return read_deep_grey(tiff, still);
  /* libtiff follows only half of the orientations, so it is asked for the stored one. */
  gsize stride;
  gpointer pixels = cli_still_allocate(still, PACKED_FORMAT, &stride);
  return pixels && TIFFReadRGBAImageOriented(tiff, still->width, still->height, pixels,
                                             (gint)orientation, TRUE);
}

static gboolean is_thumbnail_or_mask(TIFF *tiff)
{
  guint32 kind = 0;
  TIFFGetField(tiff, TIFFTAG_SUBFILETYPE, &kind);
  return (kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
}

static gboolean turn_page(CliStillFile *file)
{
  if (file->pages)
    return TIFFReadDirectory(file->pages);
  TIFFSetWarningHandler(NULL);
  TIFFSetErrorHandler(note_failure);
  file->pages = TIFFClientOpen("", "rm", file, read_bytes, read_bytes, seek, leave_open, get_size,
                               NULL, NULL);
  file->free_pages = (GDestroyNotify)TIFFClose;
  return file->pages != NULL;
}

gboolean cli_tiff_take(CliStillFile *file, CliStill *still)
{
  if (!file->is_complete || file->is_exhausted)
    return FALSE;
  do {
    has_failed = FALSE;
    file->is_exhausted = !turn_page(file);
    if (file->is_exhausted)
      return has_failed;
  } while (is_thumbnail_or_mask(file->pages));
  still->is_decoded = read_page(file->pages, still);
  return TRUE;
}
