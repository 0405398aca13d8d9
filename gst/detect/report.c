#include "gst/detect/report.h"

#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>
#include <math.h>

#include "write/fields.h"

#include "gst/common/analytics.h"

/* The pixels that hold the tag's corners, within the frame. */
static GstVideoRectangle bounding_box(const CtagTag *tag, guint width, guint height)
{
  CtagPoint low = tag->center, high = tag->center;
  for (guint i = 0; i < tag->n_columns; i++) {
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++) {
      CtagPoint corner = tag->columns[i].corners[k];
      low = (CtagPoint){MIN(low.x, corner.x), MIN(low.y, corner.y)};
      high = (CtagPoint){MAX(high.x, corner.x), MAX(high.y, corner.y)};
    }
  }
  gint left = lround(CLAMP(low.x, 0, width - 1)), right = lround(CLAMP(high.x, 0, width - 1));
  gint top = lround(CLAMP(low.y, 0, height - 1)), bottom = lround(CLAMP(high.y, 0, height - 1));
  return (GstVideoRectangle){left, top, right - left + 1, bottom - top + 1};
}

void report_add_regions(GstBuffer *buffer, const CtagResult *result, const gchar *source)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    GstVideoRectangle box = bounding_box(tag, width, height);
    GstVideoRegionOfInterestMeta *region = gst_buffer_add_video_region_of_interest_meta(
        buffer, GST_CYLINDER_TAG_ROI_TYPE, box.x, box.y, box.w, box.h);
    region->id = (gint)tag->id;
    gst_video_region_of_interest_meta_add_param(
        region,
        gst_structure_new("cylindertag", "id", G_TYPE_UINT, tag->id, "confidence", G_TYPE_DOUBLE,
                          tag->confidence, "source", G_TYPE_STRING, source, NULL));
  }
}

void report_add_detections(GstBuffer *buffer, const CtagResult *result)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    analytics_add_tag(buffer, tag, bounding_box(tag, width, height));
  }
}

static void set_numbers(GstStructure *structure, const gchar *field, const gdouble *numbers,
                        guint n)
{
  GValue array = G_VALUE_INIT, number = G_VALUE_INIT;
  gst_value_array_init(&array, n);
  g_value_init(&number, G_TYPE_DOUBLE);
  for (guint i = 0; i < n; i++) {
    g_value_set_double(&number, numbers[i]);
    /* A double owns nothing, so a plain copy can be given away, which is the fast way in. */
    GValue item = number;
    gst_value_array_append_and_take_value(&array, &item);
  }
  gst_structure_take_value(structure, field, &array);
}

static GValue take_structure(GstStructure *structure)
{
  GValue value = G_VALUE_INIT;
  g_value_take_boxed(g_value_init(&value, GST_TYPE_STRUCTURE), structure);
  return value;
}

void report_append_structure(GValue *array, GstStructure *structure)
{
  GValue item = take_structure(structure);
  gst_value_array_append_and_take_value(array, &item);
}

static void set_ids(GstStructure *structure, const gchar *field, const guint *ids, guint n)
{
  GValue array = G_VALUE_INIT;
  gst_value_array_init(&array, n);
  for (guint i = 0; i < n; i++) {
    GValue id = G_VALUE_INIT;
    g_value_set_uint(g_value_init(&id, G_TYPE_UINT), ids[i]);
    gst_value_array_append_and_take_value(&array, &id);
  }
  gst_structure_take_value(structure, field, &array);
}

/* A relative pose has no misfit of its own, and no camera. */
static void set_pose(GstStructure *owner, const gchar *name, const CtagPose *pose)
{
  gboolean is_relative = !g_str_equal(name, "pose");
  GstStructure *structure = gst_structure_new_empty(name);
  set_numbers(structure, "rvec", pose->rvec, G_N_ELEMENTS(pose->rvec));
  set_numbers(structure, "tvec", pose->tvec, G_N_ELEMENTS(pose->tvec));
  set_numbers(structure, "quaternion", pose->quaternion, G_N_ELEMENTS(pose->quaternion));
  set_numbers(structure, "position", pose->position, G_N_ELEMENTS(pose->position));
  set_numbers(structure, "axis", pose->axis, G_N_ELEMENTS(pose->axis));
  if (!is_relative)
    gst_structure_set(structure, "rms", G_TYPE_DOUBLE, pose->rms, "calibrated", G_TYPE_BOOLEAN,
                      pose->calibrated, NULL);
  set_numbers(structure, "covariance", pose->covariance, G_N_ELEMENTS(pose->covariance));
  GValue value = take_structure(structure);
  gst_structure_take_value(owner, name, &value);
}

