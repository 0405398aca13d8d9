/* Two trajectories of one rigid thing, each on its own clock and in its own frames. */
#pragma once

#include "read/trajectory.h"

/* The pose at any time. FALSE beyond the ends, and in a gap. */
gboolean ctag_trajectory_sample(const GArray *trajectory, gdouble time, Rigid *pose);

/* A steady turn looks alike at many lags, and only the whole poses can then tell. */
#define CTAG_MAX_LAGS 128

/* The likeliest times on `other`'s clock of the time 0 on `own`'s, to a few hundredths of a second.
 * Returns their number, which is 0 when the two cannot overlap. */
guint ctag_find_lags(const GArray *own, const GArray *other, gdouble lags[CTAG_MAX_LAGS]);
