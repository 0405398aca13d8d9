#include "detect/smear/exposure.h"

/* How far automatic exposure wanders in a second, seconds. */
#define DRIFT 0.004
/* From a smear of this many bar widths, the fit of the whole pattern takes over from the edges'.
 * It is more accurate from about half of that, but takes several times as long. */
#define HEAVY_SMEAR 0.45
/* Edges are lost to no smear shorter than this, in bar widths. */
#define HARMLESS_SMEAR 0.3
/* An even smear blurs as a Gaussian whose deviation is this share of its length. */
#define BLUR_PER_SMEAR 0.29

void ctag_exposure_age(CtagExposure *exposure, gdouble seconds)
{
  if (ctag_exposure_is_known(exposure))
    exposure->variance += square(DRIFT) * seconds;
}

CtagSmearing ctag_exposure_foresee(const CtagExposure *exposure, gdouble interval,
                                   const CtagPace *pace)
{
  gdouble longest = ctag_exposure_is_known(exposure)
                        ? MIN(exposure->seconds + 2 * sqrt(exposure->variance), interval)
                        : interval;
  gdouble heavy = HEAVY_SMEAR * pace->bar_width;
  if (pace->speed < 0)
    return CTAG_PERHAPS_SMEARED;
  if (pace->speed * exposure->seconds > heavy ||
      (pace->speed * longest > heavy && pace->blur > BLUR_PER_SMEAR * heavy))
    return CTAG_SMEARED;
  return pace->speed * longest > HARMLESS_SMEAR * pace->bar_width ? CTAG_PERHAPS_SMEARED
                                                                  : CTAG_NOT_SMEARED;
}
