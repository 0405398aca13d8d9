/* What becomes of a GstCylinderTagMeta when its buffer is copied, scaled or otherwise remade. */
#pragma once

#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>

/* GStreamer 1.28's GstVideoMetaTransformMatrix, under a name that older headers allow: a build may
 * run with a newer GStreamer than it was compiled against. */
#define MATRIX_TRANSFORM "gst-video-matrix"
typedef struct {
  const GstVideoInfo *in_info;
  GstVideoRectangle in_rectangle;
  const GstVideoInfo *out_info;
  GstVideoRectangle out_rectangle;
  gfloat matrix[3][3]; /* from the one rectangle to the other, each with its corner as the origin */
} MatrixTransform;

/* An element that crops by metadata leaves ours on the buffer, describing the former picture. */
gboolean meta_describes_picture(const GstCylinderTagMeta *meta, GstBuffer *buffer);

/* Lets a meta that has just been added through glupload and glcolorconvert. */
void meta_add_escort(GstBuffer *buffer, GstCylinderTagMeta *meta);

/* A GstMetaTransformFunction. */
gboolean meta_transform(GstBuffer *to, GstMeta *base, GstBuffer *from, GQuark type, gpointer data);
