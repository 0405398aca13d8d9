/* Fits a pose to all the edges that a shape predicts, at full resolution. */
#pragma once

#include "detect/decode/reading.h"
#include "detect/fit/fit.h"
#include "detect/image/probe.h"
#include "pose/surface.h"

/* A column's edges: the sides of its quadrilaterals (2 * quad + side), then its four ends. */
#define CTAG_FIRST_END_EDGE 4
#define CTAG_N_EDGES 8

/* What is believed of a print's size when it is left free. */
#define CTAG_STRETCH_SIGMA 0.5
#define CTAG_SCALE_SIGMA 0.02

/* How a column lies in the image. Pairs are [left, right] or [top, bottom]. */
typedef struct {
  gboolean in_front; /* it faces the camera, and `corner` is set */
  gboolean visible;  /* and it is wide enough to measure */
  gdouble facing;    /* cosine of its turn away from the camera, about its own length */
  Vec2 corner[2][2]; /* [side][end] */
  gdouble width, height;
  /* Measured at each side: the contrast, and how much it grows per width to the right. */
  gdouble contrast[2], contrast_weight[2], contrast_slope[2];
  guint confirmed[CTAG_N_EDGES]; /* probes that agree with the pose */
} CtagProjectedColumn;

/* Where on the tag a probe looks. */
typedef struct {
  guint8 column, edge;
  gfloat s, v;
  gfloat per_width; /* on a side: widths to the right for each px outward */
  Vec2 predicted;
  gdouble variance; /* of the measurement across the edge, px^2 */
} CtagSite;

typedef enum {
  CTAG_PASS_ANY_CODE, /* a few probes, only where every column has an edge */
  CTAG_PASS_SPARSE,   /* those and the gaps */
  CTAG_PASS_DENSE,
} CtagPass;

typedef struct {
  const CtagCamera *camera;
  CtagLuma *luma;
  CtagSurface shape;
  CtagFit fit;
  gdouble side_blur, end_blur; /* px, across and along the columns */
  gboolean free_scale, free_stretch;
  Rigid rival;          /* the pose tilted the other way */
  gdouble rival_chance; /* that it is the right one */

  /* Of the last pass: */
  CtagProjectedColumn views[CTAG_MAX_COLUMNS];
  gdouble bar_width; /* of the widest column, px */
  gdouble noise;     /* grey levels, in a probe's samples */
  gdouble contrast;
  gdouble excess; /* the scatter of edges beyond their noise, px */
  gdouble rms;
  gdouble moved;   /* how far the fit moved the edges, px */
  gdouble support; /* the share of probes that agree with the pose */
  guint n_planned;
  GArray *probes, *sites, *constraints; /* in step; after a pass, only those that were found */
  GArray *values;                       /* scratch for medians */
} CtagFitter;

void ctag_fitter_init(CtagFitter *fitter);
void ctag_fitter_clear(CtagFitter *fitter);

/* Sets the length of the probes, sites and constraints. */
void ctag_fitter_resize(CtagFitter *fitter, guint n);

/* A place on the tag as the image has it, with its derivatives by s and v. */
typedef struct {
  Vec2 at, by_s, by_v;
} CtagImagePoint;

/* The taps that a quick probe needs to rise above the noise. Faint tags are taken to be noisy. */
static inline gint ctag_fitter_rows(const CtagFitter *fitter)
{
  return fitter->contrast < 35 ? 7 : fitter->contrast < 70 ? 4 : 2;
}

gboolean ctag_fitter_project(const CtagFitter *fitter, const CtagSurfacePoint *surface,
                             CtagImagePoint *image);

/* Fills the views' geometry for the current pose. FALSE when no column is visible. */
gboolean ctag_fitter_lay_out(CtagFitter *fitter);

/* Fills the probes, sites and constraints, unmeasured. A constraint's pixel is so far only the
 * correction to what its probe will find. */
void ctag_fitter_plan(CtagFitter *fitter, CtagPass pass, gdouble reach);

/* Looks for the edges within `reach` px of where the pose puts them, and fits the pose to them. */
gboolean ctag_fitter_pass(CtagFitter *fitter, CtagPass pass, gdouble reach);

/* Fits again to the last pass's edges, with the current freedoms. */
gboolean ctag_fitter_refit(CtagFitter *fitter);

/* Reads each column's gap where the pose puts the column, whatever code the shape has there. */
void ctag_fitter_read(const CtagFitter *fitter, CtagReading *readings);

gboolean ctag_fitter_saw_column(const CtagFitter *fitter, guint column);

/* A column's corners: where the pose puts them, moved to where the last pass found its edges. */
gboolean ctag_fitter_corners(const CtagFitter *fitter, guint column, Vec2 corners[8]);
