#include "write/decimal.h"
#include "write/fields.h"
#include "write/result.h"

static void append_point(GString *text, const gchar *before, CtagPoint point)
{
  g_string_append(text, before);
  ctag_append_fixed(text, point.x, PIXEL_DECIMALS);
  g_string_append(text, ", ");
  ctag_append_fixed(text, point.y, PIXEL_DECIMALS);
  g_string_append_c(text, ']');
}

/* A relative pose has no misfit of its own, and no camera. */
static void append_pose(GString *text, const CtagPose *pose, gboolean is_relative)
{
  if (!pose) {
    g_string_append(text, "null");
    return;
  }
  for (guint v = 0; v < CTAG_N_POSE_VECTORS; v++) {
    const CtagPoseVector *vector = &ctag_pose_vectors[v];
    g_string_append(text, v ? ", \"" : "{\"");
    g_string_append(text, vector->name);
    for (guint i = 0; i < vector->n; i++) {
      g_string_append(text, i ? ", " : "\": [");
      ctag_append_fixed(text, pose_vector(pose, vector)[i], vector->decimals);
    }
    g_string_append_c(text, ']');
  }
  if (!is_relative) {
    g_string_append(text, ", \"rms\": ");
    ctag_append_fixed(text, pose->rms, PIXEL_DECIMALS);
  }
  for (guint i = 0; i < G_N_ELEMENTS(pose->covariance); i++) {
    g_string_append(text, i ? ", " : ", \"covariance\": [");
    ctag_append_scientific(text, pose->covariance[i], COVARIANCE_DIGITS);
  }
  g_string_append_c(text, ']');
  if (!is_relative)
    g_string_append(text, pose->calibrated ? ", \"calibrated\": true" : ", \"calibrated\": false");
  g_string_append_c(text, '}');
}

/* Ends a tag or a body. */
static void append_poses(GString *text, const CtagResult *result, const CtagPose *pose,
                         const CtagPose *relative, gsize cameras)
{
  if (ctag_result_is_fused(result)) {
    ctag_append_cameras(g_string_append(text, ", \"cameras\": ["), cameras, ", ");
    g_string_append_c(text, ']');
  }
  g_string_append(text, ", \"pose\": ");
  append_pose(text, pose, FALSE);
  if (ctag_result_is_relative(result)) {
    g_string_append(text, ", \"relative\": ");
    append_pose(text, relative, TRUE);
  }
  g_string_append_c(text, '}');
}

static void append_tag(GString *text, const CtagResult *result, guint index)
{
  const CtagTag *tag = ctag_result_get_tag(result, index);
  g_string_append(text, "{\"id\": ");
  ctag_append_unsigned(text, tag->id);
  g_string_append(text, ", \"confidence\": ");
  ctag_append_fixed(text, tag->confidence, CONFIDENCE_DECIMALS);
  append_point(text, ", \"center\": [", tag->center);
  g_string_append(text, ", \"columns\": [");
  for (guint c = 0; c < tag->n_columns; c++) {
    g_string_append(text, c ? ", {\"index\": " : "{\"index\": ");
    ctag_append_unsigned(text, tag->columns[c].index);
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      append_point(text, k ? ", [" : ", \"corners\": [[", tag->columns[c].corners[k]);
    g_string_append(text, "]}");
  }
  g_string_append_c(text, ']');
  append_poses(text, result, ctag_finite_pose(tag->has_pose, &tag->pose),
               ctag_finite_pose(TRUE, ctag_result_get_relative(result, index)), tag->cameras);
}

static void append_body(GString *text, const CtagResult *result, const CtagBody *body)
{
  g_string_append(text, "{\"ids\": [");
  ctag_append_ids(text, body->ids, body->n_ids, ", ");
  g_string_append(text, "], \"seen\": [");
  ctag_append_ids(text, body->seen, body->n_seen, ", ");
  g_string_append(text, "], \"slipped\": [");
  ctag_append_ids(text, body->slipped, body->n_slipped, ", ");
  g_string_append_c(text, ']');
  append_poses(text, result, ctag_finite_pose(body->has_pose, &body->pose),
               ctag_finite_pose(body->has_relative, &body->relative), body->cameras);
}

static void append_string(GString *text, const gchar *bytes)
{
  g_autofree gchar *valid = g_utf8_make_valid(bytes, -1);
  g_string_append_c(text, '"');
  for (const gchar *p = valid; *p; p++) {
    if (*p == '"' || *p == '\\')
      g_string_append_c(text, '\\');
    if (g_ascii_iscntrl(*p))
      g_string_append_printf(text, "\\u%04x", *p);
    else
      g_string_append_c(text, *p);
  }
  g_string_append_c(text, '"');
}

void ctag_append_result_json(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  g_string_append(text, "{\"frame\": ");
  ctag_append_unsigned(text, frame->number);
  g_string_append(text, frame->pts < 0 ? ", \"pts\": null" : ", \"pts\": ");
  if (frame->pts >= 0)
    ctag_append_unsigned(text, frame->pts);
  gint64 time = ctag_result_get_time(result);
  g_string_append(text, time < 0 ? ", \"time\": null" : ", \"time\": ");
  if (time >= 0)
    ctag_append_seconds(text, time);
  g_string_append(text, ", \"width\": ");
  ctag_append_unsigned(text, width);
  g_string_append(text, ", \"height\": ");
  ctag_append_unsigned(text, height);
  if (frame->source) {
    g_string_append(text, ", \"source\": ");
    append_string(text, frame->source);
  }
  g_string_append(text, ", \"tags\": [");
  const gchar *separator = "";
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    if (ctag_is_finite_tag(ctag_result_get_tag(result, i))) {
      g_string_append(text, separator);
      append_tag(text, result, i);
      separator = ", ";
    }
  }
  if (ctag_result_expects_bodies(result))
    g_string_append(text, "], \"bodies\": [");
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++) {
    g_string_append(text, i ? ", " : "");
    append_body(text, result, ctag_result_get_body(result, i));
  }
  g_string_append_c(text, ']');
  if (ctag_result_is_relative(result)) {
    g_string_append(text, ", \"camera\": ");
    append_pose(text, ctag_finite_pose(TRUE, ctag_result_get_camera_pose(result)), TRUE);
  }
  g_string_append(text, "}\n");
}
