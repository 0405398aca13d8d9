/* The geometry of a scene's object: where rays meet it, and where the print lies on it. */
#pragma once

#include "scene/scene.h"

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
  Vec2 unrolled; /* the distance round the girth from +x, and up the surface from half height */
  Vec3 normal;
} CtagHit;

typedef struct {
  const CtagSceneTag *tag;
  Vec3 eye;                               /* the camera, in the tag's frame */
  gdouble girth;                          /* at half height */
  gdouble radius;                         /* the mean one, at half height */
  gdouble slant;                          /* surface length per unit of z */
  gdouble paper_end;                      /* |z| */
  gdouble object_end;                     /* |z| */
  gdouble half_width;                     /* the greatest distance from the axis */
  Vec2 print_across;                      /* ink widths of the print per unrolled millimetre */
  Vec2 print_down;                        /* tag heights per unrolled millimetre */
  gdouble girth_at[CTAG_GIRTH_STEPS + 1]; /* by angle, for lobed sections */
} CtagSceneSurface;

void ctag_scene_surface_init(CtagSceneSurface *surface, const CtagSceneTag *tag);

/* `ray` leaves the eye, in the tag's frame. */
CtagHit ctag_scene_surface_trace(const CtagSceneSurface *surface, Vec3 ray);

Vec3 ctag_scene_surface_corner(const CtagSceneSurface *surface, guint column, guint corner);

/* Whether the overlap at the seam hides part of a column. */
gboolean ctag_scene_surface_column_is_tucked(const CtagSceneSurface *surface, guint column);

/* The share of a small convex patch of the unrolled surface that is ink. */
gdouble ctag_scene_surface_ink(const CtagSceneSurface *surface, const Vec2 unrolled[4]);

/* A finger's outline in the picture: all points within `radius` of a segment. */
typedef struct {
  Vec2 knuckle, tip;
  gdouble radius;
} CtagFinger;

/* FALSE when the tag has no finger in view. */
gboolean ctag_scene_surface_finger(const CtagSceneSurface *surface, const CtagCamera *camera,
                                   CtagFinger *finger);

/* Pixels from the finger's outline, negative inside. */
gdouble ctag_finger_distance(const CtagFinger *finger, Vec2 pixel);

static inline gboolean ctag_scene_tag_project(const CtagSceneTag *tag, const CtagCamera *camera,
                                              Vec3 point, Vec2 *pixel)
{
  gdouble seen[3];
  CtagPoint at = {0};
  vec3_store(rigid_apply(&tag->pose, point), seen);
  gboolean in_front = ctag_camera_project(camera, seen, &at);
  *pixel = vec2(at.x, at.y);
  return in_front;
}
