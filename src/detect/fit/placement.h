/* Where a tag is believed to be, and how its columns then lie in the image. */
#pragma once

#include "detect/fit/pose-fit.h"
#include "pose/surface.h"

typedef struct {
  const CtagCamera *camera;
  const CtagSurface *surface;
  CtagPrint print;
  Rigid pose;
} CtagPlacement;

/* A place on the tag as the image has it, with its derivatives by s and v. */
typedef struct {
  Vec2 at, by_s, by_v;
} CtagImagePoint;

static inline CtagSurfacePoint ctag_placement_at(const CtagPlacement *placement, guint column,
                                                 gdouble s, gdouble v)
{
  return ctag_surface_at(placement->surface, &placement->print, column, s, v, NULL);
}

/* How the point at (s, v) moves for a unit of each slide. */
void ctag_placement_slides(const CtagPlacement *placement, const CtagSurfacePoint *at, guint column,
                           gdouble s, gdouble v, Vec3 by_slide[CTAG_N_SLIDES]);

/* Both are FALSE for a point behind the camera. */
gboolean ctag_placement_to_pixel(const CtagPlacement *placement, Vec3 point, Vec2 *pixel);
gboolean ctag_placement_project(const CtagPlacement *placement, const CtagSurfacePoint *point,
                                CtagImagePoint *image);

typedef struct {
  gboolean in_front; /* it faces the camera, and `corner` is set */
  gboolean visible;  /* and it is wide enough to measure */
  gdouble facing;    /* cosine of its turn away from the camera, about its own length */
  Vec2 corner[2][2]; /* [left, right][top, bottom] */
  gdouble width, height;
} CtagProjectedColumn;

typedef struct {
  CtagProjectedColumn columns[CTAG_MAX_COLUMNS];
  gdouble bar_width; /* of the widest visible column, px */
} CtagLayout;

/* FALSE when no column is visible. */
gboolean ctag_lay_out(const CtagPlacement *placement, CtagLayout *layout);
