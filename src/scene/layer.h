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

/* Pixels to the side of a block, of which a layer holds a whole number. Only the rays at a block's
 * corners go through the lens model; interpolating those between errs by under 0.003 px at the edge
 * of a strongly distorted frame. */
#define CTAG_LAYER_BLOCK 4

/* Draws a tag over its whole exposure, with its blur. FALSE when it is not in the frame; otherwise
 * the caller frees the pixels. */
gboolean ctag_layer_expose(CtagLayer *layer, const CtagScene *scene, const CtagSceneTag *tag);

/* Allocates the pixels and draws the object and its finger, sharp. */
void ctag_layer_trace(CtagLayer *layer, const CtagScene *scene, const CtagSceneSurface *surface);

/* How many pixels ctag_layer_blur() spreads light. */
gdouble ctag_layer_blur_reach(gdouble defocus, Vec2 smear);
void ctag_layer_blur(CtagLayer *layer, gdouble defocus, Vec2 smear);

/* A soft, seeded picture of shapes on a gradient. */
guint8 *ctag_scene_paint_backdrop(guint width, guint height, guint32 seed);
