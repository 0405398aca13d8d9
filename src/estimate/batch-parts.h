/* The two halves of one round of the batch driver. */
#pragma once

#include "estimate/batch.h"

/* Adds the views of the used instants to `normal`, with each instant's pose eliminated into its
 * `gain`. Returns how many instants gave equations. A `normal` of 6 unknowns holds all blocks. */
guint ctag_batch_add_instants(CtagBatch *batch, CtagNormal *normal);

/* Chooses each block's prior, and gives the step and the batch's covariance under those. */
gboolean ctag_batch_weigh_priors(CtagBatch *batch, const CtagNormal *data, gdouble weight,
                                 gdouble *step);
