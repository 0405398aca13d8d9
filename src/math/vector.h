/* Small vectors and matrices, passed by value. */
#pragma once

#include <glib.h>
#include <math.h>

typedef struct {
  gdouble x, y;
} Vec2;
typedef struct {
  gdouble x, y, z;
} Vec3;
typedef struct {
  Vec3 row[3];
} Mat3;

static inline gdouble square(gdouble a)
{
  return a * a;
}

static inline Vec2 vec2(gdouble x, gdouble y)
{
  return (Vec2){x, y};
}
static inline Vec2 vec2_add(Vec2 a, Vec2 b)
{
  return vec2(a.x + b.x, a.y + b.y);
}
static inline Vec2 vec2_sub(Vec2 a, Vec2 b)
{
  return vec2(a.x - b.x, a.y - b.y);
}
static inline Vec2 vec2_scale(Vec2 a, gdouble s)
{
  return vec2(a.x * s, a.y * s);
}
/* a + b * s */
static inline Vec2 vec2_step(Vec2 a, Vec2 b, gdouble s)
{
  return vec2(a.x + b.x * s, a.y + b.y * s);
}
static inline Vec2 vec2_lerp(Vec2 a, Vec2 b, gdouble t)
{
  return vec2_step(a, vec2_sub(b, a), t);
}
static inline gdouble vec2_dot(Vec2 a, Vec2 b)
{
  return a.x * b.x + a.y * b.y;
}
static inline gdouble vec2_cross(Vec2 a, Vec2 b)
{
  return a.x * b.y - a.y * b.x;
}
static inline gdouble vec2_length(Vec2 a)
{
  return sqrt(vec2_dot(a, a));
}
static inline gdouble vec2_distance(Vec2 a, Vec2 b)
{
  return vec2_length(vec2_sub(a, b));
}
/* A quarter turn that takes the image's "down" to its "right". */
static inline Vec2 vec2_perp(Vec2 a)
{
  return vec2(a.y, -a.x);
}
/* The zero vector stays zero. */
static inline Vec2 vec2_unit(Vec2 a)
{
  return vec2_scale(a, 1 / (vec2_length(a) + 1e-150));
}

static inline Vec3 vec3(gdouble x, gdouble y, gdouble z)
{
  return (Vec3){x, y, z};
}
static inline Vec3 vec3_load(const gdouble *v)
{
  return vec3(v[0], v[1], v[2]);
}
static inline void vec3_store(Vec3 a, gdouble *v)
{
  v[0] = a.x;
  v[1] = a.y;
  v[2] = a.z;
}
static inline Vec3 vec3_add(Vec3 a, Vec3 b)
{
  return vec3(a.x + b.x, a.y + b.y, a.z + b.z);
}
static inline Vec3 vec3_sub(Vec3 a, Vec3 b)
{
  return vec3(a.x - b.x, a.y - b.y, a.z - b.z);
}
static inline Vec3 vec3_scale(Vec3 a, gdouble s)
{
  return vec3(a.x * s, a.y * s, a.z * s);
}
/* a + b * s */
static inline Vec3 vec3_step(Vec3 a, Vec3 b, gdouble s)
{
  return vec3_add(a, vec3_scale(b, s));
}
static inline Vec3 vec3_lerp(Vec3 a, Vec3 b, gdouble t)
{
  return vec3_step(a, vec3_sub(b, a), t);
}
static inline gdouble vec3_dot(Vec3 a, Vec3 b)
{
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
static inline Vec3 vec3_cross(Vec3 a, Vec3 b)
{
  return vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}
static inline gdouble vec3_length(Vec3 a)
{
  return sqrt(vec3_dot(a, a));
}
static inline gdouble vec3_distance(Vec3 a, Vec3 b)
{
  return vec3_length(vec3_sub(a, b));
}
/* The zero vector stays zero. */
static inline Vec3 vec3_unit(Vec3 a)
{
  return vec3_scale(a, 1 / (vec3_length(a) + 1e-150));
}
/* Some unit vector at right angles to a. */
static inline Vec3 vec3_any_normal(Vec3 a)
{
  return vec3_unit(vec3_cross(a, fabs(a.x) < fabs(a.y) ? vec3(1, 0, 0) : vec3(0, 1, 0)));
}

static inline Mat3 mat3_identity(void)
{
  return (Mat3){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}
static inline Mat3 mat3_from_columns(Vec3 a, Vec3 b, Vec3 c)
{
  return (Mat3){{{a.x, b.x, c.x}, {a.y, b.y, c.y}, {a.z, b.z, c.z}}};
}
static inline Mat3 mat3_transpose(Mat3 m)
{
  return mat3_from_columns(m.row[0], m.row[1], m.row[2]);
}
static inline Vec3 mat3_apply(Mat3 m, Vec3 v)
{
  return vec3(vec3_dot(m.row[0], v), vec3_dot(m.row[1], v), vec3_dot(m.row[2], v));
}
static inline Vec3 mat3_apply_transposed(Mat3 m, Vec3 v)
{
  return vec3_step(vec3_step(vec3_scale(m.row[0], v.x), m.row[1], v.y), m.row[2], v.z);
}
static inline Mat3 mat3_multiply(Mat3 a, Mat3 b)
{
  return (Mat3){{mat3_apply_transposed(b, a.row[0]), mat3_apply_transposed(b, a.row[1]),
                 mat3_apply_transposed(b, a.row[2])}};
}
