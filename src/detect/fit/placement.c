#include "detect/fit/placement.h"

/* A column turned further than this cosine is lost in the outline. Lower values add columns whose
 * edges mix with the background. */
#define MIN_FACING 0.2
/* A narrower or shorter column has no edges to tell apart, px. */
#define MIN_WIDTH 1.1
#define MIN_HEIGHT 4

void ctag_placement_slides(const CtagPlacement *placement, const CtagSurfacePoint *at, guint column,
                           gdouble s, gdouble v, Vec3 by_slide[CTAG_N_SLIDES])
{
  const gdouble *flaws = placement->print.flaws;
  Vec3 taller = vec3_scale(at->by_v, v - 0.5);
  by_slide[CTAG_FLAW_SCALE] =
      vec3_scale(vec3_step(taller, at->by_s, CTAG_COLUMN_PITCH * column + s),
                 1 / (1 + flaws[CTAG_FLAW_SCALE]));
  by_slide[CTAG_FLAW_STRETCH] = vec3_scale(taller, 1 / (1 + flaws[CTAG_FLAW_STRETCH]));
  by_slide[CTAG_FLAW_SKEW] = vec3(0, 0, 0);
}

gboolean ctag_placement_to_pixel(const CtagPlacement *placement, Vec3 point, Vec2 *pixel)
{
  return ctag_camera_to_pixel(placement->camera, rigid_apply(&placement->pose, point), pixel, NULL);
}

gboolean ctag_placement_project(const CtagPlacement *placement, const CtagSurfacePoint *point,
                                CtagImagePoint *image)
{
  Vec3 jacobian[2];
  if (!ctag_camera_to_pixel(placement->camera, rigid_apply(&placement->pose, point->point),
                            &image->at, jacobian))
    return FALSE;
  Vec3 x = mat3_apply_transposed(placement->pose.rotation, jacobian[0]),
       y = mat3_apply_transposed(placement->pose.rotation, jacobian[1]);
  image->by_s = vec2(vec3_dot(x, point->by_s), vec3_dot(y, point->by_s));
  image->by_v = vec2(vec3_dot(x, point->by_v), vec3_dot(y, point->by_v));
  return TRUE;
}

static CtagProjectedColumn project_column(const CtagPlacement *placement, guint index, Vec3 eye)
{
  CtagProjectedColumn column = {0};
  if (!placement->surface->columns[index].known)
    return column;
  CtagSurfacePoint middle = ctag_placement_at(placement, index, 0.5, 0.5);
  Vec3 to_eye = vec3_sub(eye, middle.point);
  column.facing = vec3_dot(to_eye, ctag_surface_normal(placement->surface, &middle)) /
                  (vec3_length(vec3_cross(to_eye, vec3_unit(middle.by_v))) + 1e-12);
  if (!(column.facing > 0))
    return column;
  Vec2(*corner)[2] = column.corner;
  for (guint k = 0; k < 4; k++)
    if (!ctag_placement_to_pixel(placement,
                                 ctag_placement_at(placement, index, k >> 1, k & 1).point,
                                 &corner[k / 2][k % 2]))
      return column;
  Vec2 down = vec2_sub(vec2_add(corner[0][1], corner[1][1]), vec2_add(corner[0][0], corner[1][0]));
  Vec2 across =
      vec2_sub(vec2_add(corner[1][0], corner[1][1]), vec2_add(corner[0][0], corner[0][1]));
  column.height = vec2_length(down) / 2;
  column.width = fabs(vec2_cross(across, vec2_unit(down))) / 2;
  column.in_front = column.height > MIN_HEIGHT && column.height < 4 * CTAG_MAX_IMAGE_SIDE;
  column.visible = column.in_front && column.facing > MIN_FACING && column.width > MIN_WIDTH;
  return column;
}

gboolean ctag_lay_out(const CtagPlacement *placement, CtagLayout *layout)
{
  Vec3 eye = ctag_rigid_invert(&placement->pose).translation;
  layout->bar_width = 0;
  for (guint i = 0; i < placement->surface->n_columns; i++) {
    layout->columns[i] = project_column(placement, i, eye);
    if (layout->columns[i].visible)
      layout->bar_width = MAX(layout->bar_width, layout->columns[i].width);
  }
  return layout->bar_width > 0;
}
