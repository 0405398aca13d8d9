#include "print/piece.h"

#include "tag/pattern.h"

/* The margin above and below the bars, in bar widths and then its bounds in millimetres. It is
 * wider than the white between two bars. */
#define MARGIN 0.75
#define LEAST_MARGIN 3.0
#define LARGEST_MARGIN 8.0
/* The glue tab is this long, or a quarter of the way round a thin rod. */
#define TAB_LENGTH 8.0

/* A margin ends half way to a cone's apex at the latest. */
static gdouble margin_beyond(const CtagCutout *cutout, gdouble v, gdouble direction)
{
  gdouble margin = CLAMP(MARGIN * ctag_cutout_bar_width(cutout), LEAST_MARGIN, LARGEST_MARGIN);
  gdouble here = ctag_cutout_stretch(cutout, v),
          loss = here - ctag_cutout_stretch(cutout, v + direction);
  return v + direction * (loss > 0 ? MIN(margin, here / loss / 2) : margin);
}

CtagPiece ctag_piece_measure(const CtagCutout *cutout)
{
  gdouble length = ctag_cutout_length(cutout);
  gdouble left = -(CTAG_COLUMN_PITCH - 1) / 2 * ctag_cutout_bar_width(cutout);
  return (CtagPiece){left, left + length, left + length + MIN(TAB_LENGTH, length / 4),
                     margin_beyond(cutout, 0, -1), margin_beyond(cutout, cutout->height, 1)};
}

void ctag_piece_trace(cairo_t *cr, const CtagCutout *cutout, const Vec2 *points, guint n)
{
  Vec2 p = ctag_cutout_to_paper(cutout, points[0]);
  cairo_move_to(cr, p.x, p.y);
  for (guint i = 1; i < n; i++) {
    gdouble share = fabs(points[i].x - points[i - 1].x) / ctag_cutout_length(cutout);
    guint pieces = ctag_cutout_is_cone(cutout) ? 1 + (guint)(share * CTAG_ARC_PIECES) : 1;
    for (guint k = 1; k <= pieces; k++) {
      p = ctag_cutout_to_paper(cutout, vec2_lerp(points[i - 1], points[i], (gdouble)k / pieces));
      cairo_line_to(cr, p.x, p.y);
    }
  }
}

void ctag_piece_enter(cairo_t *cr, const CtagCutout *cutout, Vec2 point)
{
  Vec2 p = ctag_cutout_to_paper(cutout, point);
  cairo_save(cr);
  cairo_translate(cr, p.x, p.y);
  cairo_rotate(cr, ctag_cutout_turn(cutout, point.x));
}
