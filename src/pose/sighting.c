#include "pose/sighting.h"

CtagSighting *ctag_sighting_new_empty(guint n_columns, guint n_points)
{
  CtagSighting *sighting = g_atomic_rc_box_alloc(
      sizeof *sighting + n_columns * sizeof(CtagSeenColumn) + n_points * sizeof(CtagEdgePoint));
  *sighting = (CtagSighting){.columns = (CtagSeenColumn *)(sighting + 1)};
  sighting->points = (CtagEdgePoint *)(sighting->columns + n_columns);
  return sighting;
}

CtagSighting *ctag_sighting_copy(const CtagSighting *sighting, Vec2 shift)
{
  CtagSighting *copy = ctag_sighting_new_empty(sighting->n_columns, sighting->n_points);
  CtagSeenColumn *columns = copy->columns;
  CtagEdgePoint *points = copy->points;
  *copy = *sighting;
  copy->columns = memcpy(columns, sighting->columns, sighting->n_columns * sizeof *columns);
  copy->points = memcpy(points, sighting->points, sighting->n_points * sizeof *points);
  copy->start.pixel = vec2_add(copy->start.pixel, shift);
  for (guint i = 0; i < 4 * copy->n_columns; i++) {
    Vec2 *corner = &columns[i / 4].corner[i / 2 % 2][i % 2];
    *corner = vec2_add(*corner, shift);
  }
  for (guint i = 0; i < copy->n_points; i++)
    points[i].pixel = vec2_add(points[i].pixel, shift);
  return copy;
}

static gdouble magnification(const CtagCamera *camera, Vec3 point, Vec2 *pixel)
{
  Vec3 jacobian[2];
  return ctag_camera_to_pixel(camera, point, pixel, jacobian)
             ? sqrt(vec3_length(vec3_cross(jacobian[0], jacobian[1])))
             : 1;
}

static Vec3 column_middle(const CtagSurface *surface, const CtagPrint *print, guint column)
{
  return ctag_surface_at(surface, print, column, 0.5, 0.5, NULL).point;
}

CtagStart ctag_start_new(const CtagCamera *camera, const CtagSurface *surface,
                         const CtagPrint *print, const Rigid *pose, guint column)
{
  CtagStart start = {.pose = *pose, .print = *print, .column = column};
  start.pixels_per_mm =
      magnification(camera, rigid_apply(pose, column_middle(surface, print, column)), &start.pixel);
  return start;
}

Rigid ctag_start_carry(const CtagStart *start, const CtagSurface *surface, const CtagPrint *print,
                       const CtagCamera *camera)
{
  Rigid shift = ctag_surface_realign(surface, start->column, &start->print, print),
        pose = ctag_rigid_compose(&start->pose, &shift);
  Vec3 middle = column_middle(surface, print, start->column),
       ray = ctag_camera_to_ray(camera, start->pixel);
  Vec2 pixel;
  gdouble larger = (1 + print->flaws[CTAG_FLAW_SCALE]) / (1 + start->print.flaws[CTAG_FLAW_SCALE]),
          range = larger * magnification(camera, ray, &pixel) / start->pixels_per_mm;
  pose.rotation = mat3_multiply(ctag_rotation_between(vec3_unit(rigid_apply(&pose, middle)), ray),
                                pose.rotation);
  pose.translation = vec3_sub(vec3_scale(ray, range), mat3_apply(pose.rotation, middle));
  return pose;
}
