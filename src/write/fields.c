#include "write/fields.h"

#include <math.h>

#include "write/decimal.h"

const CtagPoseVector ctag_pose_vectors[CTAG_N_POSE_VECTORS] = {
    {"rvec", offsetof(CtagPose, rvec), 3, UNIT_DECIMALS},
    {"tvec", offsetof(CtagPose, tvec), 3, MILLIMETRE_DECIMALS},
    {"quaternion", offsetof(CtagPose, quaternion), 4, UNIT_DECIMALS},
    {"position", offsetof(CtagPose, position), 3, MILLIMETRE_DECIMALS},
    {"axis", offsetof(CtagPose, axis), 3, UNIT_DECIMALS},
};

const CtagPose *ctag_finite_pose(gboolean is_there, const CtagPose *pose)
{
  if (!is_there || !pose)
    return NULL;
  gdouble sum = pose->rms;
  for (guint v = 0; v < CTAG_N_POSE_VECTORS; v++)
    for (guint i = 0; i < ctag_pose_vectors[v].n; i++)
      sum += pose_vector(pose, &ctag_pose_vectors[v])[i];
  for (guint i = 0; i < G_N_ELEMENTS(pose->covariance); i++)
    sum += pose->covariance[i];
  return isfinite(sum) ? pose : NULL;
}

gboolean ctag_is_finite_tag(const CtagTag *tag)
{
  gdouble sum = tag->confidence + tag->center.x + tag->center.y;
  for (guint c = 0; c < tag->n_columns; c++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      sum += tag->columns[c].corners[k].x + tag->columns[c].corners[k].y;
  return isfinite(sum);
}

void ctag_append_ids(GString *text, const guint *ids, guint n, const gchar *separator)
{
  for (guint i = 0; i < n; i++) {
    g_string_append(text, i ? separator : "");
    ctag_append_unsigned(text, ids[i]);
  }
}

void ctag_append_cameras(GString *text, gsize cameras, const gchar *separator)
{
  guint numbers[CTAG_MAX_CAMERAS], n = ctag_list_cameras(cameras, numbers);
  ctag_append_ids(text, numbers, n, separator);
}
