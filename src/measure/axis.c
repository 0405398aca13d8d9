/* Finds a reconstructed object's own frame. Only the bars' ends count: the gaps lie at uneven
 * heights, so on an object that is not round they would tilt the axis. */
#include "measure/shape.h"

#include "geometry/wrap.h"
#include "math/statistics.h"

/* A print that curves through less than this has no axis near enough to be of use, radians. */
#define LEAST_CURVE (45 * CTAG_DEGREE)
#define MAX_ITERATIONS 20

/* The cone's axis passes through (X + LEAN_X z, Y + LEAN_Y z, z). */
enum { X, Y, LEAN_X, LEAN_Y, RADIUS, TAPER, N_UNKNOWNS };

typedef struct {
  Vec3 point[4 * CTAG_MAX_COLUMNS];
  guint n;
} Ends;

static Vec3 edge_middle(const CtagShape *shape, guint column, guint side)
{
  return vec3_lerp(shape->corners[column][side], shape->corners[column][5 - side], 0.5);
}

static Vec3 column_across(const CtagShape *shape, guint column)
{
  return vec3_unit(vec3_sub(edge_middle(shape, column, 1), edge_middle(shape, column, 0)));
}

/* From an origin, with z up and x as near to `outward` as that allows. */
static Rigid frame_at(Vec3 origin, Vec3 up, Vec3 outward)
{
  Vec3 z = vec3_unit(up), y = vec3_cross(z, outward);
  y = vec3_length(y) > 1e-9 ? vec3_unit(y) : vec3_any_normal(z);
  Mat3 rotation = {{vec3_cross(y, z), y, z}};
  return (Rigid){rotation, vec3_scale(mat3_apply(rotation, origin), -1)};
}

/* At the centroid, with z along the bars and x out of the print, as a flat print has it. */
static Rigid frame_of_bars(const CtagShape *shape, Ends *ends)
{
  static const guint corners[4] = {0, 1, 4, 5};
  Vec3 sum = {0}, up = {0}, across = {0};
  ends->n = 0;
  for (guint column = 0; column < shape->n_columns; column++) {
    for (guint k = 0; k < 4 && shape->known[column]; k++) {
      Vec3 point = ends->point[ends->n++] = shape->corners[column][corners[k]];
      sum = vec3_add(sum, point);
      up = vec3_step(up, point, k < 2 ? 1 : -1);
      across = vec3_step(across, point, ctag_corner_side(corners[k]) ? 1 : -1);
    }
  }
  Vec3 outward =
      shape->print->surface.wrapping.mirrored ? vec3_cross(up, across) : vec3_cross(across, up);
  Rigid frame = frame_at(vec3_scale(sum, 1.0 / MAX(ends->n, 1)), up, outward);
  for (guint i = 0; i < ends->n; i++)
    ends->point[i] = rigid_apply(&frame, ends->point[i]);
  return frame;
}

static gboolean is_flat(const CtagShape *shape)
{
  for (guint a = 0; a < shape->n_columns; a++)
    for (guint b = 0; b < a && shape->known[a]; b++)
      if (shape->known[b] &&
          vec3_dot(column_across(shape, a), column_across(shape, b)) < cos(LEAST_CURVE))
        return FALSE;
  return TRUE;
}

/* x^2 + y^2 = 2 X x + 2 Y y + c is linear in its unknowns. */
static gboolean fit_circle(const Ends *ends, gdouble cone[N_UNKNOWNS])
{
  gdouble storage[CTAG_NORMAL_SIZE(3)], circle[3];
  CtagNormal normal = ctag_normal_new(storage, 3);
  for (guint i = 0; i < ends->n; i++) {
    Vec3 p = ends->point[i];
    ctag_normal_add_row(&normal, (gdouble[]){2 * p.x, 2 * p.y, 1}, -(p.x * p.x + p.y * p.y), 1);
  }
  if (!ctag_normal_solve(&normal, circle))
    return FALSE;
  cone[X] = circle[0];
  cone[Y] = circle[1];
  cone[RADIUS] = sqrt(circle[2] + square(circle[0]) + square(circle[1]));
  return TRUE;
}

