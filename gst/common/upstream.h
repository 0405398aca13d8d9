/* The elements that raw video has passed on its way to a pad. */
#pragma once

#include <gst/video/video.h>

typedef struct {
  GstElement *element;
  GstVideoInfo in, out;
} UpstreamFilter;

/* An array of UpstreamFilter, the nearest first. It ends where the video was made, decoded or
 * mixed. */
GArray *upstream_list_filters(GstPad *sink);

gboolean upstream_filter_is(const UpstreamFilter *filter, const gchar *factory);
/* Whether it is set to turn or flip the picture, or to do as the video's tags say. */
gboolean upstream_filter_turns(const UpstreamFilter *filter);
