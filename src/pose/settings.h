/* What the user has told the detector. */
#pragma once

#include <cylindertag/detector.h>

#include "pose/camera.h"

typedef struct {
  CtagDictionary *dictionary;
  guint columns, field;
  gdouble diameter, tag_height; /* mm; 0 when not given */
  CtagModel *model;
  gboolean mirrored;
  CtagCamera camera; /* with the mirror folded in */
} CtagSettings;
