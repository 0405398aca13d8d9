#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>

/* Pixels of border up to which a scaled picture counts as filling its frame: sizes are whole
 * numbers, so a scaler that keeps the shape can be this far out. */
#define MAX_BORDER 1.0

/* An element that crops by metadata leaves ours on the buffer, describing the former picture. */
static gboolean describes_picture(const GstCylinderTagMeta *meta, GstBuffer *buffer)
{
  const GstVideoCropMeta *crop = gst_buffer_get_video_crop_meta(buffer);
  if (!crop)
    return TRUE;
  guint width, height;
  ctag_result_get_size(meta->result, &width, &height);
  return crop->x == meta->crop_x && crop->y == meta->crop_y && crop->width == width &&
         crop->height == height;
}

static gdouble shown_width(const GstVideoInfo *info)
{
  return (gdouble)info->width * info->par_n / info->par_d;
}

/* A scaler that changes the displayed shape may add borders, and does not say whether it did. */
static gboolean keeps_shape(const GstVideoMetaTransform *scale)
{
  const GstVideoInfo *from = scale->in_info, *to = scale->out_info;
  gdouble ratio = (shown_width(from) / from->height) / (shown_width(to) / to->height);
  gdouble border = ratio > 1 ? to->height * (1 - 1 / ratio) : to->width * (1 - ratio);
  return border <= MAX_BORDER;
}

static gboolean remove_region(GstBuffer *buffer, GstMeta **meta, gpointer unused)
{
  if ((*meta)->info->api == GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE &&
      ((GstVideoRegionOfInterestMeta *)*meta)->roi_type ==
          g_quark_from_static_string(GST_CYLINDER_TAG_ROI_TYPE))
    *meta = NULL;
  return TRUE;
}

static gboolean add_copy(GstBuffer *buffer, const GstCylinderTagMeta *meta, CtagResult *result,
                         guint crop_x, guint crop_y)
{
  GstCylinderTagMeta *copy =
      gst_buffer_add_cylinder_tag_meta(buffer, result, meta->source, meta->is_truth);
  if (!copy)
    return FALSE;
  copy->crop_x = crop_x;
  copy->crop_y = crop_y;
  copy->frame_count = meta->frame_count;
  return TRUE;
}

static gboolean add_scaled(GstBuffer *buffer, const GstCylinderTagMeta *meta,
                           const GstVideoMetaTransform *scale)
{
  guint width, height;
  ctag_result_get_size(meta->result, &width, &height);
  if ((gint)width != scale->in_info->width || (gint)height != scale->in_info->height ||
      !keeps_shape(scale)) {
    /* The regions precede this meta, so they have just been scaled, wrongly. */
    gst_buffer_foreach_meta(buffer, remove_region, NULL);
    return FALSE;
  }
  guint new_width = scale->out_info->width, new_height = scale->out_info->height;
  g_autoptr(CtagResult) result = new_width == width && new_height == height
                                     ? ctag_result_ref(meta->result)
                                     : ctag_result_new_scaled(meta->result, new_width, new_height);
  return add_copy(buffer, meta, result, meta->crop_x * new_width / width,
                  meta->crop_y * new_height / height);
}

static gboolean transform_meta(GstBuffer *to, GstMeta *base, GstBuffer *from, GQuark type,
                               gpointer data)
{
  const GstCylinderTagMeta *meta = (GstCylinderTagMeta *)base;
  if (!describes_picture(meta, from))
    return FALSE;
  if (GST_META_TRANSFORM_IS_COPY(type))
    return add_copy(to, meta, meta->result, meta->crop_x, meta->crop_y);
  return GST_VIDEO_META_TRANSFORM_IS_SCALE(type) && add_scaled(to, meta, data);
}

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

/**
 * gst_cylinder_tag_meta_get_info:
 *
 * Returns: (transfer none): the #GstMetaInfo of #GstCylinderTagMeta
 */
const GstMetaInfo *gst_cylinder_tag_meta_get_info(void)
{
  static gsize info;
  if (g_once_init_enter(&info))
    g_once_init_leave(&info, (gsize)gst_meta_register(
                                 GST_CYLINDER_TAG_META_API_TYPE, "GstCylinderTagMeta",
                                 sizeof(GstCylinderTagMeta), init_meta, free_meta, transform_meta));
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
  return meta;
}

static GstCylinderTagMeta *next_meta(GstBuffer *buffer, gpointer *state)
{
  GstCylinderTagMeta *meta;
  do
    meta = (GstCylinderTagMeta *)gst_buffer_iterate_meta_filtered(buffer, state,
                                                                  GST_CYLINDER_TAG_META_API_TYPE);
  while (meta && !describes_picture(meta, buffer));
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
