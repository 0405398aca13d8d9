/* What one look at a group of columns, or at a tracked tag, yields. */
#pragma once

#include <cylindertag/result.h>

#include "math/rotation.h"

/* Enough to put a shape on the tag again in the next frame. */
typedef struct {
  gboolean valid;
  gboolean nominal; /* the shape is a stand-in cylinder, not one that the user gave */
  Rigid pose;
  Vec3 centre; /* of the shape, in the tag frame */
  gdouble scale, stretch;
  gdouble side_blur, end_blur, contrast;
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
