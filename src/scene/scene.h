/* Synthetic pictures of tags, with the truth about them. Lengths are millimetres and angles are
 * radians.
 *
 *   g_autoptr(CtagScene) scene = ctag_scene_new(camera, 1280, 720, seed);
 *   CtagSceneTag tag = ctag_scene_tag(id, codes, 12, 30);
 *   ctag_scene_tag_place(&tag, camera, &(CtagScenePlacement){{640, 360}, .bar_width = 15});
 *   scene->imaging.noise = 2;
 *   ctag_scene_render(scene, &tag, 1, frame_number, pixels, stride);
 *   g_autoptr(CtagResult) truth = ctag_scene_truth(scene, &tag, 1);
 */
#pragma once

#include <cylindertag/model.h>
#include <cylindertag/result.h>

#include "math/rotation.h"

typedef enum {
  CTAG_SCENE_CYLINDER,
  CTAG_SCENE_CONE,
  CTAG_SCENE_OVAL,
  CTAG_SCENE_WAVY,
  CTAG_SCENE_FLAT,
} CtagSceneShape;

/* An object with a print on it. Its frame is that of a tag given by diameter: the origin on the
 * axis at half height, +z up the print, +x through column 0's left edge. A flat print is centred
 * on the origin and faces +x. */
typedef struct {
  guint id;
  guint columns;
  const guint8 *codes; /* borrowed; they need not be in any dictionary */
  Rigid pose;          /* tag to camera */

  gdouble diameter;   /* the girth at half height over pi; the print is made to wrap that once */
  gdouble height;     /* of the bars, along the surface, before print_scale */
  gdouble taper;      /* the radius gained per unit of z */
  gboolean flat;      /* lies unrolled in a plane */
  guint lobes;        /* bulges round the section: 2 is an oval */
  gdouble lobe_depth; /* their height as a share of the radius */

  gdouble print_scale; /* 1.02 overlaps at the seam, 0.98 leaves a gap, 0.8 is short of closing */
  gdouble skew;        /* the print is turned this much about its centre before it is stuck on */
  gdouble margin;      /* white paper beyond the bars */
  gdouble body_length; /* bare object beyond the paper, at each end */
  gdouble body_tone;   /* its reflectance, 0 to 1 */
  Vec2 body_chroma;    /* its Cb and Cr, in levels from neutral */

  Vec2 smear;           /* motion during the exposure, pixels; the pose is that of its middle */
  gdouble glare;        /* a highlight along the axis, in units of white */
  gdouble glare_angle;  /* how far round it lies from the side that faces the camera */
  gdouble finger_width; /* a finger across the tag, in tag heights; 0 for none */
  gdouble finger_level; /* where it crosses, from 0 at the top to 1 */
  gdouble finger_reach; /* the share of the width that it covers; negative from the other side */
} CtagSceneTag;

typedef struct {
  Vec2 pixel;        /* where the real, unmirrored camera sees the origin */
  gdouble bar_width; /* pixels across a bar that faces the camera */
  gdouble yaw;       /* about the axis: the angle from +x of the side that faces the camera */
  gdouble pitch;     /* tips the top toward the camera */
  gdouble roll;      /* about the line of sight, clockwise from upright */
} CtagScenePlacement;

typedef struct {
  gdouble paper;     /* reflectance, 0 to 1 */
  gdouble ink;       /* reflectance, 0 to 1 */
  gdouble shading;   /* the share of the light that comes from one lamp; 0 is even light */
  gdouble exposure;  /* scales all light, the backdrop's too */
  gdouble gamma;     /* 1 for a linear sensor, 2.2 for a webcam */
  gdouble defocus;   /* the standard deviation of the tags' blur, pixels */
  gdouble noise;     /* its standard deviation, grey levels */
  gboolean mirrored; /* flips the picture and the truth left to right */
} CtagSceneImaging;

/* Change `imaging` freely between frames; the rest is read-only. */
typedef struct {
  CtagSceneImaging imaging;
  CtagCamera *camera;
  guint width, height;
  guint32 seed;
  guint8 *backdrop;  /* made from the seed at first use, unless one is set */
  guint16 *canvas;   /* the frame before noise */
  gfloat *quantiles; /* of the normal distribution */
} CtagScene;

/* A well-made tag of the default shape on a cylinder. */
CtagSceneTag ctag_scene_tag(guint id, const guint8 *codes, guint columns, gdouble diameter);
/* Sets flat, taper, lobes and lobe_depth to a typical case of the shape. */
void ctag_scene_tag_set_shape(CtagSceneTag *tag, CtagSceneShape shape);
void ctag_scene_tag_place(CtagSceneTag *tag, const CtagCamera *camera,
                          const CtagScenePlacement *placement);
/* Enters the true corners under the tag's ID, with the origin as base and +z as axis. */
void ctag_scene_tag_add_to_model(const CtagSceneTag *tag, CtagModel *model);

/* The camera is the one for frames of this size. */
CtagScene *ctag_scene_new(CtagCamera *camera, guint width, guint height, guint32 seed);
void ctag_scene_free(CtagScene *scene);

/* Stretches a grey picture of any size over the frame; one pixel gives a plain backdrop. Its
 * levels appear unchanged at an exposure of 1. */
void ctag_scene_set_backdrop(CtagScene *scene, const guint8 *pixels, guint width, guint height,
                             gsize stride);

/* Writes 8-bit grey. Later tags cover earlier ones. The noise depends on the seed and `frame`. */
void ctag_scene_render(CtagScene *scene, const CtagSceneTag *tags, guint n_tags, guint64 frame,
                       guint8 *pixels, gsize stride);

/* Colour planes of half the frame's width and height, rounded up. */
typedef struct {
  guint8 *cb, *cr;
  gsize stride;
} CtagSceneChroma;

/* The same grey picture, with colour for the backdrop and the bodies unless `chroma` is NULL. */
void ctag_scene_render_colour(CtagScene *scene, const CtagSceneTag *tags, guint n_tags,
                              guint64 frame, guint8 *pixels, gsize stride,
                              const CtagSceneChroma *chroma);

/* Every tag that shows a whole column, with its pose and those columns. A column is whole when
 * its corners are in the frame, uncovered, and seen less than 80 degrees from head-on. */
CtagResult *ctag_scene_truth(const CtagScene *scene, const CtagSceneTag *tags, guint n_tags);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagScene, ctag_scene_free)
