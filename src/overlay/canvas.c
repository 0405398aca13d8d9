#include "overlay/canvas.h"

/* A unit is 1/720 of the frame's shorter side, but never under MIN_UNIT pixels, below which text
 * cannot be read. */
#define UNITS_PER_FRAME 720.0
#define MIN_UNIT 0.7
/* The dark rim on each side of a line, which shows it against light video: share of its width. */
#define RIM 0.55

Canvas ctag_canvas_for(const CtagResult *result, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data)
{
  Canvas canvas = {.result = result,
                   .pixel_aspect = video.pixel_aspect,
                   .grey = video.grey,
                   .func = func,
                   .user_data = user_data};
  ctag_result_get_size(result, &canvas.width, &canvas.height);
  canvas.unit =
      fmax(fmin(canvas.width * video.pixel_aspect, canvas.height) / UNITS_PER_FRAME, MIN_UNIT);
  return canvas;
}

gboolean ctag_canvas_begin_patch(const Canvas *canvas, Box box, gdouble stroke_width, Patch *patch)
{
  /* A stroke takes one more pixel for its anti-aliasing. */
  gdouble margin = stroke_width > 0 ? stroke_width * (0.5 + RIM) + 1 : 0;
  gdouble left = fmax(floor((box.low.x - margin) / canvas->pixel_aspect), 0);
  gdouble right = fmin(ceil((box.high.x + margin) / canvas->pixel_aspect), canvas->width);
  gdouble top = fmax(floor(box.low.y - margin), 0);
  gdouble bottom = fmin(ceil(box.high.y + margin), canvas->height);
  if (left >= right || top >= bottom)
    return FALSE;
  cairo_surface_t *surface =
      cairo_image_surface_create(CAIRO_FORMAT_ARGB32, (gint)(right - left), (gint)(bottom - top));
  *patch = (Patch){cairo_create(surface), (gint)left, (gint)top};
  cairo_surface_destroy(surface);
  cairo_translate(patch->cr, -left, -top);
  cairo_scale(patch->cr, 1 / canvas->pixel_aspect, 1);
  cairo_set_line_join(patch->cr, CAIRO_LINE_JOIN_BEVEL);
  cairo_set_antialias(patch->cr, CAIRO_ANTIALIAS_FAST);
  return TRUE;
}

void ctag_canvas_end_patch(const Canvas *canvas, const Patch *patch)
{
  cairo_surface_t *surface = cairo_get_target(patch->cr);
  cairo_surface_flush(surface);
  if (cairo_surface_status(surface) == CAIRO_STATUS_SUCCESS)
    canvas->func(surface, patch->x, patch->y, canvas->user_data);
  cairo_destroy(patch->cr);
}

void ctag_canvas_stroke(cairo_t *cr, gdouble width, Colour colour)
{
  cairo_set_source_rgb(cr, colour.red, colour.green, colour.blue);
  cairo_set_line_width(cr, width);
  cairo_stroke(cr);
}

void ctag_canvas_stroke_with_rim(cairo_t *cr, gdouble width, Colour colour)
{
  cairo_set_source_rgba(cr, 0, 0, 0, RIM_OPACITY);
  cairo_set_line_width(cr, width * (1 + 2 * RIM));
  cairo_stroke_preserve(cr);
  ctag_canvas_stroke(cr, width, colour);
}

Box ctag_canvas_tag_box(const Canvas *canvas, const CtagTag *tag)
{
  Box box = EMPTY_BOX;
  box_add(&box, to_display(canvas, tag->center));
  for (guint i = 0; i < tag->n_columns; i++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      box_add(&box, to_display(canvas, tag->columns[i].corners[k]));
  return box;
}
