/* Where a tag is believed to be, and how its columns then lie in the image. */
#pragma once

#include "detect/fit/pose-fit.h"
#include "pose/lens.h"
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

/* Moves a point of the surface to where it is in the middle of its own row's exposure. */
static inline CtagSurfacePoint ctag_rolling_apply(const CtagRollingMotion *motion,
                                                  CtagSurfacePoint at)
{
  Vec3 speed = velocity_of_point(&motion->velocity, at.point);
  return (CtagSurfacePoint){
      vec3_step(at.point, speed, motion->delay + vec3_dot(motion->delay_slope, at.point)),
      vec3_step(at.by_s, speed, vec3_dot(motion->delay_slope, at.by_s)),
      vec3_step(at.by_v, speed, vec3_dot(motion->delay_slope, at.by_v))};
}

/* Where a place is when it is read, in the tag frame of the pose. */
static inline CtagSurfacePoint ctag_placement_at(const CtagPlacement *placement, guint column,
                                                 gdouble s, gdouble v)
{
  CtagSurfacePoint at = ctag_surface_at(placement->surface, &placement->print, column, s, v, NULL);
  return placement->motion.skews ? ctag_rolling_apply(&placement->motion, at) : at;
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

/* Places, and how the image has them. */
typedef struct {
  CtagPlaces places;
  CtagProjections seen;
  gdouble by_s[2][CTAG_BATCH], by_v[2][CTAG_BATCH];
} CtagImagePoints;

/* ctag_placement_at() and ctag_placement_project() for all places. FALSE when that fails for any.
 */
gboolean ctag_placement_project_all(const CtagPlacement *placement, CtagImagePoints *points);

static inline CtagImagePoint ctag_image_points_get(const CtagImagePoints *points, gsize i)
{
  return (CtagImagePoint){ctag_projected_pixel(&points->seen, i),
                          {points->by_s[0][i], points->by_s[1][i]},
                          {points->by_v[0][i], points->by_v[1][i]}};
}

typedef struct {
  gboolean in_front;    /* it faces the camera, and `corner` is set */
  gboolean visible;     /* and it is wide enough to measure */
  gdouble facing;       /* cosine of its turn away from the camera, about its own length */
  Vec2 corner[2][2];    /* [left, right][top, bottom] */
  Vec3 chord_middle[2]; /* of each side, in the tag frame */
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
