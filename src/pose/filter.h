/* A low-pass filter for a pose that opens up as the pose moves. */
#pragma once

#include <cylindertag/result.h>

#include "math/rotation.h"

typedef struct {
  gboolean started;
  Vec3 position;
  Mat3 rotation;
} CtagPoseFilter;

/* Replaces a measured pose, taken `seconds` after the last, by the filtered one. `strength` runs
 * from 0 (no change) to 1. The covariance stays the measurement's. */
void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagPose *pose);

/* Sets a pose's rotation and translation, in all their forms. `base` and `axis` are in the tag
 * frame. */
void ctag_pose_set_motion(CtagPose *pose, const Rigid *motion, Vec3 base, Vec3 axis);