/* One step of Gauss-Newton. Returns the RMS distance from the cone. */
static gdouble improve_cone(const Ends *ends, gdouble cone[N_UNKNOWNS])
{
  gdouble storage[CTAG_NORMAL_SIZE(N_UNKNOWNS)], step[N_UNKNOWNS] = {0};
  CtagNormal normal = ctag_normal_new(storage, N_UNKNOWNS);
  Vec3 up = vec3_unit(vec3(cone[LEAN_X], cone[LEAN_Y], 1));
  for (guint i = 0; i < ends->n; i++) {
    Vec3 offset = vec3_sub(ends->point[i], vec3(cone[X], cone[Y], 0));
    gdouble z = vec3_dot(offset, up);
    Vec3 radial = vec3_step(offset, up, -z), out = vec3_unit(radial);
    Vec3 by_place = vec3_step(out, up, -cone[TAPER]);
    Vec3 by_lean = vec3_scale(vec3_step(vec3_scale(out, z), radial, cone[TAPER]), up.z);
    const gdouble slopes[N_UNKNOWNS] = {-by_place.x, -by_place.y, -by_lean.x, -by_lean.y, -1, -z};
    ctag_normal_add_row(&normal, slopes, vec3_length(radial) - cone[RADIUS] - cone[TAPER] * z, 1);
  }
  ctag_normal_solve(&normal, step);
  for (guint i = 0; i < N_UNKNOWNS; i++)
    cone[i] += step[i];
  return sqrt(MAX(normal.cost, 0) / ends->n);
}

/* Of a column's edge where it passes z = 0, since one that is askew winds round the axis. */
static gdouble bearing_of(const CtagShape *shape, const Rigid *frame, guint column, guint side)
{
  Vec3 top = rigid_apply(frame, shape->corners[column][side]);
  Vec3 bottom = rigid_apply(frame, shape->corners[column][5 - side]);
  gdouble at_top = atan2(top.y, top.x);
  gdouble winding = remainder(atan2(bottom.y, bottom.x) - at_top, 2 * G_PI);
  return at_top + winding * (top.z > bottom.z ? top.z / (top.z - bottom.z) : 0.5);
}

/* Turns the frame about z to column 0's left edge, or to where the known columns' spacing says
 * that it would be. */
static Rigid face_column_0(const CtagShape *shape, const Rigid *frame)
{
  guint first = 0;
  while (!shape->known[first])
    first++;
  gdouble start = bearing_of(shape, frame, first, 0), span = 0, ink_widths = 1;
  for (guint column = first; column < shape->n_columns && shape->known[column]; column++) {
    span += remainder(bearing_of(shape, frame, column, 1) - start - span, 2 * G_PI);
    ink_widths = CTAG_COLUMN_PITCH * (column - first) + 1;
  }
  gdouble pitch = CTAG_COLUMN_PITCH * span / ink_widths;
  Rigid turn = {ctag_rotation_from_vector(vec3(0, 0, first * pitch - start))};
  return ctag_rigid_compose(&turn, frame);
}

/* A strip that is askew climbs the axis. This is the z of its centre, whichever columns are known.
 */
static gdouble find_level(const CtagShape *shape, const Rigid *frame)
{
  CtagLineFit climb = {0};
  for (guint column = 0; column < shape->n_columns; column++) {
    Vec3 middle = vec3_lerp(edge_middle(shape, column, 0), edge_middle(shape, column, 1), 0.5);
    ctag_line_fit_add(&climb, ctag_strip_place(shape->n_columns, column, 0.5),
                      rigid_apply(frame, middle).z, shape->known[column]);
  }
  return ctag_line_fit_at(&climb, 0.5, G_MINDOUBLE);
}

CtagAxis ctag_fit_axis(const CtagShape *shape)
{
  Ends ends;
  CtagAxis axis = {frame_of_bars(shape, &ends)};
  gdouble cone[N_UNKNOWNS] = {0};
  if (is_flat(shape) || !fit_circle(&ends, cone)) {
    for (guint i = 0; i < ends.n; i++)
      axis.departure = hypot(axis.departure, ends.point[i].x / sqrt(ends.n));
    return axis;
  }
  for (guint i = 0; i < MAX_ITERATIONS; i++)
    axis.departure = improve_cone(&ends, cone);

  /* The origin slides along the axis until the centroid is at z = 0. */
  Vec3 origin = vec3(cone[X], cone[Y], 0), up = vec3_unit(vec3(cone[LEAN_X], cone[LEAN_Y], 1));
  gdouble slide = -vec3_dot(origin, up);
  Rigid on_axis = frame_at(vec3_step(origin, up, slide), up, vec3(1, 0, 0));
  on_axis = ctag_rigid_compose(&on_axis, &axis.to_tidy);
  if (shape->print->surface.twist.rate != 0) {
    gdouble level = find_level(shape, &on_axis);
    on_axis.translation.z -= level;
    slide += level;
  }
  gdouble radius = cone[RADIUS] + cone[TAPER] * slide;
  return (CtagAxis){face_column_0(shape, &on_axis), radius, cone[TAPER], axis.departure};
}
