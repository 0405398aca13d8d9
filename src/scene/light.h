/* The light that falls on an object: a lamp, a hard shadow, dapple and a highlight. */
#pragma once

#include "scene/surface.h"

#define CTAG_DAPPLE_WAVES 4

/* All in the tag's frame. */
typedef struct {
  const CtagSceneSurface *surface;
  const CtagSceneImaging *imaging;
  Vec3 lamp;                     /* toward it */
  gdouble glare_at;              /* round the girth */
  Vec3 shadow_edge;              /* a point of it */
  Vec3 into_shadow;              /* across the edge, in widths of its penumbra */
  Vec3 waves[CTAG_DAPPLE_WAVES]; /* radians per millimetre */
  gdouble phases[CTAG_DAPPLE_WAVES];
} CtagLighting;

typedef struct {
  gfloat unshaded; /* the share that shadow and dapple leave */
  gfloat diffuse;  /* multiplies the reflectance */
  gfloat glare;    /* is added to that */
} CtagLit;

void ctag_lighting_init(CtagLighting *lighting, const CtagScene *scene,
                        const CtagSceneSurface *surface);

CtagLit ctag_lighting_at(const CtagLighting *lighting, const CtagHit *hit, Vec3 point);
