/* What the formats of results share: a pose's numbers in their order, and how finely they are
 * given. */
#pragma once

#include <cylindertag/rig.h>

/* Each is at least a hundred times finer than the best measurement. */
#define PIXEL_DECIMALS 4
#define MILLIMETRE_DECIMALS 6
#define UNIT_DECIMALS 9
#define CONFIDENCE_DECIMALS 6
/* Enough for a covariance with nearly dependent rows to stay positive definite. */
#define COVARIANCE_DIGITS 10

typedef struct {
  const gchar *name;
  gsize offset;
  guint n, decimals;
} CtagPoseVector;

#define CTAG_N_POSE_VECTORS 5
extern const CtagPoseVector ctag_pose_vectors[CTAG_N_POSE_VECTORS];

static inline const gdouble *pose_vector(const CtagPose *pose, const CtagPoseVector *vector)
{
  return G_STRUCT_MEMBER_P(pose, vector->offset);
}

/* The pose if it is there and all its numbers are finite, or else NULL. */
const CtagPose *ctag_finite_pose(gboolean is_there, const CtagPose *pose);
gboolean ctag_is_finite_tag(const CtagTag *tag);

/* Whether there are relative poses and the camera's, if only as nulls. */
static inline gboolean ctag_result_is_relative(const CtagResult *result)
{
  return ctag_result_get_reference(result) >= 0 || ctag_result_has_world(result);
}

void ctag_append_ids(GString *text, const guint *ids, guint n, const gchar *separator);

/* Lists the numbers of the cameras whose bits are set, and returns how many there are. */
static inline guint ctag_list_cameras(gsize cameras, guint numbers[CTAG_MAX_CAMERAS])
{
  guint n = 0;
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++)
    if (cameras >> camera & 1)
      numbers[n++] = camera;
  return n;
}

void ctag_append_cameras(GString *text, gsize cameras, const gchar *separator);
