/* Which part of the camera's frame the detector's picture is. A crop is no rescale: it keeps the
 * focal length and moves the principal point. */
#pragma once

#include "gst/common/picture.h"

typedef struct {
  gdouble pixel_aspect, whole_pixel_aspect;
  gint width, height;             /* of the picture */
  gint whole_width, whole_height; /* of the frame before any crop */
  GstVideoRectangle window;       /* what the picture shows of that frame */
  gboolean is_cropped;
  gboolean may_be_padding; /* the crop is what a decoder makes to drop the end of its last blocks */
  gboolean is_obscured;    /* the picture was turned or reshaped after the crop */
  gboolean is_queued;      /* a queue follows a cropping element, whose settings may be ahead */
} Framing;

/* Whether a videocrop or a videobox is upstream of the pad. */
gboolean framing_has_cropper(GstPad *sink);

/* From the buffer's crop metadata and, when `sink` is given, the elements upstream of it. */
Framing framing_find(GstPad *sink, const GstVideoInfo *info, GstBuffer *buffer,
                     const Picture *picture);

gboolean framing_equal(const Framing *a, const Framing *b);

/* Such as "the video is cropped to 640x480 at 100,50 of 1280x720". */
gchar *framing_describe(const Framing *framing);
