/* A low-pass filter for a pose that opens up as the pose moves. */
#pragma once

#include "pose/estimate.h"

typedef struct {
  gboolean started;
  Vec3 position;
  Mat3 rotation;
} CtagPoseFilter;

/* Replaces a measured pose, taken `seconds` after the last, by the filtered one. `strength` runs
 * from 0 (no change) to 1. The covariance stays the measurement's. */
void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagEstimate *estimate);
