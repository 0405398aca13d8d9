/* Draws results with Cairo, into patches that cover little more than what is drawn. */
#pragma once

#include <cairo.h>

#include "overlay/trails.h"

typedef struct {
  gboolean outline; /* each column's two quadrilaterals */
  gboolean id;      /* a label with the ID and the distance */
  gboolean axes;    /* at the base point: x red, y green, z blue */
} CtagOverlayStyle;

/* The video that the drawing is for. */
typedef struct {
  gdouble pixel_aspect; /* a pixel's displayed width over its height */
  gboolean grey;
} CtagOverlayVideo;

/* Gets a premultiplied ARGB32 image and its place, which is inside the frame. Later patches go on
 * top. Take a reference to keep the surface. */
typedef void (*CtagPatchFunc)(cairo_surface_t *surface, gint x, gint y, gpointer user_data);

/* `trails` may be NULL. */
void ctag_overlay_draw(const CtagResult *result, const CtagOverlayStyle *style,
                       const CtagTrails *trails, CtagOverlayVideo video, CtagPatchFunc func,
                       gpointer user_data);
