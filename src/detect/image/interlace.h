/* Interlaced video that is not flagged as such. Whatever moves in it is in one place in the even
 * rows and in another in the odd ones, so that its edges look like combs. */
#pragma once

#include "detect/image/luma.h"

/* Looks at a few blocks within `reach` px of `centre`. */
gboolean ctag_luma_is_combed(CtagLuma *luma, Vec2 centre, gdouble reach);
