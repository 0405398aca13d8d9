#include "gst/common/composition.h"

#include "gst/common/blend.h"
#include "gst/common/picture.h"

static void add_patch(cairo_surface_t *surface, gint x, gint y, gpointer user_data)
{
  GstVideoOverlayComposition **composition = user_data;
  gint width = cairo_image_surface_get_width(surface);
  gint height = cairo_image_surface_get_height(surface);
  gsize size = (gsize)cairo_image_surface_get_stride(surface) * height;
  g_autoptr(GstBuffer) pixels = gst_buffer_new_wrapped_full(
      0, cairo_image_surface_get_data(surface), size, 0, size, cairo_surface_reference(surface),
      (GDestroyNotify)cairo_surface_destroy);
  gst_buffer_add_video_meta(pixels, GST_VIDEO_FRAME_FLAG_NONE,
                            GST_VIDEO_OVERLAY_COMPOSITION_FORMAT_RGB, width, height);
  g_autoptr(GstVideoOverlayRectangle) rectangle = gst_video_overlay_rectangle_new_raw(
      pixels, x, y, width, height, GST_VIDEO_OVERLAY_FORMAT_FLAG_PREMULTIPLIED_ALPHA);
  if (*composition)
    gst_video_overlay_composition_add_rectangle(*composition, rectangle);
  else
    *composition = gst_video_overlay_composition_new(rectangle);
}

void composition_draw(GstVideoOverlayComposition **composition, const CtagResult *result,
                      const CtagOverlayStyle *style, const CtagTrails *trails,
                      const GstVideoInfo *info)
{
  composition_draw_among(composition, result, style, trails, info, NULL);
}

void composition_draw_among(GstVideoOverlayComposition **composition, const CtagResult *result,
                            const CtagOverlayStyle *style, const CtagTrails *trails,
                            const GstVideoInfo *info, GArray *labels)
{
  CtagOverlayVideo video = {pixel_aspect_ratio(info), GST_VIDEO_INFO_IS_GRAY(info), labels};
  ctag_overlay_draw(result, style, trails, video, add_patch, composition);
}

static void blend_rectangle(Picture *picture, GstVideoOverlayRectangle *rectangle)
{
  gint x, y;
  guint width, height;
  gst_video_overlay_rectangle_get_render_rectangle(rectangle, &x, &y, &width, &height);
  GstBuffer *pixels = gst_video_overlay_rectangle_get_pixels_unscaled_raw(
      rectangle, GST_VIDEO_OVERLAY_FORMAT_FLAG_PREMULTIPLIED_ALPHA);
  const GstVideoRectangle *visible = &picture->visible;
  GstMapInfo map;
  if (x + (gint)width > visible->w || y + (gint)height > visible->h ||
      !gst_buffer_map(pixels, &map, GST_MAP_READ))
    return;
  blend_patch(&picture->frame, (const guint32 *)map.data,
              (GstVideoRectangle){visible->x + x, visible->y + y, width, height});
  gst_buffer_unmap(pixels, &map);
}

gboolean composition_blend(GstVideoOverlayComposition *composition, const GstVideoInfo *info,
                           GstBuffer *buffer, GError **error)
{
  Picture picture;
  if (!picture_map(&picture, info, buffer, GST_MAP_READWRITE, error))
    return FALSE;
  for (guint i = 0; i < gst_video_overlay_composition_n_rectangles(composition); i++)
    blend_rectangle(&picture, gst_video_overlay_composition_get_rectangle(composition, i));
  picture_unmap(&picture);
  return TRUE;
}
