/* Reads each recording to its end, refines it, and only then gives its frames. */
#pragma once

#include "cli/media/input.h"

typedef struct _CliRefiner CliRefiner;

/* Before the first frame of either input. `pictures` has the same names, and is decoded as the
 * frames are given; if it is NULL they have no pixels. Both must outlive the refiner. */
CliRefiner *cli_refiner_new(CliInput *input, CliInput *pictures, gboolean is_quiet);

/* As cli_input_next(). */
const CliFrame *cli_refiner_next(CliRefiner *refiner, GError **error);

/* How much of what has been read has been given, from 0 to 1. */
gdouble cli_refiner_get_fraction(const CliRefiner *refiner);

void cli_refiner_free(CliRefiner *refiner);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CliRefiner, cli_refiner_free)
