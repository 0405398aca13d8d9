/* The columns of a print that is stuck on askew wind round the object's axis. Twisting space back
 * about that axis makes them straight. */
#pragma once

#include "math/vector.h"

/* Columns that wind less than this from top to bottom count as straight, radians. */
#define CTAG_LEAST_WINDING 0.3

typedef struct {
  Vec3 origin, axis; /* a point on the axis, and its unit direction */
  gdouble rate;      /* radians for each mm along it; 0 for straight columns */
} CtagTwist;

/* From a model's corners, in which a column of zeros is unknown. */
CtagTwist ctag_twist_find(const gdouble *corners, guint columns);

/* From the axis to a point; zero for straight columns. */
static inline Vec3 ctag_twist_outward(const CtagTwist *twist, Vec3 point)
{
  Vec3 offset = vec3_sub(point, twist->origin);
  return twist->rate == 0 ? vec3(0, 0, 0)
                          : vec3_step(offset, twist->axis, -vec3_dot(offset, twist->axis));
}

/* `way` is 1 to twist, and -1 to undo it. The `n` tangents at the point go along. */
Vec3 ctag_twist_apply(const CtagTwist *twist, gdouble way, Vec3 point, Vec3 *tangents, guint n);

/* Between two points of a column's side, along the helix that joins them. */
gdouble ctag_twist_distance(const CtagTwist *twist, Vec3 a, Vec3 b);
