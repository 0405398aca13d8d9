/* Fits a placement to the image, pass by pass: lay out, plan, measure, solve, judge. Each of those
 * steps reads what the earlier ones made; the fitter holds their results, and only fitter.c and
 * finish.c change it. */
#pragma once

#include "detect/fit/agreement.h"

/* How far the print may slide from the one that the fitter started with. */
typedef enum {
  CTAG_GRIP_FIRM,       /* not at all, but for its scale when the seam shows */
  CTAG_GRIP_LOOSE,      /* as far as printers and hands take it */
  CTAG_GRIP_ANY_HEIGHT, /* for a stand-in */
} CtagGrip;

typedef struct {
  CtagLuma *luma;
  const CtagBelief *belief;
  CtagPlacement placement;
  CtagGrip grip;
  gboolean thrifty;          /* the last pass was */
  CtagConstraints landmarks; /* scratch for the first poses */
  Rigid rival;               /* the pose tilted the other way */
  gdouble rival_chance;      /* that it is the right one */

  /* Of the last pass: */
  CtagPlacement built;  /* through which its edges were planned */
  gboolean is_laid_out; /* the layout is that of the present placement */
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
                           CtagGrip grip);

/* Looks for the edges within `reach` px of where the placement puts them, and fits it to them. */
gboolean ctag_fitter_pass(CtagFitter *fitter, CtagPass pass, gdouble reach);

/* Fits again to the last pass's edges, with the current freedoms. */
gboolean ctag_fitter_refit(CtagFitter *fitter);

/* Repeats a quick pass, from `reach` bar widths down, until the pose stops moving. Only a `named`
 * tag may fit loosely. */
gboolean ctag_fitter_settle(CtagFitter *fitter, CtagPass pass, gdouble reach, gboolean named);

/* The dense pass, then the choice between two tilts. FALSE when the edges are lost. */
gboolean ctag_fitter_finish(CtagFitter *fitter, const CtagPlacement *other_tilt);

/* Reads each column's gap where the pose puts the column, whatever code the surface has there. */
void ctag_read_gaps(const CtagFitter *fitter, CtagReading *readings);

/* A column's corners: where the pose puts them, moved to where the last pass found its edges. */
gboolean ctag_measure_corners(const CtagFitter *fitter, guint column, Vec2 corners[8]);

/* Whether the last pass found the edges so close to the surface that their noise limits the pose,
 * or so far that the surface says little of the corners. Until then, a dense pass is thrifty. */
gboolean ctag_wants_all_probes(const CtagFitter *fitter);

/* Brings the layout up to date. FALSE when no column is visible. */
gboolean ctag_fitter_lay_out(CtagFitter *fitter);
