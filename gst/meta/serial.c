#include "serial.h"

#if GST_CHECK_VERSION(1, 24, 0)

#define LAYOUT_VERSION 0

gboolean meta_serialize(const GstMeta *base, GstByteArrayInterface *bytes, guint8 *version)
{
  const GstCylinderTagMeta *meta = (const GstCylinderTagMeta *)base;
  g_autoptr(GVariant) packed = g_variant_ref_sink(
      g_variant_new("(^aybuutv)", meta->source, meta->is_truth, meta->crop_x, meta->crop_y,
                    (guint64)meta->frame_count, ctag_result_to_variant(meta->result)));
  *version = LAYOUT_VERSION;
  return gst_byte_array_interface_append_data(bytes, g_variant_get_data(packed),
                                              g_variant_get_size(packed));
}

GstMeta *meta_deserialize(const GstMetaInfo *info, GstBuffer *buffer, const guint8 *data,
                          gsize size, guint8 version)
{
  /* The copy is aligned. */
  g_autoptr(GBytes) bytes = g_bytes_new(data, size);
  g_autoptr(GVariant) packed =
      g_variant_ref_sink(g_variant_new_from_bytes(G_VARIANT_TYPE("(aybuutv)"), bytes, FALSE));
  if (version != LAYOUT_VERSION || !g_variant_is_normal_form(packed))
    return NULL;
  const gchar *source;
  gboolean is_truth;
  guint crop_x, crop_y;
  guint64 frame_count;
  g_autoptr(GVariant) packed_result = NULL;
  g_variant_get(packed, "(^&aybuutv)", &source, &is_truth, &crop_x, &crop_y, &frame_count,
                &packed_result);
  g_autoptr(CtagResult) result = ctag_result_new_from_variant(packed_result);
  GstCylinderTagMeta *meta =
      result ? gst_buffer_add_cylinder_tag_meta(buffer, result, source, is_truth) : NULL;
  if (!meta)
    return NULL;
  meta->crop_x = crop_x;
  meta->crop_y = crop_y;
  meta->frame_count = frame_count;
  return &meta->meta;
}

#endif
