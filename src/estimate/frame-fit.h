/* Fits what lasts for one frame to one sighting, and finds how noisy its edges are. */
#pragma once

#include "estimate/residuals.h"

typedef enum {
  /* The belief is held. Its print is not in doubt, or its flaws are, or its remainder too. */
  CTAG_FIT_FOR_SURE_PRINT,
  CTAG_FIT_FOR_FLAWED_PRINT,
  CTAG_FIT_FOR_WAVY_PRINT,
  /* The flaws and the optics give way, so that their misfit does not pass for noise. */
  CTAG_FIT_TO_LEARN_FLAWS,
  CTAG_FIT_TO_LEARN_ALL,
} CtagFitPurpose;

typedef struct {
  CtagResiduals residuals; /* close to `pose`, and with their weights */
  Rigid pose;
  guint n_free;
  guint free[CTAG_BY_TERM]; /* the unknowns that it solved for; the pose is first */
  CtagNormal normal;        /* of those, all eliminated */
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_BY_TERM)];
  gdouble rms;       /* of the edges, px */
  gdouble inflation; /* their variance over what their probes claim */
} CtagFrameFit;

/* FALSE when the sighting does not determine a pose. */
gboolean ctag_fit_frame(CtagFrameFit *fit, const CtagSighting *sighting, const CtagValues *belief,
                        CtagFitPurpose purpose);

/* The prior of one of the unknowns that last for a frame. */
gdouble ctag_frame_sigma(const CtagSighting *sighting, guint unknown);
