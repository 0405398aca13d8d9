/* Poses of an object that swings about its tip. In each, position + rotation * arm is the same
 * spot. */
#pragma once

#include "measure/survey.h"

/* The arm from the poses' point to the tip, in the object's frame; the spot, in the camera's. */
enum { CTAG_PIVOT_ARM = 0, CTAG_PIVOT_SPOT = 3, CTAG_PIVOT_UNKNOWNS = 6 };

typedef struct {
  guint frame;
  Rigid pose;
  const gdouble *covariance; /* as a CtagPose's, or NULL */
  gboolean on_spot;
} CtagPivotSample;

typedef struct {
  CtagPivotSample *samples;
  guint n;
  gdouble unknowns[CTAG_PIVOT_UNKNOWNS];
  gdouble slip; /* the scatter of the tip about the spot in each direction, mm */
} CtagPivot;

/* Appends a pose, unless it is turned as the last one was. `samples` must have room. */
gboolean ctag_pivot_add(CtagPivot *pivot, guint frame, const Rigid *pose,
                        const gdouble *covariance);

/* Refuses poses that cannot show a tip. `n_frames` counts those that were not added too. */
gboolean ctag_pivot_check_poses(const CtagPivot *pivot, guint id, guint n_frames, GError **error);

/* Finds the unknowns roughly, with up to half of the poses off the spot. */
void ctag_pivot_start(CtagPivot *pivot);

/* Sets `on_spot` and `slip`. */
void ctag_pivot_sort_out(CtagPivot *pivot);

/* How far a pose puts the tip from the spot along a direction of the camera frame, and the slopes
 * of that by the unknowns. */
gdouble ctag_pivot_miss_along(const CtagPivot *pivot, const Rigid *pose, Vec3 direction,
                              gdouble slopes[CTAG_PIVOT_UNKNOWNS]);

/* Fits the unknowns to poses with covariances. Returns the tip's standard deviation in space, mm.
 */
gdouble ctag_pivot_adjust(CtagPivot *pivot);

/* Adds "views", "rms", "outliers" and "swing", or refuses if the tip wandered or hardly swung. */
gboolean ctag_pivot_conclude(const CtagPivot *pivot, GVariantDict *fields, GError **error);
