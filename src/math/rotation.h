/* Rotations and rigid motions. */
#pragma once

#include "math/vector.h"

#define CTAG_DEGREE (G_PI / 180)

/* X' = rotation * X + translation */
typedef struct {
  Mat3 rotation;
  Vec3 translation;
} Rigid;

static inline Vec3 rigid_apply(const Rigid *motion, Vec3 point)
{
  return vec3_add(mat3_apply(motion->rotation, point), motion->translation);
}

/* How fast some point of a rigid thing moves, and how fast the thing turns about it. */
typedef struct {
  Vec3 linear, spin; /* mm and radians a second */
} Velocity;

/* The speed of the point `arm` from the one that the velocity refers to. */
static inline Vec3 velocity_of_point(const Velocity *velocity, Vec3 arm)
{
  return vec3_add(velocity->linear, vec3_cross(velocity->spin, arm));
}

/* First b, then a. */
Rigid ctag_rigid_compose(const Rigid *a, const Rigid *b);
Rigid ctag_rigid_invert(const Rigid *motion);

/* Shifts `pivot`, a point before the motion, by step[0..2], and turns about it by step[3..5]. */
Rigid ctag_rigid_step(const Rigid *motion, Vec3 pivot, const gdouble step[6]);

/* Makes such a step, or its covariance, refer to the point `arm` from the pivot. */
void ctag_step_move(gdouble step[6], Vec3 arm);
void ctag_covariance_move(gdouble covariance[36], Vec3 arm);

/* The motion that takes `from` closest to `to`, in the least-squares sense. */
Rigid ctag_rigid_align(const Vec3 *from, const Vec3 *to, guint n);

Mat3 ctag_rotation_from_vector(Vec3 rodrigues);
Vec3 ctag_rotation_to_vector(Mat3 rotation);
/* x, y, z, w, of any length but 0. */
Mat3 ctag_rotation_from_quaternion(const gdouble quaternion[4]);
/* x, y, z, w with w >= 0. */
void ctag_rotation_to_quaternion(Mat3 rotation, gdouble quaternion[4]);
/* The least rotation that takes one unit vector to another. */
Mat3 ctag_rotation_between(Vec3 from, Vec3 to);
/* The small rotation d for which a = exp(d) * b. */
Vec3 ctag_rotation_difference(Mat3 a, Mat3 b);
