/* A print wrapped once round a cylinder or a cone: the one description of where its points lie.
 *
 * A place on the strip is (u, v). u runs from 0 at column 0's left edge to 1 at the strip's other
 * end, and v from 0 at the top of the bars to 1 at their bottom. The origin is on the axis, level
 * with the strip's centre; +z points to the top, and +x through column 0's left edge at that level.
 */
#pragma once

#include "math/vector.h"
#include "tag/pattern.h"

/* How printers and hands depart from the ideal. All are shares, or radians, and 0 for none. */
typedef enum {
  CTAG_FLAW_SCALE,   /* the whole print is larger, and so overlaps itself */
  CTAG_FLAW_STRETCH, /* its height alone is larger */
  CTAG_FLAW_SKEW,    /* it is stuck on askew, and rises with u */
  CTAG_FLAW_OVAL_X,  /* the radius grows along x, and shrinks along y */
  CTAG_FLAW_OVAL_XY, /* the same, turned by 45 degrees */
  CTAG_FLAW_TAPER,   /* the radius grows from the bottom to the top */
  CTAG_FLAW_SAG,     /* both ends of the strip lie higher than its middle, in radii */
  CTAG_N_FLAWS,
} CtagFlaw;

/* By the first flaws, scale, stretch and skew, a print only slides over its object. */
#define CTAG_N_SLIDES 3

/* Their standard deviations for office paper taped on by hand. Printers keep a page's size to about
 * 1% and its feed to 0.5%, the eye aligns an edge to a degree, and tape leaves 1% of slack. */
static const gdouble ctag_home_made_flaws[] = {
    [CTAG_FLAW_SCALE] = 0.01,   [CTAG_FLAW_STRETCH] = 0.004, [CTAG_FLAW_SKEW] = 0.014,
    [CTAG_FLAW_OVAL_X] = 0.007, [CTAG_FLAW_OVAL_XY] = 0.007, [CTAG_FLAW_TAPER] = 0.008,
    [CTAG_FLAW_SAG] = 0.004};
G_STATIC_ASSERT(G_N_ELEMENTS(ctag_home_made_flaws) == CTAG_N_FLAWS);

typedef struct {
  gdouble radius; /* of the ink at half height, mm */
  gdouble height; /* of the bars along the surface, mm */
  gdouble cone;   /* the radius lost for each mm up the bars, on a print that was made for that */
  guint columns;
  gboolean mirrored; /* a mirror image, whose columns run the other way round */
  gdouble flaws[CTAG_N_FLAWS];
} CtagWrapping;

/* The u of a place that lies `across` ink widths right of a column's left edge. */
static inline gdouble ctag_strip_place(guint columns, guint column, gdouble across)
{
  return (CTAG_COLUMN_PITCH * column + across) / (CTAG_COLUMN_PITCH * columns);
}

typedef struct {
  Vec3 by_u, by_v, outward; /* `outward` is the unit vector away from the axis */
  Vec3 by_flaw[CTAG_N_FLAWS];
} CtagWrappingSlopes;

/* `slopes` may be NULL. */
Vec3 ctag_wrapping_point(const CtagWrapping *wrapping, gdouble u, gdouble v,
                         CtagWrappingSlopes *slopes);

/* The same with other flaws than its own, and only the slopes that are asked for: `tangents`, by u
 * and v, may be NULL, and `by_flaw` needs them. */
Vec3 ctag_wrapping_place(const CtagWrapping *wrapping, const gdouble flaws[CTAG_N_FLAWS], gdouble u,
                         gdouble v, Vec3 tangents[2], Vec3 by_flaw[CTAG_N_FLAWS]);

Vec3 ctag_wrapping_corner(const CtagWrapping *wrapping, guint column, guint code, guint corner);

/* Fills x, y and z of each column's eight corners, as a model holds them. */
void ctag_wrapping_corners(const CtagWrapping *wrapping, const guint8 *codes, gdouble *corners);
