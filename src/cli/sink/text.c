#include "cli/sink/text.h"

#include <math.h>

#include "write/fields.h"

static void append_pose(GString *text, const CtagPose *pose)
{
  const gdouble *at = pose->position, *axis = pose->axis;
  const gdouble *covariance = pose->covariance;
  g_string_append_printf(text, "at %7.1f %7.1f %7.1f mm +/- %-5.1f axis %6.3f %6.3f %6.3f", at[0],
                         at[1], at[2], sqrt(covariance[0] + covariance[7] + covariance[14]),
                         axis[0], axis[1], axis[2]);
}

static void append_relative(GString *text, const CtagResult *result, const CtagPose *relative)
{
  gint reference = ctag_result_get_reference(result);
  if (ctag_result_has_world(result))
    g_string_append(text, "  in the world ");
  else if (reference >= 0)
    g_string_append_printf(text, "  from tag %d ", reference);
  else
    return;
  if (relative)
    append_pose(text, relative);
  else
    g_string_append(text, "no pose");
}

static void append_ids(GString *text, const gchar *label, const guint *ids, guint n)
{
  for (guint i = 0; i < n; i++)
    g_string_append_printf(text, "%s%u", i ? "+" : label, ids[i]);
}

static void append_body(GString *text, const CtagBody *body, const CtagResult *result)
{
  append_ids(text, "body ", body->ids, body->n_ids);
  g_string_append_c(text, ' ');
  if (body->has_pose) {
    append_pose(text, &body->pose);
    append_relative(text, result, body->has_relative ? &body->relative : NULL);
  } else {
    g_string_append(text, "no pose");
  }
  append_ids(text, "  seen ", body->seen, body->n_seen);
  append_ids(text, "  slipped ", body->slipped, body->n_slipped);
}

static void append_tag(GString *text, const CtagResult *result, guint index)
{
  const CtagTag *tag = ctag_result_get_tag(result, index);
  g_string_append_printf(text, "tag %-3u ", tag->id);
  if (tag->has_pose) {
    append_pose(text, &tag->pose);
    append_relative(text, result, ctag_result_get_relative(result, index));
  } else {
    g_string_append_printf(text, "at %7.1f %7.1f px  no pose", tag->center.x, tag->center.y);
  }
}

void cli_append_result_text(GString *text, const CtagResult *result, const CtagFrameInfo *frame)
{
  guint n_tags = ctag_result_get_n_tags(result);
  for (guint i = 0; i < n_tags + ctag_result_get_n_bodies(result); i++) {
    g_string_append_printf(text, "frame %-4" G_GUINT64_FORMAT " ", frame->number);
    if (i < n_tags)
      append_tag(text, result, i);
    else
      append_body(text, ctag_result_get_body(result, i - n_tags), result);
    if (ctag_result_is_fused(result))
      ctag_append_cameras(g_string_append(text, "  cameras "),
                          i < n_tags ? ctag_result_get_tag(result, i)->cameras
                                     : ctag_result_get_body(result, i - n_tags)->cameras,
                          "+");
    g_string_append_c(text, '\n');
  }
  if (n_tags == 0 && ctag_result_has_world(result) && ctag_result_get_camera_pose(result)) {
    g_string_append_printf(text, "frame %-4" G_GUINT64_FORMAT " camera", frame->number);
    append_relative(text, result, ctag_result_get_camera_pose(result));
    g_string_append_c(text, '\n');
  }
}
