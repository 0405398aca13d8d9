/* Synthetic pictures of tags, with the truth about them. Lengths are millimetres and angles are
 * radians, and times are seconds.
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
  CTAG_SCENE_N_SHAPES,
} CtagSceneShape;

/* How a print was made and stuck on. All zero is a faultless one. */
typedef struct {
  gdouble lift;       /* of the ink above the bare object: paper, glue and slack */
  gdouble thickness;  /* of the paper, whose bending stretches the ink round the object */
  gdouble stretch;    /* the share by which it is taller than its scale says */
  gdouble ink_spread; /* how far every edge of the bars lies outside its place */
  gdouble wrinkles;   /* the height of a few narrow, slanting ridges */
  gdouble seam_lift;  /* how far the strip's end stands off the object */
  gdouble bulge;      /* the height of one wide blister */
  guint32 seed;       /* places the wrinkles and the bulge */
  gboolean straight;  /* on a tapering object it is a plain strip, and not an arc made to fit */
  gboolean inverted;  /* light bars on a dark ground */
  gboolean mirrored;  /* a mirror image: the columns run the other way round */
} CtagScenePrint;

/* The change of a pose in a second, or in a second squared, about the camera's axes. */
typedef struct {
  Vec3 shift; /* of the origin */
  Vec3 turn;
} CtagSceneRate;

/* An object with a print on it. Its frame is that of a tag given by diameter: the origin on the
 * axis, level with the print's centre, +z up the print, +x through column 0's left edge at that
 * level. A flat print is centred on the origin and faces +x. */
typedef struct {
  guint id;
  guint columns;       /* 0 for blank paper */
  const guint8 *codes; /* borrowed; they need not be in any dictionary */
  const guint8 *cells; /* or a square of columns x columns cells, 1 for ink: a rival's marker */
  Rigid pose;          /* tag to camera, in the middle of the middle row's exposure */
  CtagSceneRate velocity, acceleration; /* seen through the imaging's readout and exposure_time */

  gdouble diameter;   /* the bare girth at half height over pi; the print is made that long */
  gdouble height;     /* of the bars, along the surface, before print_scale */
  gdouble taper;      /* the radius gained per unit of z */
  gboolean flat;      /* lies unrolled in a plane */
  guint lobes;        /* bulges round the section: 2 is an oval */
  gdouble lobe_depth; /* their height as a share of the radius */
  gdouble lobe_angle; /* from +x to the first of them */

  gdouble print_scale; /* 1.02 overlaps at the seam, 0.98 leaves a gap, 0.8 is short of closing */
  gdouble skew;        /* the print is turned this much about its centre before it is stuck on */
  gdouble margin;      /* white paper beyond the bars */
  gdouble body_length; /* bare object beyond the paper, at each end */
  gdouble body_tone;   /* its reflectance, 0 to 1 */
  Vec2 body_chroma;    /* its Cb and Cr, in levels from neutral */
  CtagScenePrint print;

  Vec2 smear;           /* an even motion blur, pixels, besides that of the velocity */
  gdouble glare;        /* a highlight along the axis, in units of white */
  gdouble glare_angle;  /* how far round it lies from the side that faces the camera */
  gdouble glare_width;  /* its standard deviation round the axis */
  gdouble shadow_level; /* where the edge of the light's shadow crosses, from 0 at the top to 1 */
  gdouble shadow_angle; /* of that edge: at 0 it is level, with the shadow below */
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

/* A room's light. Each value is a share from 0, for none, to 1. */
typedef struct {
  gdouble shadow;  /* of the light, lost beyond a hard edge across each tag */
  gdouble dapple;  /* lost in patches that stay put in the room, as under leaves */
  gdouble flicker; /* lost in bands that drift along the readout from frame to frame */
  gdouble haze;    /* of the whole picture, replaced by stray light */
} CtagSceneLight;

typedef struct {
  gdouble paper;         /* reflectance, 0 to 1 */
  gdouble ink;           /* reflectance, 0 to 1 */
  gdouble shading;       /* the share of the light that comes from one lamp; 0 is even light */
  gdouble exposure;      /* scales all light, the backdrop's too */
  gdouble gamma;         /* 1 for a linear sensor, 2.2 for a webcam */
  gdouble defocus;       /* the standard deviation of the tags' blur, pixels */
  gdouble noise;         /* its standard deviation, grey levels */
  gboolean mirrored;     /* flips the picture and the truth left to right */
  gdouble sharpening;    /* the gain of an unsharp mask; a webcam's is about 0.6 */
  gdouble exposure_time; /* of each row; it blurs what moves, and leaves the brightness alone */
  Vec2 readout; /* of a rolling shutter: left to right and top to bottom, before any mirroring */
  CtagSceneLight light;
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
/* A flat, square marker of another system, for comparisons. It has no truth and no model. */
CtagSceneTag ctag_scene_marker(const guint8 *cells, guint cells_across, gdouble side);
/* Sets flat, taper, lobes and lobe_depth to a typical case of the shape. */
void ctag_scene_tag_set_shape(CtagSceneTag *tag, CtagSceneShape shape);
/* The mean distance of the ink from the axis, at half height. */
gdouble ctag_scene_tag_ink_radius(const CtagSceneTag *tag);
/* Of the strip and of one bar, as they lie on the object. */
gdouble ctag_scene_tag_print_length(const CtagSceneTag *tag);
gdouble ctag_scene_tag_ink_width(const CtagSceneTag *tag);
void ctag_scene_tag_place(CtagSceneTag *tag, const CtagCamera *camera,
                          const CtagScenePlacement *placement);
/* Puts `tag` on the shaft of `first`, that far up its axis and turned about it, and lengthens both
 * objects until they join. Whichever is farther from the camera must be drawn first. */
void ctag_scene_tag_mount(CtagSceneTag *tag, CtagSceneTag *first, gdouble distance, gdouble twist);
/* Enters the true corners under the tag's ID, with the origin as base and +z as axis. */
void ctag_scene_tag_add_to_model(const CtagSceneTag *tag, CtagModel *model);
/* The same in the frame of `first`, so that the model holds the two as one body. */
void ctag_scene_tag_add_to_body(const CtagSceneTag *tag, const CtagSceneTag *first,
                                CtagModel *model);

/* The camera is the one for frames of this size. */
CtagScene *ctag_scene_new(CtagCamera *camera, guint width, guint height, guint32 seed);
void ctag_scene_free(CtagScene *scene);

/* A webcam's gamma, sharpening, noise, 8 ms exposure and 28 ms readout from the top down. */
void ctag_scene_use_webcam(CtagScene *scene);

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

/* The pixel that shows a point of the tag's frame, whether or not it is hidden. FALSE when the
 * point is behind the lens. */
gboolean ctag_scene_see(const CtagScene *scene, const CtagSceneTag *tag, Vec3 point, Vec2 *pixel);

/* Every tag that shows a whole column, with its pose and those columns. A column is whole when
 * its corners are in the frame, uncovered, and seen less than 80 degrees from head-on. */
CtagResult *ctag_scene_truth(const CtagScene *scene, const CtagSceneTag *tags, guint n_tags);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagScene, ctag_scene_free)
