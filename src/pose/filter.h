/* Smooths a pose as far as its movement allows. Filters of several time constants, which all follow
 * a steady speed without lag, run side by side, and those that have lately foretold the pose best
 * give the answer. */
#pragma once

#include "pose/estimate.h"

#define CTAG_N_TIME_CONSTANTS 7

/* One time constant's state, for the position or the rotation. */
typedef struct {
  Vec3 offset; /* from the last measurement */
  Vec3 speed;
  Mat3 misses; /* the running mean outer product of how far it missed the next measurement */
} CtagLowPass;

typedef struct {
  gboolean started;
  Rigid last; /* as measured */
  CtagLowPass passes[2][CTAG_N_TIME_CONSTANTS];
} CtagPoseFilter;

/* Replaces a measured pose, taken `seconds` after the last, by the filtered one. `strength` runs
 * from 0 (no change) to 1. The covariance stays the measurement's. */
void ctag_pose_filter_apply(CtagPoseFilter *filter, gdouble strength, gdouble seconds,
                            CtagEstimate *estimate);
