/* Patches to draw in, and the strokes that all of the overlay shares. Drawing is in display space:
 * the frame stretched to square pixels, with its corner at 0, 0. */
#pragma once

#include "math/vector.h"
#include "overlay/overlay.h"

/* Of the dark rim round lines, and of the ground behind labels. */
#define RIM_OPACITY 0.8

typedef struct {
  const CtagResult *result;
  guint width, height;
  gdouble pixel_aspect;
  gboolean grey;
  gdouble unit; /* pixels in which line widths and text sizes are given */
  CtagPatchFunc func;
  gpointer user_data;
} Canvas;

typedef struct {
  gdouble red, green, blue;
} Colour;

typedef struct {
  Vec2 low, high;
} Box;

typedef struct {
  cairo_t *cr;
  gint x, y;
} Patch;

#define EMPTY_BOX ((Box){{INFINITY, INFINITY}, {-INFINITY, -INFINITY}})
#define WHITE ((Colour){1, 1, 1})

static inline void box_add(Box *box, Vec2 point)
{
  box->low = vec2(MIN(box->low.x, point.x), MIN(box->low.y, point.y));
  box->high = vec2(MAX(box->high.x, point.x), MAX(box->high.y, point.y));
}

static inline Vec2 to_display(const Canvas *canvas, CtagPoint pixel)
{
  return vec2((pixel.x + 0.5) * canvas->pixel_aspect, pixel.y + 0.5);
}

static inline void line_to(cairo_t *cr, Vec2 point)
{
  cairo_line_to(cr, point.x, point.y);
}

Canvas ctag_canvas_for(const CtagResult *result, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data);

/* Round all its corners. */
Box ctag_canvas_tag_box(const Canvas *canvas, const CtagTag *tag);

/* The patch holds the box and, unless `stroke_width` is 0, a stroke along its sides. FALSE when
 * none of that is in the frame. */
gboolean ctag_canvas_begin_patch(const Canvas *canvas, Box box, gdouble stroke_width, Patch *patch);
void ctag_canvas_end_patch(const Canvas *canvas, const Patch *patch);

void ctag_canvas_stroke(cairo_t *cr, gdouble width, Colour colour);
void ctag_canvas_stroke_with_rim(cairo_t *cr, gdouble width, Colour colour);
