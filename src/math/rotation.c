#include "math/rotation.h"

#include "math/linear.h"

Rigid ctag_rigid_compose(const Rigid *a, const Rigid *b)
{
  return (Rigid){mat3_multiply(a->rotation, b->rotation), rigid_apply(a, b->translation)};
}

Rigid ctag_rigid_invert(const Rigid *motion)
{
  Mat3 back = mat3_transpose(motion->rotation);
  return (Rigid){back, vec3_scale(mat3_apply(back, motion->translation), -1)};
}

Rigid ctag_rigid_step(const Rigid *motion, Vec3 pivot, const gdouble step[6])
{
  Mat3 rotation = mat3_multiply(ctag_rotation_from_vector(vec3_load(step + 3)), motion->rotation);
  return (Rigid){rotation, vec3_sub(vec3_add(rigid_apply(motion, pivot), vec3_load(step)),
                                    mat3_apply(rotation, pivot))};
}

void ctag_step_move(gdouble step[6], Vec3 arm)
{
  vec3_store(vec3_add(vec3_load(step), vec3_cross(vec3_load(step + 3), arm)), step);
}

void ctag_covariance_move(gdouble covariance[36], Vec3 arm)
{
  gdouble transposed[36];
  for (guint row = 0; row < 6; row++)
    ctag_step_move(covariance + 6 * row, arm);
  for (guint i = 0; i < 36; i++)
    transposed[i] = covariance[i % 6 * 6 + i / 6];
  for (guint row = 0; row < 6; row++)
    ctag_step_move(transposed + 6 * row, arm);
  for (guint i = 0; i < 36; i++)
    covariance[i] = transposed[MAX(i / 6, i % 6) * 6 + MIN(i / 6, i % 6)];
}

static Mat3 from_quaternion(gdouble x, gdouble y, gdouble z, gdouble w)
{
  return (Mat3){{{1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)},
                 {2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)},
                 {2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)}}};
}

/* The symmetric matrix whose leading eigenvector is the quaternion of the rotation nearest m. */
static void quaternion_form(Mat3 m, gdouble form[16])
{
  Vec3 a = m.row[0], b = m.row[1], c = m.row[2];
  const gdouble values[4][4] = {{a.x - b.y - c.z, a.y + b.x, a.z + c.x, c.y - b.z},
                                {a.y + b.x, b.y - a.x - c.z, b.z + c.y, a.z - c.x},
                                {a.z + c.x, b.z + c.y, c.z - a.x - b.y, b.x - a.y},
                                {c.y - b.z, a.z - c.x, b.x - a.y, a.x + b.y + c.z}};
  memcpy(form, values, sizeof values);
}

Rigid ctag_rigid_align(const Vec3 *from, const Vec3 *to, guint n)
{
  Vec3 from_mean = {0}, to_mean = {0};
  for (guint i = 0; i < n; i++) {
    from_mean = vec3_step(from_mean, from[i], 1.0 / n);
    to_mean = vec3_step(to_mean, to[i], 1.0 / n);
  }
  Mat3 moment = {0};
  for (guint i = 0; i < n; i++) {
    Vec3 a = vec3_sub(from[i], from_mean), b = vec3_sub(to[i], to_mean);
    moment.row[0] = vec3_step(moment.row[0], a, b.x);
    moment.row[1] = vec3_step(moment.row[1], a, b.y);
    moment.row[2] = vec3_step(moment.row[2], a, b.z);
  }
  gdouble form[16], values[4], vectors[16];
  quaternion_form(moment, form);
  ctag_symmetric_eigen(form, 4, values, vectors);
  Mat3 rotation = from_quaternion(vectors[12], vectors[13], vectors[14], vectors[15]);
  return (Rigid){rotation, vec3_sub(to_mean, mat3_apply(rotation, from_mean))};
}

Mat3 ctag_rotation_from_quaternion(const gdouble quaternion[4])
{
  gdouble length = hypot(vec3_length(vec3_load(quaternion)), quaternion[3]);
  Vec3 v = vec3_scale(vec3_load(quaternion), 1 / length);
  return from_quaternion(v.x, v.y, v.z, quaternion[3] / length);
}

Mat3 ctag_rotation_from_vector(Vec3 rodrigues)
{
  gdouble half = vec3_length(rodrigues) / 2;
  Vec3 v = vec3_scale(vec3_unit(rodrigues), sin(half));
  return from_quaternion(v.x, v.y, v.z, cos(half));
}

void ctag_rotation_to_quaternion(Mat3 rotation, gdouble quaternion[4])
{
  /* For an exact rotation, form + I is 4 q q'; its largest row loses the least precision. */
  gdouble form[16], norm = 0;
  quaternion_form(rotation, form);
  guint best = 0;
  for (guint i = 1; i < 4; i++)
    if (form[5 * i] > form[5 * best])
      best = i;
  form[5 * best] += 1;
  for (guint i = 0; i < 4; i++)
    norm += square(form[4 * best + i]);
  for (guint i = 0; i < 4; i++)
    quaternion[i] = form[4 * best + i] / copysign(sqrt(norm), form[4 * best + 3]);
}

Vec3 ctag_rotation_to_vector(Mat3 rotation)
{
  gdouble q[4];
  ctag_rotation_to_quaternion(rotation, q);
  Vec3 v = vec3_load(q);
  return vec3_scale(vec3_unit(v), 2 * atan2(vec3_length(v), q[3]));
}

Vec3 ctag_rotation_difference(Mat3 a, Mat3 b)
{
  return ctag_rotation_to_vector(mat3_multiply(a, mat3_transpose(b)));
}

Mat3 ctag_rotation_between(Vec3 from, Vec3 to)
{
  Vec3 axis = vec3_cross(from, to);
  gdouble sine = vec3_length(axis);
  if (sine == 0)
    return mat3_identity();
  return ctag_rotation_from_vector(vec3_scale(axis, atan2(sine, vec3_dot(from, to)) / sine));
}
