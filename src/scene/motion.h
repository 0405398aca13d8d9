/* Scripted movements of a scene's tags, as a function of time. */
#pragma once

#include <cylindertag/dictionary.h>

#include "scene/scene.h"

/* Seconds in which CTAG_MOTION_TURN goes round once, and the others show their range. */
#define CTAG_MOTION_PERIOD 4.0

typedef enum {
  CTAG_MOTION_DRIFT, /* each tag floats and tumbles in its own part of the frame */
  CTAG_MOTION_STILL,
  CTAG_MOTION_TURN,  /* about the axis, nodding, as for a reconstruction */
  CTAG_MOTION_PIVOT, /* about a tip that stays put */
  CTAG_MOTION_SHEET, /* the tags lie flat on one sheet, which tilts and wanders */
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
  gdouble bar_width;    /* pixels; 0 fits the tags to the frame */
  gdouble tip_distance; /* from the origin along -z, for CTAG_MOTION_PIVOT */
  gdouble shutter;      /* seconds of motion that blur each picture */
  gdouble baseline;     /* the camera stands this far right of the one that the script aims at */
  gdouble toe_in;       /* and is turned this far to its left */
} CtagScript;

/* From the frame of the camera that the script aims at to that of the one which films. */
Rigid ctag_script_viewpoint(const CtagScript *script);

/* Fills in the script's `n_tags` tags, the farthest first. The scene's seed sets the phases. */
void ctag_script_play(const CtagScript *script, const CtagScene *scene, gdouble seconds,
                      CtagSceneTag *tags);
