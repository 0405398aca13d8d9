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

/* The real heights of some tags' bars, as a robot's log has shown them. */
#define CTAG_MAX_GAUGES 16
typedef struct {
  guint n, ids[CTAG_MAX_GAUGES];
  gdouble heights[CTAG_MAX_GAUGES]; /* mm */
  gdouble sigma;                    /* which all share, as a share */
} CtagGauges;

typedef struct {
  CtagDictionary *dictionary;
  guint columns, field;
  gdouble diameter, tag_height; /* mm; 0 when not given */
  gdouble ruler;                /* what the page's 100 mm measure; 0 when not given */
  CtagModel *model;
  CtagModel *mat; /* its tags, when it is the world; else NULL */
  CtagGauges gauges;
  CtagWoundTags wound;
  gboolean mirrored, mirrored_print, inverted;
  CtagRegion roi; /* within this frame, and the whole of it when none is set; may be empty */
} CtagSettings;

/* A reference-counted copy that never changes, for results to share. */
CtagSettings *ctag_settings_snapshot(const CtagSettings *settings);
void ctag_settings_unref(CtagSettings *snapshot);

static inline CtagSettings *ctag_settings_ref(CtagSettings *snapshot)
{
  return g_atomic_rc_box_acquire(snapshot);
}

/* Whether the next column lies to the left in the picture. */
static inline gboolean ctag_settings_reverse_columns(const CtagSettings *settings)
{
  return !settings->mirrored != !settings->mirrored_print;
}
