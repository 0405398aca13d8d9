/* What stays in sight on a wrapped tag: its ID, its size, which way is up, and its end A. */
#pragma once

#include "print/piece.h"

/* In the current colour and font, along the outer edges of the margins. */
void ctag_print_legend(cairo_t *cr, const CtagCutout *cutout, guint id);
