/* The visible picture of a video buffer, in the pixel formats that the elements take. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/video/video.h>

#define PICTURE_FORMATS                                                                            \
  "{ I420, YV12, NV12, NV21, NV16, NV24, Y41B, Y42B, Y444, YUY2, UYVY, YVYU, AYUV, "               \
  "RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR, RGB, BGR, GRAY8, GRAY16_LE, GRAY16_BE, "        \
  "I420_10LE, I420_10BE, P010_10LE, P010_10BE, I422_10LE, Y444_10LE }"

typedef struct {
  GstVideoFrame frame;
  GstVideoRectangle visible; /* the crop rectangle, or all of the frame */
} Picture;

/* Whether the buffer only stands for elapsed time. A gap buffer with pixels is a picture like any
 * other: videorate marks its repeated frames so. */
gboolean picture_is_absent(GstBuffer *buffer);

/* Nanoseconds, or -1 when the buffer has none. */
static inline gint64 picture_get_timestamp(GstBuffer *buffer)
{
  return GST_BUFFER_PTS(buffer) <= G_MAXINT64 ? (gint64)GST_BUFFER_PTS(buffer) : -1;
}

gboolean picture_map(Picture *picture, const GstVideoInfo *info, GstBuffer *buffer,
                     GstMapFlags flags, GError **error);
void picture_unmap(Picture *picture);

/* A view of the visible pixels, valid while the picture is mapped. */
CtagImage picture_get_image(const Picture *picture);

/* Bytes from the start of its plane to a component's first sample. GStreamer 1.22 counts that of
 * P010's V in samples instead. */
static inline guint component_offset(const GstVideoFormatInfo *format, guint component)
{
  guint offset = format->poffset[component];
  return format->depth[component] > 8 ? GST_ROUND_UP_2(offset) : offset;
}

static inline gdouble pixel_aspect_ratio(const GstVideoInfo *info)
{
  return info->par_n > 0 && info->par_d > 0 ? (gdouble)info->par_n / info->par_d : 1;
}
