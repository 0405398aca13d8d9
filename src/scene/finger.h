/* A finger across a tag. It is drawn in the picture, over the object. */
#pragma once

#include "scene/surface.h"

/* All points within `radius` of a segment. */
typedef struct {
  Vec2 knuckle, tip;
  gdouble radius;
} CtagFinger;

/* FALSE when the tag has no finger in view. */
gboolean ctag_scene_surface_finger(const CtagSceneSurface *surface, const CtagScene *scene,
                                   CtagFinger *finger);

/* Pixels from the finger's outline, negative inside. */
gdouble ctag_finger_distance(const CtagFinger *finger, Vec2 pixel);
