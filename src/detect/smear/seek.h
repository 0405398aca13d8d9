/* Looks round a prediction for a smeared tag that went further, or less far, than was thought. */
#pragma once

#include "detect/smear/figure.h"

/* Moves the moving tag to where the image is most like it, given that it took `seconds` to get
 * there. Returns the correlation there, or 0 when nothing is like it. */
gdouble ctag_smear_seek(CtagLuma *luma, gdouble seconds, CtagMovingTag *moving);
