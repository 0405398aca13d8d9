/* The surface of one tag. A place on a column is (s, v): s runs from 0 at its left edge to 1 at its
 * right, and v from 0 at its top to 1 at its bottom. */
#pragma once

#include <cylindertag/model.h>

#include "math/vector.h"
#include "tag/pattern.h"

typedef struct {
  gboolean known;
  Vec3 side[2][4];      /* the corners down the left and right edge */
  gdouble height[2][4]; /* their v */
  Vec3 normal, down;    /* unit vectors at the middle; the normal points outward */
  gdouble bow[2];       /* how far each side arches outward, mm, divided by v (1 - v) */
  gdouble fan;          /* the angle at which its sides part toward the bottom, radians */
  gdouble bend;         /* the angle through which the surface turns across the ink, radians */
} CtagSurfaceColumn;

typedef struct {
  guint n_columns;
  Vec3 base, axis;
  gboolean from_model;
  gboolean closed; /* the last column lies beside the first */
  /* How the print differs from the given size: its relative change in both directions, and what
   * its height adds to that. */
  gdouble scale, stretch;
  CtagSurfaceColumn columns[CTAG_MAX_COLUMNS];
} CtagSurface;

typedef struct {
  Vec3 point, by_s, by_v;
} CtagSurfacePoint;

void ctag_surface_init_cylinder(CtagSurface *shape, const guint8 *codes, guint n_columns,
                                gdouble diameter, gdouble height);

/* FALSE when the model lacks the ID. */
gboolean ctag_surface_init_model(CtagSurface *shape, const guint8 *codes, const CtagModel *model,
                                 guint id);

CtagSurfacePoint ctag_surface_at(const CtagSurface *shape, guint column, gdouble s, gdouble v);

/* The v of one of a column's four ends (top, gap's top, gap's bottom, bottom) at s. */
static inline gdouble ctag_surface_end_height(const CtagSurfaceColumn *column, guint end, gdouble s)
{
  return column->height[0][end] + s * (column->height[1][end] - column->height[0][end]);
}

/* The mean of the known columns' corners. */
Vec3 ctag_surface_centre(const CtagSurface *shape);
