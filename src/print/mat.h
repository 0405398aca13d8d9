/* The mat as it is printed: its tags, its ruler and its captions. Units are millimetres. */
#pragma once

#include <cairo.h>

#include "tag/mat.h"

/* Draws it round the origin. `dictionary_name` is UTF-8. */
void ctag_print_mat(cairo_t *cr, const CtagMat *mat, gboolean inverted,
                    const gchar *dictionary_name);
