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
