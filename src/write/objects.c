#include "write/objects.h"

#include "write/decimal.h"
#include "write/fields.h"

static gboolean is_member(const CtagBody *body, gint id)
{
  for (guint i = 0; i < body->n_ids; i++)
    if ((gint)body->ids[i] == id)
      return TRUE;
  return FALSE;
}

static gboolean is_in_a_body(const CtagResult *result, gint id)
{
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++)
    if (is_member(ctag_result_get_body(result, i), id))
      return TRUE;
  return FALSE;
}

static void add_object(GArray *objects, guint id, const CtagPose *pose)
{
  CtagObject object = {id, pose};
  if (pose)
    g_array_append_val(objects, object);
}

void ctag_list_objects(const CtagResult *result, GArray *objects)
{
  gint reference = ctag_result_get_reference(result);
  gboolean is_plain = !ctag_result_is_relative(result);
  g_array_set_size(objects, 0);
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    if ((gint)tag->id != reference && !is_in_a_body(result, (gint)tag->id))
      add_object(objects, tag->id,
                 is_plain ? ctag_finite_pose(tag->has_pose, &tag->pose)
                          : ctag_finite_pose(TRUE, ctag_result_get_relative(result, i)));
  }
  for (guint i = 0; i < ctag_result_get_n_bodies(result); i++) {
    const CtagBody *body = ctag_result_get_body(result, i);
    if (!is_member(body, reference))
      add_object(objects, body->ids[0],
                 is_plain ? ctag_finite_pose(body->has_pose, &body->pose)
                          : ctag_finite_pose(body->has_relative, &body->relative));
  }
}

void ctag_append_tum(GString *text, const CtagObject *object, guint64 nanoseconds)
{
  g_string_append_printf(text, "%" G_GUINT64_FORMAT ".%09" G_GUINT64_FORMAT,
                         nanoseconds / CTAG_SECOND, nanoseconds % CTAG_SECOND);
  for (guint i = 0; i < 3; i++)
    ctag_append_fixed(g_string_append_c(text, ' '), object->pose->position[i] / 1000,
                      MILLIMETRE_DECIMALS + 3);
  for (guint i = 0; i < 4; i++)
    ctag_append_fixed(g_string_append_c(text, ' '), object->pose->quaternion[i], UNIT_DECIMALS);
  g_string_append_c(text, '\n');
}
