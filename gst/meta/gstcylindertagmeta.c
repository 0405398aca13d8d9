#include "serial.h"
#include "transform.h"

static gboolean init_meta(GstMeta *base, gpointer params, GstBuffer *buffer)
{
  *(GstCylinderTagMeta *)base = (GstCylinderTagMeta){.meta = *base};
  return TRUE;
}

static void free_meta(GstMeta *base, GstBuffer *buffer)
{
  GstCylinderTagMeta *meta = (GstCylinderTagMeta *)base;
  g_clear_pointer(&meta->result, ctag_result_unref);
  g_free(meta->source);
}

/**
 * gst_cylinder_tag_meta_api_get_type:
 *
 * Returns: the API type of #GstCylinderTagMeta
 */
GType gst_cylinder_tag_meta_api_get_type(void)
{
  /* These tags make elements that turn, flip or crop the picture drop the meta. */
  static const gchar *tags[] = {GST_META_TAG_VIDEO_STR, GST_META_TAG_VIDEO_SIZE_STR,
                                GST_META_TAG_VIDEO_ORIENTATION_STR, NULL};
  static gsize type;
  if (g_once_init_enter(&type))
    g_once_init_leave(&type, gst_meta_api_type_register("GstCylinderTagMetaAPI", tags));
  return type;
}

static const GstMetaInfo *register_meta(void)
{
  GType api = GST_CYLINDER_TAG_META_API_TYPE;
#if GST_CHECK_VERSION(1, 24, 0)
  GstMetaInfo *info = gst_meta_info_new(api, "GstCylinderTagMeta", sizeof(GstCylinderTagMeta));
  info->init_func = init_meta;
  info->free_func = free_meta;
  info->transform_func = meta_transform;
  info->serialize_func = meta_serialize;
  info->deserialize_func = meta_deserialize;
  return gst_meta_info_register(info);
#else
  return gst_meta_register(api, "GstCylinderTagMeta", sizeof(GstCylinderTagMeta), init_meta,
                           free_meta, meta_transform);
#endif
}

/**
 * gst_cylinder_tag_meta_get_info:
 *
 * A program that uses none of the plugin's elements must call this before it can receive the meta
 * from another process.
 *
 * Returns: (transfer none): the #GstMetaInfo of #GstCylinderTagMeta
 */
const GstMetaInfo *gst_cylinder_tag_meta_get_info(void)
{
  static gsize info;
  if (g_once_init_enter(&info))
    g_once_init_leave(&info, (gsize)register_meta());
  return (const GstMetaInfo *)info;
}

/**
 * gst_buffer_add_cylinder_tag_meta:
 * @buffer: a writable buffer
 * @result: the tags of its visible picture; a reference is taken
 * @source: the name of the element that found them
 * @is_truth: whether they are known rather than measured
 *
 * Returns: (transfer none): the new meta
 */
GstCylinderTagMeta *gst_buffer_add_cylinder_tag_meta(GstBuffer *buffer, CtagResult *result,
                                                     const gchar *source, gboolean is_truth)
{
  g_return_val_if_fail(GST_IS_BUFFER(buffer) && gst_buffer_is_writable(buffer), NULL);
  g_return_val_if_fail(result && source, NULL);

  GstCylinderTagMeta *meta =
      (GstCylinderTagMeta *)gst_buffer_add_meta(buffer, gst_cylinder_tag_meta_get_info(), NULL);
  meta->result = ctag_result_ref(result);
  meta->source = g_strdup(source);
  meta->is_truth = is_truth;
  const GstVideoCropMeta *crop = gst_buffer_get_video_crop_meta(buffer);
  if (crop) {
    meta->crop_x = crop->x;
    meta->crop_y = crop->y;
  }
  meta_add_escort(buffer, meta);
  return meta;
}

static GstCylinderTagMeta *next_meta(GstBuffer *buffer, gpointer *state)
{
  GstCylinderTagMeta *meta;
  do
    meta = (GstCylinderTagMeta *)gst_buffer_iterate_meta_filtered(buffer, state,
                                                                  GST_CYLINDER_TAG_META_API_TYPE);
  while (meta && !meta_describes_picture(meta, buffer));
  return meta;
}

static GstCylinderTagMeta *last_meta(GstBuffer *buffer, const gchar *source, gboolean truth_only)
{
  g_return_val_if_fail(GST_IS_BUFFER(buffer), NULL);

  GstCylinderTagMeta *last = NULL, *meta;
  gpointer state = NULL;
  while ((meta = next_meta(buffer, &state)))
    if ((!source || g_str_equal(meta->source, source)) && (!truth_only || meta->is_truth))
      last = meta;
  return last;
}

/**
 * gst_buffer_get_cylinder_tag_meta:
 * @buffer: a buffer
 *
 * Finds the meta attached last: the nearest detector's or, with no detector, the test source's.
 * Unlike gst_buffer_get_meta(), the functions here pass over a meta that a later
 * #GstVideoCropMeta has made wrong.
 *
 * Returns: (transfer none) (nullable): the meta, valid as long as @buffer
 */
GstCylinderTagMeta *gst_buffer_get_cylinder_tag_meta(GstBuffer *buffer)
{
  return last_meta(buffer, NULL, FALSE);
}

/**
 * gst_buffer_get_cylinder_tag_meta_from:
 * @buffer: a buffer
 * @source: an element's name
 *
 * Returns: (transfer none) (nullable): the meta that this element attached
 */
GstCylinderTagMeta *gst_buffer_get_cylinder_tag_meta_from(GstBuffer *buffer, const gchar *source)
{
  g_return_val_if_fail(source, NULL);
  return last_meta(buffer, source, FALSE);
}

/**
 * gst_buffer_get_cylinder_tag_truth:
 * @buffer: a buffer
 *
 * Returns: (transfer none) (nullable): the meta with the true tags of a rendered scene
 */
GstCylinderTagMeta *gst_buffer_get_cylinder_tag_truth(GstBuffer *buffer)
{
  return last_meta(buffer, NULL, TRUE);
}

/**
 * gst_buffer_get_nth_cylinder_tag_meta:
 * @buffer: a buffer
 * @index: from 0, in the order of attachment
 *
 * Returns: (transfer none) (nullable): the meta, or %NULL past the last
 */
GstCylinderTagMeta *gst_buffer_get_nth_cylinder_tag_meta(GstBuffer *buffer, guint index)
{
  g_return_val_if_fail(GST_IS_BUFFER(buffer), NULL);

  gpointer state = NULL;
  GstCylinderTagMeta *meta = next_meta(buffer, &state);
  for (guint i = 0; meta && i < index; i++)
    meta = next_meta(buffer, &state);
  return meta;
}
