/* Tags as GstAnalytics detections, where that library was there to build with. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/video/video.h>

/* Adds a detection to a writable buffer, related to a track whose ID is the tag's. */
void analytics_add_tag(GstBuffer *buffer, const CtagTag *tag, GstVideoRectangle box);
