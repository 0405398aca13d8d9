/* The geometry of a scene's object: where rays meet it, and where the print lies on it. */
#pragma once

#include "scene/relief.h"

/* Interpolating the girth over this many steps errs by about a millionth of the radius. */
#define CTAG_GIRTH_STEPS 1024

typedef enum {
  CTAG_HIT_NOTHING,
  CTAG_HIT_PAPER,
  CTAG_HIT_BODY,
  CTAG_HIT_END, /* an end face, or the back of a flat print */
} CtagHitPart;

/* All in the tag's frame. */
typedef struct {
  CtagHitPart part;
  gdouble range; /* from the eye, in lengths of the ray */
  Vec2 unrolled; /* the distance round the girth from +x as the columns run, and up from z = 0 */
  Vec3 normal;
} CtagHit;

typedef struct {
  const CtagSceneTag *tag;
  Vec3 eye;            /* the camera, in the tag's frame, at the tag's pose */
  gdouble girth;       /* of the ink, at half height */
  gdouble radius;      /* the mean one, at half height */
  gdouble slant;       /* surface length per unit of z */
  gdouble paper_end;   /* |z| */
  gdouble object_end;  /* |z| */
  gdouble half_width;  /* the greatest distance from the axis */
  Vec2 lobe_phase;     /* turns a lobe from +x to its place */
  gdouble paper_reach; /* round the girth from the print's centre */
  gdouble curl;        /* one over the distance to a cone's apex, under a straight strip; else 0 */
  Vec2 print_centre;   /* on the unrolled surface */
  Vec2 ink_spread;     /* in ink widths and tag heights */
  CtagRelief relief;
  Vec2 print_across;                      /* ink widths of the print per unrolled millimetre */
  Vec2 print_down;                        /* tag heights per unrolled millimetre */
  gdouble girth_at[CTAG_GIRTH_STEPS + 1]; /* by angle, for lobed sections */
} CtagSceneSurface;

void ctag_scene_surface_init(CtagSceneSurface *surface, const CtagSceneTag *tag);

/* In the tag's frame. Under a rolling shutter each row has an eye of its own. */
typedef struct {
  Vec3 eye, direction;
} CtagRay;

CtagHit ctag_scene_surface_trace(const CtagSceneSurface *surface, CtagRay ray);

Vec3 ctag_scene_surface_corner(const CtagSceneSurface *surface, guint column, guint corner);

/* From a place on the unrolled surface to one on the print, in ink widths and tag heights. */
Vec2 ctag_scene_surface_to_print(const CtagSceneSurface *surface, Vec2 unrolled);

/* Whether the overlap at the seam hides part of a column. */
gboolean ctag_scene_surface_column_is_tucked(const CtagSceneSurface *surface, guint column);

/* The share of a small convex patch of the unrolled surface that is ink. */
gdouble ctag_scene_surface_ink(const CtagSceneSurface *surface, const Vec2 unrolled[4]);

/* The distance round the girth from b to a, the short way. */
static inline gdouble ctag_scene_surface_between(const CtagSceneSurface *surface, gdouble a,
                                                 gdouble b)
{
  gdouble distance = a - b;
  if (surface->tag->flat || fabs(distance) < surface->girth / 2)
    return distance;
  return remainder(distance, surface->girth);
}
