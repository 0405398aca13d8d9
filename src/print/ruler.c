#include "print/ruler.h"

#include "print/tag.h"

#define LINE_WIDTH 0.15
/* In ticks. */
#define NUMBER_RISE 3.5
#define NUMBER_SIZE 2.1

void ctag_print_ruler(cairo_t *cr, gdouble tick)
{
  gdouble left = -CTAG_RULER_LENGTH / 2.0;
  cairo_set_line_width(cr, LINE_WIDTH);
  cairo_move_to(cr, left, 0);
  cairo_rel_line_to(cr, CTAG_RULER_LENGTH, 0);
  for (guint mm = 0; mm <= CTAG_RULER_LENGTH; mm++) {
    cairo_move_to(cr, left + mm, 0);
    cairo_rel_line_to(cr, 0, -tick * (1 + (mm % 5 == 0) + (mm % 10 == 0)));
  }
  cairo_stroke(cr);
  for (guint mm = 0; mm <= CTAG_RULER_LENGTH; mm += 10) {
    g_autofree gchar *label = g_strdup_printf("%u", mm);
    ctag_print_text(cr, vec2(left + mm, -NUMBER_RISE * tick), NUMBER_SIZE * tick, CTAG_RULER_LENGTH,
                    label);
  }
}
