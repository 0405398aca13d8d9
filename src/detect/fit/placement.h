/* Where a tag is believed to be, and how its columns then lie in the image. */
#pragma once

#include "detect/fit/pose-fit.h"
#include "pose/surface.h"

/* How a tag moves while a rolling shutter reads it, in the tag frame. */
typedef struct {
  gboolean skews;    /* it moves, and the shutter rolls */
  Velocity velocity; /* of the origin */
  gdouble delay;     /* seconds after the pose's instant at which the origin would be read, */
  Vec3 delay_slope;  /* and how that grows for each mm */
} CtagRollingMotion;

typedef struct {
  const CtagCamera *camera;
  const CtagSurface *surface;
  CtagPrint print;
  Rigid pose;
  CtagRollingMotion motion;
  guint fixed_column; /* the column that stays put when the print slides */
  gdouble aspect;     /* its height over its width */
} CtagPlacement;

/* A place on the tag as the image has it, with its derivatives by s and v. */
typedef struct {
  Vec2 at, by_s, by_v;
} CtagImagePoint;

void ctag_placement_fix_column(CtagPlacement *placement, guint column);

/* `velocity` is that of the surface's centre, in the camera's axes. Set the pose first. */
void ctag_placement_set_velocity(CtagPlacement *placement, const Velocity *velocity);

/* Changes the print, and the pose so that the fixed column stays where it is. */
void ctag_placement_set_print(CtagPlacement *placement, const CtagPrint *print);

/* Where a place is in the middle of its own row's exposure, in the tag frame of the pose. */
static inline CtagSurfacePoint ctag_placement_at(const CtagPlacement *placement, guint column,
                                                 gdouble s, gdouble v)
{
  CtagSurfacePoint at = ctag_surface_at(placement->surface, &placement->print, column, s, v, NULL);
  const CtagRollingMotion *motion = &placement->motion;
  if (!motion->skews)
    return at;
  Vec3 speed = velocity_of_point(&motion->velocity, at.point);
  return (CtagSurfacePoint){
      vec3_step(at.point, speed, motion->delay + vec3_dot(motion->delay_slope, at.point)),
      vec3_step(at.by_s, speed, vec3_dot(motion->delay_slope, at.by_s)),
      vec3_step(at.by_v, speed, vec3_dot(motion->delay_slope, at.by_v))};
}

/* How the point at (s, v) moves against the fixed column for a unit of each slide. */
void ctag_placement_slides(const CtagPlacement *placement, const CtagSurfacePoint *at, guint column,
                           gdouble s, gdouble v, Vec3 by_slide[CTAG_N_SLIDES]);

/* What is believed of the height of a print that may have any. */
#define CTAG_ANY_STRETCH 0.5

/* FALSE when a fit has run away with the print. */
gboolean ctag_slides_are_sane(const CtagPlacement *built, const CtagFit *fit);

/* The placement that a fit has reached, whose constraints were made through `built`. */
CtagPlacement ctag_placement_after(const CtagPlacement *built, const CtagFit *fit);

/* Whether a place on a column that is in view has wound too far round the object to be measured. */
gboolean ctag_placement_hides(const CtagPlacement *placement, const CtagSurfacePoint *at);

/* Both are FALSE for a point behind the camera. */
gboolean ctag_placement_to_pixel(const CtagPlacement *placement, Vec3 point, Vec2 *pixel);
gboolean ctag_placement_project(const CtagPlacement *placement, const CtagSurfacePoint *point,
                                CtagImagePoint *image);

typedef struct {
  gboolean in_front; /* it faces the camera, and `corner` is set */
  gboolean visible;  /* and it is wide enough to measure */
  gdouble facing;    /* cosine of its turn away from the camera, about its own length */
  Vec2 corner[2][2]; /* [left, right][top, bottom] */
  Vec2 middle;
  gdouble width, height;
} CtagProjectedColumn;

typedef struct {
  CtagProjectedColumn columns[CTAG_MAX_COLUMNS];
  guint widest;      /* of the visible columns */
  gdouble bar_width; /* its width, px */
} CtagLayout;

/* FALSE when no column is visible. */
gboolean ctag_lay_out(const CtagPlacement *placement, CtagLayout *layout);
