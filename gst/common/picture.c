#include "gst/common/picture.h"

#include "gst/common/memory.h"

gboolean picture_is_absent(GstBuffer *buffer)
{
  return GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_GAP) && gst_buffer_get_size(buffer) == 0;
}

/* gst_video_frame_map() answers a mismatch with a critical, and trusts a meta's strides. */
static gboolean holds_frame(GstBuffer *buffer, const GstVideoInfo *info)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);
  gsize size = gst_buffer_get_size(buffer);
  if (!meta)
    return size >= info->size;
  const GstVideoFormatInfo *format = info->finfo;
  if (meta->format != format->format || (gint)meta->width < info->width ||
      (gint)meta->height < info->height || meta->n_planes != format->n_planes)
    return FALSE;
  for (guint c = 0; c < format->n_components; c++) {
    gint64 columns = GST_VIDEO_FORMAT_INFO_SCALE_WIDTH(format, c, meta->width);
    gint64 rows = GST_VIDEO_FORMAT_INFO_SCALE_HEIGHT(format, c, meta->height);
    gint64 first_row = (gint64)meta->offset[format->plane[c]] + component_offset(format, c);
    gint64 last_row = first_row + (rows - 1) * meta->stride[format->plane[c]];
    gint64 row_bytes = (columns - 1) * format->pixel_stride[c] + (format->depth[c] > 8 ? 2 : 1);
    if (MIN(first_row, last_row) < 0 || MAX(first_row, last_row) + row_bytes > (gint64)size)
      return FALSE;
  }
  return TRUE;
}

static gboolean find_visible(GstBuffer *buffer, const GstVideoInfo *info,
                             GstVideoRectangle *visible, GError **error)
{
  const GstVideoCropMeta *crop = gst_buffer_get_video_crop_meta(buffer);
  if (!crop) {
    *visible = (GstVideoRectangle){0, 0, info->width, info->height};
    return TRUE;
  }
  const GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);
  guint width = meta ? meta->width : (guint)info->width;
  guint height = meta ? meta->height : (guint)info->height;
  if (crop->width == 0 || crop->height == 0 || (guint64)crop->x + crop->width > width ||
      (guint64)crop->y + crop->height > height) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "The crop rectangle, %ux%u at %u,%u, is not inside the %ux%u frame", crop->width,
                crop->height, crop->x, crop->y, width, height);
    return FALSE;
  }
  *visible = (GstVideoRectangle){crop->x, crop->y, crop->width, crop->height};
  return TRUE;
}

/* GStreamer maps a frame only if its meta names the pixel format, which a DMABuf's need not. */
static gboolean map_frame(GstVideoFrame *frame, const GstVideoInfo *info, GstBuffer *buffer,
                          GstMapFlags flags)
{
  GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);
  GstVideoFormat named = meta ? meta->format : GST_VIDEO_FORMAT_UNKNOWN;
  gboolean renames = meta && memory_format_is_opaque(named) && gst_buffer_is_writable(buffer);
  if (renames)
    meta->format = GST_VIDEO_INFO_FORMAT(info);
  gboolean mapped =
      holds_frame(buffer, info) &&
      gst_video_frame_map(frame, info, buffer, flags | GST_VIDEO_FRAME_MAP_FLAG_NO_REF);
  if (renames)
    meta->format = named;
  return mapped;
}

gboolean picture_map(Picture *picture, const GstVideoInfo *info, GstBuffer *buffer,
                     GstMapFlags flags, GError **error)
{
  if (!find_visible(buffer, info, &picture->visible, error))
    return FALSE;
  if (flags & GST_MAP_WRITE && memory_is_shared_dmabuf(buffer)) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "Cannot draw on a DMABuf that another element still uses: ask for system memory, "
                "or put cylindertagoverlay before a sink that composes, such as glimagesink");
    return FALSE;
  }
  if (map_frame(&picture->frame, info, buffer, flags))
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "A buffer of %" G_GSIZE_FORMAT " bytes cannot be mapped as a %dx%d %s frame",
              gst_buffer_get_size(buffer), info->width, info->height, GST_VIDEO_INFO_NAME(info));
  return FALSE;
}

void picture_unmap(Picture *picture)
{
  gst_video_frame_unmap(&picture->frame);
}

static CtagPixelFormat pixel_format(const GstVideoFormatInfo *format)
{
  if (GST_VIDEO_FORMAT_INFO_IS_RGB(format))
    return format->poffset[GST_VIDEO_COMP_R] < format->poffset[GST_VIDEO_COMP_B] ? CTAG_PIXEL_RGB
                                                                                 : CTAG_PIXEL_BGR;
  if (format->depth[0] <= 8)
    return CTAG_PIXEL_GRAY8;
  return GST_VIDEO_FORMAT_INFO_IS_LE(format) ? CTAG_PIXEL_GRAY16_LE : CTAG_PIXEL_GRAY16_BE;
}

CtagImage picture_get_image(const Picture *picture)
{
  const GstVideoFrame *frame = &picture->frame;
  CtagPixelFormat format = pixel_format(frame->info.finfo);
  guint first = format == CTAG_PIXEL_BGR ? GST_VIDEO_COMP_B : 0;
  gssize stride = GST_VIDEO_FRAME_COMP_STRIDE(frame, first);
  gssize pixel_stride = GST_VIDEO_FRAME_COMP_PSTRIDE(frame, first);
  return (CtagImage){
      .data = GST_VIDEO_FRAME_COMP_DATA(frame, first) + picture->visible.y * stride +
              picture->visible.x * pixel_stride,
      .width = picture->visible.w,
      .height = picture->visible.h,
      .stride = stride,
      .pixel_stride = pixel_stride,
      .format = format,
  };
}
