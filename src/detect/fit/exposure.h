/* What a stream's smeared frames have shown of how its pictures are taken. */
#pragma once

#include "math/vector.h"

/* Until it is measured, an exposure is in doubt by this share of the time between frames. */
#define CTAG_UNKNOWN_EXPOSURE 0.4

/* All zeros while nothing is known. */
typedef struct {
  gdouble seconds, variance;
  gdouble defocus; /* the variance of a still edge's blur, px^2 */
} CtagExposure;

static inline gboolean ctag_exposure_is_known(const CtagExposure *exposure)
{
  return exposure->variance > 0;
}

/* A grey level is a tone curve of what the print reflects of a smooth field of light. */
#define CTAG_N_LIGHT_TERMS 7
#define CTAG_N_TONE_TERMS 4

/* How a smeared tag was lit, from which its next fit starts. All zeros when unknown. */
typedef struct {
  gdouble light[CTAG_N_LIGHT_TERMS], tone[CTAG_N_TONE_TERMS];
  gdouble spread[2]; /* of the ink at sides and ends, px */
  gdouble noise;     /* that the fit left, grey levels */
} CtagLighting;

/* Widens the doubt, since a camera adjusts its exposure as time passes. */
void ctag_exposure_age(CtagExposure *exposure, gdouble seconds);

/* How a tag moved and looked when it was last seen. */
typedef struct {
  gdouble speed;     /* px a second; negative when unknown */
  gdouble bar_width; /* px */
  gdouble blur;      /* of its most blurred edges, px */
} CtagPace;

/* Whether the tag will be too smeared for probes in a frame that comes `interval` seconds after the
 * last. */
gboolean ctag_exposure_smears(const CtagExposure *exposure, gdouble interval, const CtagPace *pace);
