/* The ruler by which a user measures the printer's scale. Units are millimetres. */
#pragma once

#include <cairo.h>

#include "tag/dimensions.h"

#define CTAG_RULER_ADVICE                                                                          \
  "Print at actual size (100%). Measure the ruler, and track with --ruler MM."

/* Along x, centred on the origin. Its marks and numbers rise five times `tick` above that line. */
void ctag_print_ruler(cairo_t *cr, gdouble tick);
