/* Alpha blending that touches only the pixels drawn. GStreamer's own blender unpacks and repacks
 * whole rows of the frame, so its cost grows with the frame. */
#pragma once

#include <gst/video/video.h>

/* `pixels` is premultiplied ARGB with no padding, and `place` lies inside the frame. */
void blend_patch(GstVideoFrame *frame, const guint32 *pixels, GstVideoRectangle place);
