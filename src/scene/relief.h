/* Where paper stands off its object: wrinkles, a bulge and a lifted seam. Each is a smooth bump
 * that moves the print straight out from the axis. */
#pragma once

#include "scene/scene.h"

#define CTAG_N_WRINKLES 6

typedef struct {
  Vec2 direction;        /* from the axis to the summit */
  gdouble z;             /* of the summit */
  gdouble slant;         /* how far the ridge moves round the object per unit of z */
  gdouble behind, ahead; /* from the ridge to its foot, round the object */
  gdouble half_length;
  gdouble height;
} CtagBump;

typedef struct {
  gdouble radius;
  gdouble highest;  /* no point stands off further than this */
  gdouble steepest; /* and no slope is greater than this */
  guint n_bumps;
  CtagBump bumps[CTAG_N_WRINKLES + 2];
} CtagRelief;

/* The strip ends `seam_angle` from +x. */
void ctag_relief_init(CtagRelief *relief, const CtagSceneTag *tag, gdouble seam_angle);

gdouble ctag_relief_height(const CtagRelief *relief, Vec2 direction, gdouble z);
