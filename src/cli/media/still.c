#include "cli/media/still.h"

#include <gst/tag/tag.h>
#include <gst/video/video.h>

#define JPEG_START 0xffd8
#define JPEG_APP1 0xffe1
#define JPEG_SCAN 0xffda
#define JPEG_FILL 0xffff
#define JPEG_END "\xff\xd9"
#define BMP_SIZE_FIELD 2 /* where the header gives the size of the file */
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

typedef struct _Watch {
  gboolean (*is_whole)(struct _Watch *watch);
  GstElement *flip;  /* NULL once it is set */
  GByteArray *bytes; /* the file so far */
  gsize position;    /* all before this has been looked at */
  gboolean is_past_header;
} Watch;

static void free_watch(gpointer data)
{
  Watch *watch = data;
  g_byte_array_unref(watch->bytes);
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

/* Steps over the header's segments as they arrive. TRUE once the picture's data begin. */
static gboolean pass_jpeg_header(Watch *watch)
{
  const gsize lead = 4; /* the marker and the length */
  while (watch->position + lead <= watch->bytes->len) {
    const guint8 *segment = watch->bytes->data + watch->position;
    guint marker = segment[0] << 8 | segment[1];
    gsize size = 2 + (segment[2] << 8 | segment[3]);
    if (marker == JPEG_SCAN || segment[0] != 0xff)
      return TRUE;
    if (marker == JPEG_START || marker == JPEG_FILL)
      size = marker == JPEG_START ? 2 : 1;
    if (watch->position + size > watch->bytes->len)
      return FALSE;
    gsize preamble = lead + sizeof EXIF_SIGNATURE;
    if (watch->flip && marker == JPEG_APP1 && size > preamble &&
        memcmp(segment + lead, EXIF_SIGNATURE, sizeof EXIF_SIGNATURE) == 0)
      apply_exif(g_steal_pointer(&watch->flip), segment + preamble, size - preamble);
    watch->position += size;
  }
  return FALSE;
}

static gboolean is_jpeg_whole(Watch *watch)
{
  if (!watch->is_past_header && !pass_jpeg_header(watch))
    return FALSE;
  watch->is_past_header = TRUE;
  gsize from = watch->position;
  watch->position = watch->bytes->len - 1;
  return memmem(watch->bytes->data + from, watch->bytes->len - from, JPEG_END, 2) != NULL;
}

static gboolean is_bmp_whole(Watch *watch)
{
  guint32 size;
  if (watch->bytes->len < BMP_SIZE_FIELD + sizeof size)
    return FALSE;
  memcpy(&size, watch->bytes->data + BMP_SIZE_FIELD, sizeof size);
  return watch->bytes->len >= GUINT32_FROM_LE(size);
}

static GstPadProbeReturn on_data(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Watch *watch = data;
  if (!GST_IS_BUFFER(info->data)) {
    if (GST_EVENT_TYPE(info->data) == GST_EVENT_EOS)
      GST_ELEMENT_WARNING(GST_PAD_PARENT(pad), STREAM, DECODE,
                          ("The file is cut short, so part of the picture may be blank."), (NULL));
    return GST_PAD_PROBE_OK;
  }
  GstMapInfo map;
  if (gst_buffer_map(info->data, &map, GST_MAP_READ)) {
    g_byte_array_append(watch->bytes, map.data, map.size);
    gst_buffer_unmap(info->data, &map);
  }
  return watch->is_whole(watch) ? GST_PAD_PROBE_REMOVE : GST_PAD_PROBE_OK;
}

void cli_still_watch(GstPad *pad, const GstCaps *caps, GstElement *flip)
{
  const GstStructure *type = gst_caps_get_structure(caps, 0);
  gboolean is_jpeg = gst_structure_has_name(type, "image/jpeg");
  if (!is_jpeg && !gst_structure_has_name(type, "image/bmp"))
    return;
  Watch *watch = g_new(Watch, 1);
  *watch = (Watch){is_jpeg ? is_jpeg_whole : is_bmp_whole, flip, g_byte_array_new()};
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_data,
                    watch, free_watch);
}
