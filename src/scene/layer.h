/* One object's picture, in linear light, over the part of the frame that it touches. */
#pragma once

#include "scene/surface.h"

typedef struct {
  gfloat light; /* already multiplied by the cover */
  gfloat cover;
  gfloat body; /* the part of the cover that has the body's colour */
} CtagLayerPixel;

typedef struct {
  gint left, top; /* in the frame; blur makes a layer reach past its edges */
  gint width, height;
  CtagLayerPixel *pixels;
} CtagLayer;

/* The pixels that the object can touch, grown by `padding`. FALSE when none is in the frame. */
gboolean ctag_layer_find_extent(CtagLayer *layer, const CtagScene *scene,
                                const CtagSceneSurface *surface, gdouble padding);

/* Allocates the pixels and draws the object and its finger. */
void ctag_layer_trace(CtagLayer *layer, const CtagScene *scene, const CtagSceneSurface *surface);

/* How many pixels ctag_layer_blur() spreads light. */
gdouble ctag_layer_blur_reach(gdouble defocus, Vec2 smear);
void ctag_layer_blur(CtagLayer *layer, gdouble defocus, Vec2 smear);

/* A soft, seeded picture of shapes on a gradient. */
guint8 *ctag_scene_paint_backdrop(guint width, guint height, guint32 seed);
