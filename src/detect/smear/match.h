/* Fits a moving tag, and the light on it, to the grey levels of a patch. */
#pragma once

#include "detect/fit/exposure.h"
#include "detect/smear/stroke.h"

enum {
  CTAG_SMEAR_LIGHT = CTAG_SMEAR_N_SHAPING,
  CTAG_SMEAR_TONE = CTAG_SMEAR_LIGHT + CTAG_N_LIGHT_TERMS,
  CTAG_SMEAR_UNKNOWNS = CTAG_SMEAR_TONE + CTAG_N_TONE_TERMS,
};

/* Cameras denoise and compress, so this many neighbouring samples err as one. */
#define CTAG_SAMPLES_ALIKE 3.0

/* One set of values, and how it compares with the patch. */
typedef struct {
  CtagMovingTag moving;
  gdouble light[CTAG_N_LIGHT_TERMS], tone[CTAG_N_TONE_TERMS];
  CtagFigure figure;
  CtagNormal normal; /* priors included */
  gdouble storage[CTAG_NORMAL_SIZE(CTAG_SMEAR_UNKNOWNS)];
  /* For each sample: the prediction less the level, its slope by the cover, and its weight. */
  CtagPatchRow residuals[CTAG_PATCH_SIDE], gains[CTAG_PATCH_SIDE], weights[CTAG_PATCH_SIDE];
} CtagSmearState;

typedef struct {
  gboolean inverted;
  /* The priors. Those of the shaping unknowns are the caller's to set. */
  gdouble mean[CTAG_SMEAR_UNKNOWNS], sigma[CTAG_SMEAR_UNKNOWNS];
  CtagPatch patch;
  CtagSpan spans[CTAG_PATCH_SIDE]; /* the samples of each row that are compared */
  guint n_samples;
  gdouble noise;  /* the residuals' robust standard deviation, grey levels */
  gdouble misfit; /* the part of it that neighbours share */
  gdouble signal; /* the levels' standard deviation */
  CtagSmearState states[2], *best;
} CtagSmearMatch;

/* Samples a patch where the moving tag puts the tag, and fits until a step would move its edges by
 * next to nothing, or for `max_trials`. It starts from `lighting`, or from a guess if that is
 * unknown.
 */
gboolean ctag_smear_match(CtagSmearMatch *match, CtagLuma *luma, const CtagMovingTag *moving,
                          const CtagLighting *lighting, guint max_trials);

CtagLighting ctag_smear_lighting(const CtagSmearMatch *match);

/* Between still ink and paper in the middle of the patch, grey levels. */
gdouble ctag_smear_contrast(const CtagSmearMatch *match);

/* The covariance of `size` unknowns from `first` on, with the shapes of the picture and
 * the print taken as known. */
gboolean ctag_smear_covariance(const CtagSmearMatch *match, guint first, guint size,
                               gdouble *covariance);
