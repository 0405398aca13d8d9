/* Where the edges of a moving tag lie in a patch, and how far each sweeps during the exposure. */
#pragma once

#include "detect/fit/placement.h"
#include "detect/smear/patch.h"

/* The unknowns that shape the figure. */
enum {
  /* Those that move edges: */
  CTAG_SMEAR_POSE = 0,
  CTAG_SMEAR_STRETCH = 6, /* of the picture, as by a readout or a lens that is not yet known */
  CTAG_SMEAR_SHEAR,
  CTAG_SMEAR_PRINT_SCALE,
  CTAG_SMEAR_PRINT_SKEW,
  CTAG_SMEAR_SIDE_SPREAD, /* of the ink, px */
  CTAG_SMEAR_END_SPREAD,
  /* Those that change their sweep: */
  CTAG_SMEAR_EXPOSURE, /* seconds */
  CTAG_SMEAR_SWEEP_X,  /* beyond what the velocity gives, px */
  CTAG_SMEAR_SWEEP_Y,
  CTAG_SMEAR_SWEEP_TURN,   /* radians about the line of sight */
  CTAG_SMEAR_SWEEP_ROLL,   /* and about the tag's axis */
  CTAG_SMEAR_SWEEP_TILT,   /* and about the line across both */
  CTAG_SMEAR_SWEEP_GROWTH, /* a share of the tag's size */
  CTAG_SMEAR_N_MOVING,
  CTAG_SMEAR_DEFOCUS = CTAG_SMEAR_N_MOVING, /* a variance, px^2 */
  CTAG_SMEAR_N_SHAPING,
};

/* A tag in motion. */
typedef struct {
  CtagPlacement placement;
  Velocity velocity;                    /* of the surface's centre, in the camera's axes */
  gdouble values[CTAG_SMEAR_N_SHAPING]; /* the pose's and the print's are already in `placement` */
} CtagMovingTag;

/* Where an edge crosses a row, or a line down the patch. Lengths are samples along that line. */
typedef struct {
  gfloat at, sweep;
  gfloat by[CTAG_SMEAR_N_MOVING]; /* the slopes of `at`, and from the exposure on of `sweep` */
} CtagCrossing;

/* The knots of a side are at its top, middle and bottom. */
#define CTAG_SIDE_KNOTS 3

typedef struct {
  gfloat y[CTAG_SIDE_KNOTS];
  CtagCrossing knots[CTAG_SIDE_KNOTS];
  gfloat limit[CTAG_SIDE_KNOTS]; /* the x at which the paper beside it ends */
} CtagFigureSide;

/* An end is drawn straight through the places this far from its middle, in widths, which is the
 * line closest to its curve. */
#define CTAG_END_NODE 0.2887

typedef struct {
  gfloat x, slope;
  gfloat run; /* the x that it spans */
  CtagCrossing middle;
  gfloat per_height; /* rows for a unit of v */
  gfloat variance;   /* of its blur when still */
  gfloat extent;     /* the rows that it passes over, either way from its middle */
} CtagFigureEnd;

static inline gboolean ctag_end_passes_row(const CtagFigureEnd *end, gfloat y)
{
  return fabsf(y - end->middle.at) < end->extent;
}

typedef struct {
  guint index;
  gdouble facing;
  CtagFigureSide sides[2];
  CtagFigureEnd ends[4];
} CtagFigureColumn;

/* No more columns than this can be told apart in a patch. */
#define CTAG_FIGURE_COLUMNS 32

typedef struct {
  CtagGrid grid;
  Vec2 blur; /* the variances of a still edge, in samples */
  guint n_slices;
  guint n_columns;
  CtagFigureColumn columns[CTAG_FIGURE_COLUMNS];
} CtagFigure;

/* The pixel that shows a place of the print in the middle of its row's exposure. */
gboolean ctag_moving_tag_pixel(const CtagMovingTag *moving, guint column, gdouble s, gdouble v,
                               Vec2 *pixel);

/* The middle of the fixed column when its row is exposed, in the camera's frame. */
Vec3 ctag_fixed_point_as_read(const CtagPlacement *placement);

/* Changes the velocity, and the pose so that a rolling shutter still shows the fixed column in its
 * place.
 */
void ctag_moving_tag_set_velocity(CtagMovingTag *moving, const Velocity *velocity);

/* Changes the unknowns by `step`. */
void ctag_moving_tag_step(CtagMovingTag *moving, const gdouble step[CTAG_SMEAR_N_SHAPING]);

/* Chooses the columns, and a grid round them whose `cell` is in bar widths and tag heights.
 * FALSE when too little of the tag shows. */
gboolean ctag_figure_plan(CtagFigure *figure, const CtagMovingTag *moving, Vec2 cell,
                          guint max_side);

/* Places the planned columns' edges. FALSE when they no longer lie as a tag's do. */
gboolean ctag_figure_draw(CtagFigure *figure, const CtagMovingTag *moving);

/* Chooses how many slices of the exposure draw the placed edges smoothly. */
void ctag_figure_slice(CtagFigure *figure);

void ctag_side_cross(const CtagFigureSide *side, gfloat y, CtagCrossing *crossing);

/* The shares of a side's knots in its crossing of row `y`. */
void ctag_side_shares(const CtagFigureSide *side, gfloat y, gfloat shares[CTAG_SIDE_KNOTS]);

/* The samples of a row that saw only the print throughout. */
CtagSpan ctag_figure_span(const CtagFigure *figure, guint y);
