#include "transform.h"

#include <math.h>

#if GST_CHECK_VERSION(1, 28, 0)
G_STATIC_ASSERT(offsetof(MatrixTransform, out_rectangle) ==
                offsetof(GstVideoMetaTransformMatrix, out_rectangle));
G_STATIC_ASSERT(offsetof(MatrixTransform, matrix) == offsetof(GstVideoMetaTransformMatrix, matrix));
#endif

/* Pixels of border up to which a scaled picture counts as filling its frame: sizes are whole
 * numbers, so a scaler that keeps the shape can be this far out. */
#define MAX_BORDER 1.0

/* An element may offer one meta to one new buffer twice: 1.20's videoscale scales it and then
 * copies it unscaled, and 1.28's scalers follow a matrix that was refused with a plain scale. This
 * note on the new buffer makes the first answer stand. It is never copied. */
typedef struct {
  GstMeta meta;
  guint64 answered; /* the sequence number of the meta */
} AnswerMeta;

static gboolean init_answer(GstMeta *meta, gpointer params, GstBuffer *buffer)
{
  ((AnswerMeta *)meta)->answered = gst_meta_get_seqnum(params);
  return TRUE;
}

static const GstMetaInfo *answer_info(void)
{
  /* With this tag, elements leave a meta behind without asking it. */
  static const gchar *tags[] = {GST_META_TAG_MEMORY_STR, NULL};
  static gsize info;
  if (g_once_init_enter(&info))
    g_once_init_leave(&info,
                      (gsize)gst_meta_register(
                          gst_meta_api_type_register("GstCylinderTagAnswerMetaAPI", tags),
                          "GstCylinderTagAnswerMeta", sizeof(AnswerMeta), init_answer, NULL, NULL));
  return (const GstMetaInfo *)info;
}

static gboolean is_answered(GstBuffer *to, const GstMeta *meta)
{
  gpointer state = NULL;
  for (GstMeta *note; (note = gst_buffer_iterate_meta_filtered(to, &state, answer_info()->api));)
    if (((AnswerMeta *)note)->answered == gst_meta_get_seqnum(meta))
      return TRUE;
  return FALSE;
}

gboolean meta_describes_picture(const GstCylinderTagMeta *meta, GstBuffer *buffer)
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

/* Whether the matrix only stretches the whole picture over the whole new frame. */
static gboolean fills_frame(const MatrixTransform *change, const GstCylinderTagMeta *meta)
{
  const GstVideoRectangle *in = &change->in_rectangle, *out = &change->out_rectangle;
  const gfloat(*m)[3] = change->matrix;
  gboolean starts_at_corner =
      (in->x == 0 && in->y == 0) || (in->x == (gint)meta->crop_x && in->y == (gint)meta->crop_y);
  gdouble width = change->out_info->width, height = change->out_info->height;
  return starts_at_corner && m[0][1] == 0 && m[1][0] == 0 && m[2][0] == 0 && m[2][1] == 0 &&
         m[2][2] == 1 && fabs(out->x + (gdouble)m[0][2]) <= MAX_BORDER &&
         fabs(out->y + (gdouble)m[1][2]) <= MAX_BORDER &&
         fabs((gdouble)m[0][0] * in->w - width) <= MAX_BORDER &&
         fabs((gdouble)m[1][1] * in->h - height) <= MAX_BORDER;
}

/* The detector that a region of ours names; "" when it has lost its parameters. NULL for any other
 * meta. */
static const gchar *source_of_region(GstMeta *meta)
{
  GstVideoRegionOfInterestMeta *region = (GstVideoRegionOfInterestMeta *)meta;
  if (meta->info->api != GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE ||
      region->roi_type != g_quark_from_static_string(GST_CYLINDER_TAG_ROI_TYPE))
    return NULL;
  const GstStructure *parameters =
      gst_video_region_of_interest_meta_get_param(region, "cylindertag");
  const gchar *source = parameters ? gst_structure_get_string(parameters, "source") : NULL;
  return source ? source : "";
}

static gboolean remove_region(GstBuffer *buffer, GstMeta **meta, gpointer source)
{
  const gchar *named = source_of_region(*meta);
  if (named && (!*named || g_str_equal(named, source)))
    *meta = NULL;
  return TRUE;
}

