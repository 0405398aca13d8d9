/* Enters a print's block in a model: its corners for any reader, and its mean and covariance. */
#pragma once

#include "estimate/residuals.h"

/* The tag is scaled by e to the `size` about its frame's origin, and then moved by `place`. Of
 * `doubts`, only the three covariances count. The model must not be the surface's own. */
void ctag_save_print(CtagModel *model, guint id, const CtagValues *values, gdouble size,
                     const Rigid *place, const CtagMeasuredPrint *doubts);
