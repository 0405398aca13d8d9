/* What the formats of results share: a pose's numbers in their order, and how finely they are
 * given. */
#pragma once

#include <cylindertag/result.h>

/* Each is at least a hundred times finer than the best measurement. */
#define PIXEL_DECIMALS 4
#define MILLIMETRE_DECIMALS 6
#define UNIT_DECIMALS 9
#define CONFIDENCE_DECIMALS 6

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

void ctag_append_ids(GString *text, const guint *ids, guint n, const gchar *separator);
