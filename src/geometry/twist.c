#include "geometry/twist.h"

#include "math/solver.h"
#include "tag/pattern.h"

typedef struct {
  Vec3 top, bottom; /* the middles of its ends */
  Vec3 normal;      /* halfway down, where it points at the axis or away */
  gdouble winding;  /* the angle round the axis from its top to its bottom, roughly */
} Column;

static Column describe(const gdouble *corners)
{
  Vec3 c[8];
  for (gsize k = 0; k < 8; k++)
    c[k] = vec3_load(corners + 3 * k);
  Column column = {vec3_lerp(c[0], c[1], 0.5), vec3_lerp(c[5], c[4], 0.5)};
  Vec3 top = vec3_unit(vec3_sub(c[1], c[0])), bottom = vec3_unit(vec3_sub(c[4], c[5]));
  column.normal = vec3_unit(vec3_cross(vec3_sub(column.bottom, column.top), vec3_add(top, bottom)));
  column.winding = vec3_dot(vec3_sub(bottom, top), column.normal);
  return column;
}

/* The point of the axis at which the columns' normals aim. */
static gboolean find_origin(const Column *columns, guint n, CtagTwist *twist)
{
  gdouble storage[CTAG_NORMAL_SIZE(3)], origin[3], slopes[3];
  CtagNormal normal = ctag_normal_new(storage, 3);
  for (guint i = 0; i < 2 * n; i++) {
    const Column *column = &columns[i / 2];
    Vec3 way = i % 2 ? twist->axis : vec3_cross(twist->axis, column->normal);
    vec3_store(way, slopes);
    ctag_normal_add_row(&normal, slopes,
                        -vec3_dot(way, vec3_lerp(column->top, column->bottom, 0.5)), 1);
  }
  if (!ctag_normal_solve(&normal, origin))
    return FALSE;
  twist->origin = vec3_load(origin);
  return TRUE;
}

static gdouble find_rate(const Column *columns, guint n, const CtagTwist *twist)
{
  gdouble angle = 0, length = 0;
  for (guint i = 0; i < n; i++) {
    Vec3 from = vec3_cross(twist->axis, vec3_sub(columns[i].top, twist->origin));
    Vec3 to = vec3_cross(twist->axis, vec3_sub(columns[i].bottom, twist->origin));
    angle += atan2(vec3_dot(vec3_cross(from, to), twist->axis), vec3_dot(from, to));
    length += vec3_dot(vec3_sub(columns[i].bottom, columns[i].top), twist->axis);
  }
  return fabs(length) > 0 ? angle / length : 0;
}

CtagTwist ctag_twist_find(const gdouble *corners, guint n_columns)
{
  Column columns[CTAG_MAX_COLUMNS];
  CtagTwist twist = {0};
  gdouble winding = 0;
  guint n = 0;
  for (gsize i = 0; i < n_columns; i++) {
    columns[n] = describe(corners + 24 * i);
    if (!(vec3_length(columns[n].normal) > 0.5))
      continue;
    if (n > 0) {
      Vec3 turn = vec3_cross(columns[n - 1].normal, columns[n].normal);
      twist.axis = vec3_step(twist.axis, turn, vec3_dot(turn, twist.axis) < 0 ? -1 : 1);
    }
    winding += columns[n++].winding;
  }
  twist.axis = vec3_unit(twist.axis);
  if (n > 1 && fabs(winding) > n * CTAG_LEAST_WINDING && find_origin(columns, n, &twist))
    twist.rate = find_rate(columns, n, &twist);
  return twist;
}

static Vec3 turn_about(Vec3 axis, gdouble cosine, gdouble sine, Vec3 v)
{
  return vec3_step(vec3_step(vec3_scale(v, cosine), vec3_cross(axis, v), sine), axis,
                   (1 - cosine) * vec3_dot(axis, v));
}

Vec3 ctag_twist_apply(const CtagTwist *twist, gdouble way, Vec3 point, Vec3 *tangents, guint n)
{
  if (twist->rate == 0)
    return point;
  Vec3 axis = twist->axis, offset = vec3_sub(point, twist->origin);
  gdouble rate = way * twist->rate, angle = rate * vec3_dot(offset, axis);
  gdouble cosine = cos(angle), sine = sin(angle);
  for (guint i = 0; i < n; i++)
    tangents[i] = turn_about(
        axis, cosine, sine,
        vec3_step(tangents[i], vec3_cross(axis, offset), rate * vec3_dot(tangents[i], axis)));
  return vec3_add(twist->origin, turn_about(axis, cosine, sine, offset));
}

gdouble ctag_twist_distance(const CtagTwist *twist, Vec3 a, Vec3 b)
{
  Vec3 chord = vec3_sub(b, a);
  gdouble angle = twist->rate * vec3_dot(chord, twist->axis);
  gdouble radius2 =
      vec3_length(ctag_twist_outward(twist, a)) * vec3_length(ctag_twist_outward(twist, b));
  return sqrt(vec3_dot(chord, chord) + radius2 * (square(angle) - square(2 * sin(angle / 2))));
}
