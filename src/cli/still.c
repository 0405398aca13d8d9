#include "cli/still.h"

#include <gst/tag/tag.h>
#include <gst/video/video.h>

#define JPEG_START 0xffd8
#define JPEG_APP1 0xffe1
#define JPEG_SCAN 0xffda
#define JPEG_FILL 0xffff
#define EXIF_SIGNATURE "Exif\0"

const gchar *cli_still_decoder(const GstCaps *caps)
{
  static const gchar *const decoders[][2] = {
      {"image/png", "pngdec"},
      {"image/jpeg", "jpegdec"},
      {"image/webp", "webpdec"},
      {"image/bmp", "gdkpixbufdec"},
      {"image/tiff", "gdkpixbufdec"},
      {"image/x-portable-graymap", "gdkpixbufdec"},
      {"image/x-portable-pixmap", "gdkpixbufdec"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(decoders) && gst_caps_get_size(caps) > 0; i++)
    if (gst_structure_has_name(gst_caps_get_structure(caps, 0), decoders[i][0]))
      return decoders[i][1];
  return NULL;
}

typedef struct {
  GstElement *flip;
  GByteArray *head; /* the file so far */
  gsize segment;    /* where the first segment not yet passed begins */
} Watch;

static void free_watch(gpointer data)
{
  Watch *watch = data;
  g_byte_array_unref(watch->head);
  g_free(watch);
}

static void apply_exif(GstElement *flip, const guint8 *tiff, gsize size)
{
  g_autoptr(GstBuffer) buffer = gst_buffer_new_memdup(tiff, size);
  g_autoptr(GstTagList) tags = gst_tag_list_from_exif_buffer_with_tiff_header(buffer);
  GstVideoOrientationMethod direction;
  if (tags && gst_video_orientation_from_tag(tags, &direction))
    g_object_set(flip, "video-direction", direction, NULL);
}

/* Steps over the segments that have arrived. FALSE while the EXIF segment may yet come. */
static gboolean scan_segments(Watch *watch)
{
  const gsize header = 4; /* the marker and the length */
  while (watch->segment + header <= watch->head->len) {
    const guint8 *segment = watch->head->data + watch->segment;
    guint marker = GST_READ_UINT16_BE(segment);
    gsize size = 2 + GST_READ_UINT16_BE(segment + 2);
    if (marker == JPEG_SCAN || segment[0] != 0xff)
      return TRUE;
    if (marker == JPEG_START || marker == JPEG_FILL)
      size = marker == JPEG_START ? 2 : 1;
    if (watch->segment + size > watch->head->len)
      return FALSE;
    gsize preamble = header + sizeof EXIF_SIGNATURE;
    if (marker == JPEG_APP1 && size > preamble &&
        memcmp(segment + header, EXIF_SIGNATURE, sizeof EXIF_SIGNATURE) == 0) {
      apply_exif(watch->flip, segment + preamble, size - preamble);
      return TRUE;
    }
    watch->segment += size;
  }
  return FALSE;
}

static GstPadProbeReturn on_bytes(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Watch *watch = data;
  GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER(info);
  guint known = watch->head->len;
  gsize size = gst_buffer_get_size(buffer);
  g_byte_array_set_size(watch->head, known + size);
  if (size > 0)
    gst_buffer_extract(buffer, 0, watch->head->data + known, size);
  return scan_segments(watch) ? GST_PAD_PROBE_REMOVE : GST_PAD_PROBE_OK;
}

void cli_still_follow_orientation(GstPad *pad, GstElement *flip)
{
  Watch *watch = g_new(Watch, 1);
  *watch = (Watch){.flip = flip, .head = g_byte_array_new()};
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, on_bytes, watch, free_watch);
}
