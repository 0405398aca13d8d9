/* Scripted movements of a scene's tags, as a function of time. */
#pragma once

#include <cylindertag/dictionary.h>

#include "scene/desk.h"

/* Seconds in which CTAG_MOTION_TURN goes round once, and the others show their range. */
#define CTAG_MOTION_PERIOD 4.0
#define CTAG_HAND_SPEED 150.0

typedef enum {
  CTAG_MOTION_DRIFT, /* each tag floats and tumbles in its own part of the frame */
  CTAG_MOTION_STILL,
  CTAG_MOTION_TURN,  /* about the axis, nodding, as for a reconstruction */
  CTAG_MOTION_PIVOT, /* about a tip that stays put */
  CTAG_MOTION_SHEET, /* the tags lie flat on one sheet, which tilts and wanders */
  CTAG_MOTION_HAND,  /* carried about its part of the frame, turned and tilted, with a tremor */
  CTAG_MOTION_ROLL,  /* to and fro across the desk */
  CTAG_MOTION_WRITE, /* with a tip on the desk, which is lifted between strokes */
  CTAG_N_MOTIONS,
} CtagMotion;

typedef struct {
  CtagDictionary *dictionary;
  guint first_id; /* IDs count up from here, round the dictionary */
  guint n_tags;
  CtagSceneShape shape;
  CtagMotion motion;
  gdouble diameter;
  gdouble tag_height;  /* 0 for the default shape */
  gdouble print_scale; /* 0 for a true print */
  gdouble skew;
  gdouble ovality;      /* the share by which the radius swings about its mean */
  gdouble taper;        /* the radius gained per unit of z, besides the shape's */
  CtagScenePrint print; /* its seed is added to the scene's and the tag's ID */
  gdouble glare;        /* a highlight along each tube, in units of white */
  gdouble spacing;      /* above 0 the tags are one body: each lies this far up from the last */
  gdouble hand_speed;   /* root mean square across the view, mm/s; 0 for CTAG_HAND_SPEED */
  gdouble bar_width;    /* pixels; 0 fits the tags to the frame */
  gdouble tip_distance; /* from the origin along -z, for pivoting and writing */
  gdouble baseline;     /* the camera stands this far right of the one that the script aims at */
  gdouble toe_in;       /* and is turned this far to its left */

  /* With either of these, or when it rolls or writes, the script plays on a desk. Its movements
   * then depend on no camera, so that several can film them. */
  const CtagMat *mat; /* lies on the desk, from the same printer as the tags; or NULL */
  Vec3 eye;           /* the camera's place in the mat's frame; at z = 0, in front and above */
} CtagScript;

/* Paper from an office printer, wrapped by hand: a little small, stretched, askew, oval and
 * tapering, with spread ink. The seed draws the sizes and signs. */
void ctag_script_use_home_made_print(CtagScript *script, guint32 seed);

/* Real paper from a printer at actual size, round an object whose bare diameter was measured. It
 * replaces the script's scale and stretch. The page's ruler then measures
 * 100 * print_scale * (1 + print.stretch). */
void ctag_script_use_office_paper(CtagScript *script, guint32 seed);

/* From the frame of the camera that the script aims at to that of the one which films. */
Rigid ctag_script_viewpoint(const CtagScript *script);

/* From the mat's frame to that of the camera which films, for a script that plays on a desk. */
Rigid ctag_script_desk_pose(const CtagScript *script, const CtagScene *scene);

/* `n_tags`, and the pieces of the mat. */
guint ctag_script_count(const CtagScript *script);

/* Fills in ctag_script_count() tags with their velocities: the mat's, and then the others, the
 * farthest first. The scene's seed sets the phases. */
void ctag_script_play(const CtagScript *script, const CtagScene *scene, gdouble seconds,
                      CtagSceneTag *tags);

/* Which of the tags played is the script's `index`th, counted from its first ID. */
const CtagSceneTag *ctag_script_find(const CtagScript *script, const CtagSceneTag *tags,
                                     guint index);

/* The true corners of the script's tags. Those of a body are in the frame of its first tag. */
CtagModel *ctag_script_make_model(const CtagScript *script, const CtagScene *scene);