static void add_scaled_regions(GstBuffer *to, GstBuffer *from, const gchar *source, gdouble across,
                               gdouble down)
{
  gpointer state = NULL;
  for (GstMeta *meta; (meta = gst_buffer_iterate_meta(from, &state));) {
    if (g_strcmp0(source_of_region(meta), source) != 0)
      continue;
    const GstVideoRegionOfInterestMeta *old = (GstVideoRegionOfInterestMeta *)meta;
    guint x = (guint)(old->x * across), y = (guint)(old->y * down);
    GstVideoRegionOfInterestMeta *region = gst_buffer_add_video_region_of_interest_meta_id(
        to, old->roi_type, x, y, MAX(1, lround((old->x + old->w) * across) - x),
        MAX(1, lround((old->y + old->h) * down) - y));
    region->id = old->id;
    region->parent_id = old->parent_id;
    for (const GList *item = old->params; item; item = item->next)
      gst_video_region_of_interest_meta_add_param(region, gst_structure_copy(item->data));
  }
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

/* `size` is the new frame's, or NULL when the tags cannot follow the change. */
static gboolean add_scaled(GstBuffer *to, const GstCylinderTagMeta *meta, GstBuffer *from,
                           const GstVideoInfo *size)
{
  gst_buffer_add_meta(to, answer_info(), (gpointer)meta);
  /* The regions precede this meta, so they have just come over: without their parameters, twice, or
   * wrongly. They are made afresh. */
  gst_buffer_foreach_meta(to, remove_region, meta->source);
  if (!size)
    return FALSE;
  guint width, height, new_width = size->width, new_height = size->height;
  ctag_result_get_size(meta->result, &width, &height);
  add_scaled_regions(to, from, meta->source, (gdouble)new_width / width,
                     (gdouble)new_height / height);
  g_autoptr(CtagResult) result = new_width == width && new_height == height
                                     ? ctag_result_ref(meta->result)
                                     : ctag_result_new_scaled(meta->result, new_width, new_height);
  return add_copy(to, meta, result, meta->crop_x * new_width / width,
                  meta->crop_y * new_height / height);
}

static gboolean has_size(const GstCylinderTagMeta *meta, gint width, gint height)
{
  guint own_width, own_height;
  ctag_result_get_size(meta->result, &own_width, &own_height);
  return (gint)own_width == width && (gint)own_height == height;
}

static gboolean has_copy(GstBuffer *buffer, const GstCylinderTagMeta *meta)
{
  gpointer state = NULL;
  for (GstMeta *base;
       (base = gst_buffer_iterate_meta_filtered(buffer, &state, meta->meta.info->api));) {
    const GstCylinderTagMeta *other = (GstCylinderTagMeta *)base;
    if (other->result == meta->result && g_str_equal(other->source, meta->source))
      return TRUE;
  }
  return FALSE;
}

static void renew_regions(GstBuffer *to, GstBuffer *from, const GstCylinderTagMeta *meta)
{
  gst_buffer_foreach_meta(to, remove_region, meta->source);
  add_scaled_regions(to, from, meta->source, 1, 1);
}

/* GstAnalytics' meta prints a warning if it is copied to a buffer that has it already. */
static void make_way_for_analytics(GstBuffer *to, GstBuffer *from, const GstMeta *ours)
{
  GType api = g_type_from_name("GstAnalyticsRelationMetaAPI");
  GstMeta *original = api ? gst_buffer_get_meta(from, api) : NULL;
  GstMeta *copy = original ? gst_buffer_get_meta(to, api) : NULL;
  if (copy && gst_meta_compare_seqnum(original, ours) > 0)
    gst_buffer_remove_meta(to, copy);
}

/* Older GL elements pass on only the metas that have no tags, which every element does, whether it
 * moves the pixels or not. So ours keeps its tags, and is followed by this one with none, which
 * fetches it when the new buffer turns out to be the same picture as a texture. */
typedef struct {
  GstMeta meta;
  guint64 escorted; /* the sequence number of the meta */
} EscortMeta;

static gboolean init_escort(GstMeta *meta, gpointer params, GstBuffer *buffer)
{
  ((EscortMeta *)meta)->escorted = gst_meta_get_seqnum(params);
  return TRUE;
}

/* By the allocator's type, so that the GL library need not be installed. */
static gboolean is_texture(GstBuffer *buffer)
{
  GstAllocator *allocator =
      gst_buffer_n_memory(buffer) ? gst_buffer_peek_memory(buffer, 0)->allocator : NULL;
  GType gl = g_type_from_name("GstGLMemoryAllocator");
  return allocator && gl && g_type_is_a(G_OBJECT_TYPE(allocator), gl);
}

/* Whether glupload or glcolorconvert made the buffer. A filter that turns the picture may write to
 * a texture too, but takes it from a pool, and a GL filter keeps the format. */
static gboolean is_same_picture_in_gl(GstBuffer *to, GstBuffer *from)
{
  if (!is_texture(to))
    return FALSE;
  if (!is_texture(from))
    return !to->pool;
  const GstVideoMeta *old = gst_buffer_get_video_meta(from), *new = gst_buffer_get_video_meta(to);
  return old && new && old->format != new->format && old->width == new->width &&
         old->height == new->height;
}

static gboolean transform_escort(GstBuffer *to, GstMeta *escort, GstBuffer *from, GQuark type,
                                 gpointer data)
{
  /* A crop is left behind as well, and then the tags would be out of place. */
  if (!GST_META_TRANSFORM_IS_COPY(type) || to == from || gst_buffer_get_video_crop_meta(from) ||
      !is_same_picture_in_gl(to, from))
    return TRUE;
  GstCylinderTagMeta *meta;
  for (guint i = 0; (meta = gst_buffer_get_nth_cylinder_tag_meta(from, i)); i++) {
    if (gst_meta_get_seqnum(&meta->meta) != ((EscortMeta *)escort)->escorted ||
        has_copy(to, meta) || is_answered(to, &meta->meta))
      continue;
    renew_regions(to, from, meta);
    add_copy(to, meta, meta->result, meta->crop_x, meta->crop_y);
  }
  return TRUE;
}

void meta_add_escort(GstBuffer *buffer, GstCylinderTagMeta *meta)
{
  static const gchar *no_tags[] = {NULL};
  static gsize info;
  if (g_once_init_enter(&info))
    g_once_init_leave(&info, (gsize)gst_meta_register(
                                 gst_meta_api_type_register("GstCylinderTagEscortMetaAPI", no_tags),
                                 "GstCylinderTagEscortMeta", sizeof(EscortMeta), init_escort, NULL,
                                 transform_escort));
  gst_buffer_add_meta(buffer, (const GstMetaInfo *)info, meta);
}

gboolean meta_transform(GstBuffer *to, GstMeta *base, GstBuffer *from, GQuark type, gpointer data)
{
  const GstCylinderTagMeta *meta = (GstCylinderTagMeta *)base;
  if (!meta_describes_picture(meta, from) || is_answered(to, base))
    return FALSE;
  if (GST_META_TRANSFORM_IS_COPY(type) && !has_copy(to, meta))
    return add_copy(to, meta, meta->result, meta->crop_x, meta->crop_y);
  /* Regions could not be added to a buffer while its own are being read. */
  if (to == from)
    return FALSE;
  /* 1.26's glcolorconvert copies everything twice. */
  if (GST_META_TRANSFORM_IS_COPY(type)) {
    renew_regions(to, from, meta);
    make_way_for_analytics(to, from, base);
    return TRUE;
  }
  if (GST_VIDEO_META_TRANSFORM_IS_SCALE(type)) {
    const GstVideoMetaTransform *scale = data;
    gboolean follows =
        has_size(meta, scale->in_info->width, scale->in_info->height) && keeps_shape(scale);
    return add_scaled(to, meta, from, follows ? scale->out_info : NULL);
  }
  if (type != g_quark_from_static_string(MATRIX_TRANSFORM))
    return FALSE;
  const MatrixTransform *change = data;
  gboolean follows =
      has_size(meta, change->in_rectangle.w, change->in_rectangle.h) && fills_frame(change, meta);
  return add_scaled(to, meta, from, follows ? change->out_info : NULL);
}
