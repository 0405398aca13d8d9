/* Draws results with Cairo, into patches that cover little more than what is drawn. */
#pragma once

#include <cairo.h>

#include "overlay/trails.h"

typedef struct {
  gboolean outline; /* each column's two quadrilaterals, and the links of a body */
  gboolean id;      /* a label with the ID, the distance and its doubt */
  gboolean axes;    /* at the base point: x red, y green, z blue; and the world's */
  gchar *caption;   /* a line of UTF-8 at the top, or NULL */
} CtagOverlayStyle;

/* The video that the drawing is for. */
typedef struct {
  gdouble pixel_aspect; /* a pixel's displayed width over its height */
  gboolean grey;
  GArray *labels; /* NULL, or the places of this frame's labels so far; new ones are added */
} CtagOverlayVideo;

/* Several results drawn on one frame share this, and then their labels keep clear of each other. */
GArray *ctag_overlay_labels_new(void);

/* Gets a premultiplied ARGB32 image and its place, which is inside the frame. Later patches go on
 * top. Take a reference to keep the surface. */
typedef void (*CtagPatchFunc)(cairo_surface_t *surface, gint x, gint y, gpointer user_data);

/* `trails` may be NULL. */
void ctag_overlay_draw(const CtagResult *result, const CtagOverlayStyle *style,
                       const CtagTrails *trails, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data);
