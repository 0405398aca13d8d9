/* The tags of a video frame, as metadata on its buffer. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

G_BEGIN_DECLS

/* The type of the GstVideoRegionOfInterestMeta that a detector adds for each tag. */
#define GST_CYLINDER_TAG_ROI_TYPE "cylindertag"

/**
 * GstCylinderTagMeta:
 * @meta: the parent
 * @result: the tags, in the coordinates of the visible picture; shared, so never changed
 * @source: the name of the element that attached this
 * @is_truth: %TRUE for the known tags of a rendered scene, %FALSE for measured ones
 *
 * A buffer has one of these from each detector that examined it.
 */
typedef struct {
  GstMeta meta;
  CtagResult *result;
  gchar *source;
  gboolean is_truth;
  /*< private >*/
  guint crop_x;
  guint crop_y;
  gsize frame_count; /* the detector's number for the frame, plus 1; 0 when there is none */
  gpointer _reserved[GST_PADDING - 1];
} GstCylinderTagMeta;

#define GST_CYLINDER_TAG_META_API_TYPE (gst_cylinder_tag_meta_api_get_type())
CTAG_API GType gst_cylinder_tag_meta_api_get_type(void);
CTAG_API const GstMetaInfo *gst_cylinder_tag_meta_get_info(void);

CTAG_API GstCylinderTagMeta *gst_buffer_add_cylinder_tag_meta(GstBuffer *buffer, CtagResult *result,
                                                              const gchar *source,
                                                              gboolean is_truth);

CTAG_API GstCylinderTagMeta *gst_buffer_get_cylinder_tag_meta(GstBuffer *buffer);
CTAG_API GstCylinderTagMeta *gst_buffer_get_cylinder_tag_meta_from(GstBuffer *buffer,
                                                                   const gchar *source);
CTAG_API GstCylinderTagMeta *gst_buffer_get_cylinder_tag_truth(GstBuffer *buffer);
CTAG_API GstCylinderTagMeta *gst_buffer_get_nth_cylinder_tag_meta(GstBuffer *buffer, guint index);

G_END_DECLS
