/* An object of any shape, as a batch's own unknowns: each column of one tag may lie anywhere. */
#pragma once

#include "measure/gather.h"

/* The ways in which one column can move and bend. */
#define CTAG_N_MODES 16

typedef struct {
  CtagBatch batch;
  CtagBatchPrint *print;
  CtagModel *model; /* holds the corners for the print's surface */
  const guint8 *codes;
  guint n_columns;
  gdouble height; /* of the bars */
  gboolean is_height_free;
  gboolean known[CTAG_MAX_COLUMNS];
  Vec3 corners[CTAG_MAX_COLUMNS][CTAG_CORNERS_PER_COLUMN];
} CtagShape;

/* shape.c */

/* Sets the corners to those of the print's wrapping with its flaws. */
void ctag_shape_take_wrapping(CtagShape *shape);

/* Makes the known columns the batch's own unknowns. */
void ctag_shape_set_free(CtagShape *shape);

/* Makes the print's surface that of the known corners. */
void ctag_shape_update(CtagShape *shape);

/* The RMS over a column's corners of their standard deviation in space. */
gdouble ctag_shape_column_sigma(const CtagShape *shape, guint column);

/* axis.c */

/* The cone that fits the ends of the bars best. */
typedef struct {
  Rigid to_tidy;     /* to the frame with z up the axis and x through column 0's left edge */
  gdouble radius;    /* at z = 0; 0 for a shape too flat to have an axis */
  gdouble taper;     /* the radius gained per unit of z */
  gdouble departure; /* the RMS distance of those corners from the cone or the plane */
} CtagAxis;

CtagAxis ctag_fit_axis(const CtagShape *shape);

/* stereo.c */

#define CTAG_STEREO_ADVICE                                                                         \
  "check that left and right are not swapped, that they are synchronised, and that the stereo "    \
  "calibration is this rig's"

/* Triangulates each pair on its own, for the bars' rough height and the median error in px. */
gboolean ctag_check_pairs(const CtagSurvey *survey, guint id, gdouble *height, gdouble *rms,
                          GError **error);
