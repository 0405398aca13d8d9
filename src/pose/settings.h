/* What the user has told the detector. */
#pragma once

#include <cylindertag/detector.h>

#include "pose/camera.h"

typedef struct {
  gint left, top, right, bottom; /* right and bottom are outside */
} CtagRegion;

/* Of a model's tags whose columns wind round the object, one for each rate at which they do. */
typedef struct {
  guint n, ids[4];
} CtagWoundTags;

typedef struct {
  CtagDictionary *dictionary;
  guint columns, field;
  gdouble diameter, tag_height; /* mm; 0 when not given */
  CtagModel *model;
  CtagWoundTags wound;
  gboolean mirrored, mirrored_print, inverted;
  CtagLearn learn;
  CtagRegion roi;     /* within this frame, and the whole of it when none is set; may be empty */
  CtagCamera camera;  /* as now believed, with the frame's size and the mirror folded in */
  GHashTable *prints; /* from ID to the CtagPrint that is now believed; may be NULL */
} CtagSettings;

/* Whether the next column lies to the left in the picture. */
static inline gboolean ctag_settings_reverse_columns(const CtagSettings *settings)
{
  return !settings->mirrored != !settings->mirrored_print;
}
