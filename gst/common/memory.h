/* Video that is not in system memory, and can be mapped all the same: GL textures and DMABufs. */
#pragma once

#include <gst/video/video.h>

/* Caps of system memory, followed by the same for each other kind. */
GstCaps *memory_caps_new(const gchar *system_caps);

/* Narrows the answer to a sink pad's caps query to system memory, if upstream can give that. A
 * decoder would otherwise choose its own memory, which may be tiled, or slow to read. Other queries
 * are left alone. */
void memory_prefer_system(GstPad *sink, GstQuery *answered);

/* gst_video_info_from_caps(), with the real pixel format in place of DMA_DRM. */
gboolean memory_info_from_caps(GstVideoInfo *info, const GstCaps *caps);

/* Whether this is DMA_DRM, which leaves the pixel format to the caps. */
gboolean memory_format_is_opaque(GstVideoFormat format);

/* Whether mapping the buffer for writing would swap a DMABuf for a copy in system memory. */
gboolean memory_is_shared_dmabuf(GstBuffer *buffer);
