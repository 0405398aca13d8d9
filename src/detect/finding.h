/* What one look at a group of columns, or at a tracked tag, yields. */
#pragma once

#include <cylindertag/result.h>

#include "detect/fit/edges.h"

/* Enough to put a surface on the tag again in the next frame. */
typedef struct {
  gboolean valid;
  gboolean stand_in; /* the surface is a stand-in cylinder, not one that the user gave */
  Rigid pose;
  Vec3 centre; /* of the surface, in the tag frame */
  CtagPrint print;
  CtagLook look;
} CtagLock;

typedef struct {
  gboolean named;
  CtagTag tag; /* the caller provides `columns`, with room for all */
  gdouble log_odds;
  CtagHints hints;
  CtagLock lock;
  Vec2 low, high; /* bounds of the corners */
  gdouble bar_width;
} CtagFinding;
