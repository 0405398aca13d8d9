#include "gst/common/analytics.h"

#include <gst/cylindertag/gstcylindertagmeta.h>

#ifdef HAVE_ANALYTICS
#include <gst/analytics/analytics.h>
#endif

void analytics_add_tag(GstBuffer *buffer, const CtagTag *tag, GstVideoRectangle box)
{
#ifdef HAVE_ANALYTICS
  GstAnalyticsRelationMeta *meta = gst_buffer_get_analytics_relation_meta(buffer);
  if (!meta)
    meta = gst_buffer_add_analytics_relation_meta(buffer);
  GQuark type = g_quark_from_static_string(GST_CYLINDER_TAG_ROI_TYPE);
  GstAnalyticsODMtd detection;
  GstAnalyticsTrackingMtd track;
  if (!gst_analytics_relation_meta_add_od_mtd(meta, type, box.x, box.y, box.w, box.h,
                                              (gfloat)tag->confidence, &detection) ||
      !gst_analytics_relation_meta_add_tracking_mtd(meta, tag->id, GST_CLOCK_TIME_NONE, &track))
    return;
  gst_analytics_tracking_mtd_update_last_seen(&track, GST_BUFFER_PTS(buffer));
  gst_analytics_relation_meta_set_relation(meta, GST_ANALYTICS_REL_TYPE_RELATE_TO, detection.id,
                                           track.id);
#endif
}
