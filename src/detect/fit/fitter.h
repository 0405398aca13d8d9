/* Fits a placement to the image, pass by pass: lay out, plan, measure, solve, judge. Each of those
 * steps reads what the earlier ones made; the fitter holds their results, and only fitter.c and
 * finish.c change it. */
#pragma once

#include "detect/fit/agreement.h"

/* What is believed of a print's size when it is left free. */
#define CTAG_STRETCH_SIGMA 0.5
#define CTAG_SCALE_SIGMA 0.02

typedef struct {
  CtagLuma *luma;
  CtagPlacement placement;
  gboolean free_scale, free_stretch;
  Rigid rival;          /* the pose tilted the other way */
  gdouble rival_chance; /* that it is the right one */

  /* Of the last pass: */
  CtagLayout layout;
  CtagEdges edges;
  CtagLook look;
  CtagFit fit;
  CtagAgreement agreement;
} CtagFitter;

void ctag_fitter_clear(CtagFitter *fitter);

static inline CtagAim ctag_fitter_aim(const CtagFitter *fitter)
{
  return (CtagAim){fitter->luma, &fitter->placement, &fitter->layout, &fitter->look};
}

/* Starts on a tag. The placement's surface must outlive the fit. FALSE when nothing of it shows. */
gboolean ctag_fitter_start(CtagFitter *fitter, const CtagPlacement *placement, const CtagLook *look,
                           gboolean free_stretch);

/* Looks for the edges within `reach` px of where the placement puts them, and fits it to them. */
gboolean ctag_fitter_pass(CtagFitter *fitter, CtagPass pass, gdouble reach);

/* Fits again to the last pass's edges, with the current freedoms. */
gboolean ctag_fitter_refit(CtagFitter *fitter);

/* Repeats a quick pass, from `reach` bar widths down, until the pose stops moving. Only a `named`
 * tag may fit loosely. */
gboolean ctag_fitter_settle(CtagFitter *fitter, CtagPass pass, gdouble reach, gboolean named);

/* The dense pass, then the choice of the print's size and between two tilts. For a `stand_in`
 * only the pass matters. FALSE when the surface does not fit. */
gboolean ctag_fitter_finish(CtagFitter *fitter, gboolean stand_in, const Rigid *other_tilt);

/* Reads each column's gap where the pose puts the column, whatever code the surface has there. */
void ctag_read_gaps(const CtagFitter *fitter, CtagReading *readings);

/* A column's corners: where the pose puts them, moved to where the last pass found its edges. */
gboolean ctag_measure_corners(const CtagFitter *fitter, guint column, Vec2 corners[8]);
