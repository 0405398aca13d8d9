/* The overlay as a GstVideoOverlayComposition, and its way into the pixels. */
#pragma once

#include <gst/video/video.h>

#include "overlay/overlay.h"

/* Adds rectangles to a writable composition, which is created when the first is needed. */
void composition_draw(GstVideoOverlayComposition **composition, const CtagResult *result,
                      const CtagOverlayStyle *style, const CtagTrails *trails,
                      const GstVideoInfo *info);
/* The same for one of several results, which share `labels` from ctag_overlay_labels_new(). */
void composition_draw_among(GstVideoOverlayComposition **composition, const CtagResult *result,
                            const CtagOverlayStyle *style, const CtagTrails *trails,
                            const GstVideoInfo *info, GArray *labels);

/* Blends what composition_draw() made into a writable buffer's visible picture. */
gboolean composition_blend(GstVideoOverlayComposition *composition, const GstVideoInfo *info,
                           GstBuffer *buffer, GError **error);
