#include "detect/fit/exposure.h"

/* How far automatic exposure wanders in a second, seconds. */
#define DRIFT 0.004
/* From a smear of this many bar widths, the fit of the whole pattern takes over from the edges'.
 * It is more accurate from about half of that, but takes several times as long. */
#define HEAVY_SMEAR 0.45
/* A shorter one cannot be told from a soft lens, px. */
#define LEAST_HEAVY_SMEAR 6
/* An even smear blurs as a Gaussian whose deviation is this share of its length. */
#define BLUR_PER_SMEAR 0.29

void ctag_exposure_age(CtagExposure *exposure, gdouble seconds)
{
  if (ctag_exposure_is_known(exposure))
    exposure->variance += square(DRIFT) * seconds;
}

gboolean ctag_exposure_smears(const CtagExposure *exposure, gdouble interval, const CtagPace *pace)
{
  gdouble longest = ctag_exposure_is_known(exposure)
                        ? MIN(exposure->seconds + 2 * sqrt(exposure->variance), interval)
                        : interval;
  gdouble heavy = MAX(HEAVY_SMEAR * pace->bar_width, LEAST_HEAVY_SMEAR);
  return pace->speed * exposure->seconds > heavy ||
         (pace->speed * longest > heavy && pace->blur > BLUR_PER_SMEAR * heavy);
}
