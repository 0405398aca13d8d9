/* One tag's corners as a network: the parts are its columns, and the shared numbers are x, y and z
 * of each corner, the height of the bars, and each column's bulge. */
#pragma once

#include "calibrate/network.h"
#include "geometry/twist.h"
#include "tag/pattern.h"

#define CTAG_STEREO_ADVICE                                                                         \
  "check that left and right are not swapped, that they are synchronised, and that the stereo "    \
  "calibration is this rig's"

typedef struct {
  CtagNetwork network; /* first, so that its callbacks can cast */
  guint id;
  const guint8 *codes;
  gdouble given_height;      /* 0 in stereo, which measures it */
  gdouble triangulation_rms; /* px, in stereo */
  CtagTwist twist;
} CtagReconstruction;

static inline guint ctag_corner_index(guint column, guint corner)
{
  return 3 * (CTAG_CORNERS_PER_COLUMN * column + corner);
}

static inline guint ctag_height_index(const CtagNetwork *network)
{
  return ctag_corner_index(network->n_parts, 0);
}

static inline guint ctag_bulge_index(const CtagNetwork *network, guint column)
{
  return ctag_height_index(network) + 1 + column;
}

static inline Vec3 ctag_corner_of(const CtagNetwork *network, guint column, guint corner)
{
  return vec3_load(network->shared + ctag_corner_index(column, corner));
}

/* Two views are linked by this many columns; one would be a hinge. */
#define CTAG_LINKING_COLUMNS 2

/* A bit for each column. */
typedef guint64 CtagColumnSet;

static inline CtagColumnSet ctag_columns_in(const CtagView *view, guint eye)
{
  CtagColumnSet columns = 0;
  for (guint i = 0; i < view->imaged->len; i++)
    if (ctag_view_column(view, i)->eye == eye)
      columns |= (CtagColumnSet)1 << ctag_view_column(view, i)->column;
  return columns;
}

static inline guint ctag_columns_count(CtagColumnSet columns)
{
  return __builtin_popcountll(columns);
}

static inline gboolean ctag_columns_have(CtagColumnSet columns, guint column)
{
  return (columns >> column) & 1;
}

/* first-shape.c */

/* Uses views from all round the object that shared columns link, and returns their columns. */
CtagColumnSet ctag_use_first_views(CtagNetwork *network);

/* Whether the pictures show the next column to the left. */
gboolean ctag_print_is_mirrored(const CtagNetwork *network);

/* Gives some views and columns their first places, and adjusts them. */
gboolean ctag_start_from_one_camera(CtagReconstruction *reconstruction, GError **error);

/* triangulate.c */

/* The same from two. */
gboolean ctag_start_from_stereo(CtagReconstruction *reconstruction, GError **error);

/* Poses further views on the known columns and triangulates further columns from those views, in
 * turn, for as long as either brings something new. */
void ctag_extend_shape(CtagNetwork *network);

typedef struct {
  guint n_pictures;
  gdouble parallax; /* the widest angle between two of them, radians */
} CtagCoverage;

/* Of the used views. */
CtagCoverage ctag_column_coverage(const CtagNetwork *network, guint column);
gboolean ctag_coverage_is_enough(CtagCoverage coverage);

/* axis.c */

/* The cone that fits the ends of the bars best. */
typedef struct {
  Rigid to_tidy;     /* to the frame with z up the axis and x through column 0's left edge */
  gdouble radius;    /* at z = 0; 0 for a shape too flat to have an axis */
  gdouble taper;     /* the radius gained per unit of z */
  gdouble departure; /* the RMS distance of those corners from the cone or the plane */
} CtagAxis;

CtagAxis ctag_fit_axis(const CtagReconstruction *reconstruction);

/* The arc round the object from which the used views saw it, radians. */
gdouble ctag_measure_turning(const CtagNetwork *network);
