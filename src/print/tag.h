/* One tag as it is printed: bars, legend, glue tab, marks and caption. Units are millimetres. */
#pragma once

#include <cairo.h>

#include "print/cutout.h"

/* The room that it takes on the page. */
Vec2 ctag_print_tag_size(const CtagCutout *cutout);

/* Draws it right of and below the origin. `dictionary_name` is UTF-8. */
void ctag_print_tag(cairo_t *cr, const CtagCutout *cutout, guint id, const guint8 *codes,
                    const gchar *dictionary_name);

/* A line of text on a baseline, centred on `at`, and made smaller if it is wider than `room`. */
void ctag_print_text(cairo_t *cr, Vec2 at, gdouble size, gdouble room, const gchar *text);