static void set_cameras(GstStructure *structure, const CtagResult *result, gsize cameras)
{
  guint numbers[CTAG_MAX_CAMERAS], n = ctag_list_cameras(cameras, numbers);
  if (ctag_result_is_fused(result))
    set_ids(structure, "cameras", numbers, n);
}

static GstStructure *describe_tag(const CtagResult *result, guint index)
{
  const CtagTag *tag = ctag_result_get_tag(result, index);
  GstStructure *structure = gst_structure_new("tag", "id", G_TYPE_UINT, tag->id, "confidence",
                                              G_TYPE_DOUBLE, tag->confidence, NULL);
  set_numbers(structure, "center", (gdouble[]){tag->center.x, tag->center.y}, 2);
  set_cameras(structure, result, tag->cameras);
  if (tag->has_pose)
    set_pose(structure, "pose", &tag->pose);
  const CtagPose *relative = ctag_result_get_relative(result, index);
  if (relative)
    set_pose(structure, "relative", relative);
  return structure;
}

static GstStructure *describe_body(const CtagResult *result, guint index)
{
  const CtagBody *body = ctag_result_get_body(result, index);
  GstStructure *structure = gst_structure_new_empty("body");
  set_ids(structure, "ids", body->ids, body->n_ids);
  set_ids(structure, "seen", body->seen, body->n_seen);
  set_ids(structure, "slipped", body->slipped, body->n_slipped);
  set_cameras(structure, result, body->cameras);
  if (body->has_pose)
    set_pose(structure, "pose", &body->pose);
  if (body->has_relative)
    set_pose(structure, "relative", &body->relative);
  return structure;
}

static void set_list(GstStructure *structure, const gchar *field, const CtagResult *result, guint n,
                     GstStructure *(*describe)(const CtagResult *result, guint index))
{
  GValue list = G_VALUE_INIT;
  gst_value_array_init(&list, n);
  for (guint i = 0; i < n; i++)
    report_append_structure(&list, describe(result, i));
  gst_structure_take_value(structure, field, &list);
}

GstStructure *report_new_structure(const CtagResult *result, guint64 frame, GstBuffer *buffer,
                                   const GstSegment *segment)
{
  GstClockTime timestamp = GST_BUFFER_PTS(buffer);
  GstClockTime stream_time = GST_CLOCK_TIME_NONE, running_time = GST_CLOCK_TIME_NONE;
  if (segment->format == GST_FORMAT_TIME) {
    stream_time = gst_segment_to_stream_time(segment, GST_FORMAT_TIME, timestamp);
    running_time = gst_segment_to_running_time(segment, GST_FORMAT_TIME, timestamp);
  }
  GstStructure *structure = gst_structure_new(
      "cylindertag", "frame", G_TYPE_UINT64, frame, "timestamp", G_TYPE_UINT64, timestamp,
      "stream-time", G_TYPE_UINT64, stream_time, "running-time", G_TYPE_UINT64, running_time,
      "duration", G_TYPE_UINT64, GST_BUFFER_DURATION(buffer), NULL);

  gint64 time = ctag_result_get_time(result);
  if (time >= 0)
    gst_structure_set(structure, "time", G_TYPE_DOUBLE, (gdouble)time / GST_SECOND, NULL);
  if (ctag_result_get_reference(result) >= 0)
    gst_structure_set(structure, "reference", G_TYPE_INT, ctag_result_get_reference(result), NULL);
  if (ctag_result_get_camera_pose(result))
    set_pose(structure, "camera", ctag_result_get_camera_pose(result));
  set_list(structure, "tags", result, ctag_result_get_n_tags(result), describe_tag);
  if (ctag_result_expects_bodies(result))
    set_list(structure, "bodies", result, ctag_result_get_n_bodies(result), describe_body);
  return structure;
}
