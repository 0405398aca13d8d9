/* The detector's fields. detector-settings.c sets them, and detector.c runs a frame. */
#pragma once

#include "detect/stages.h"
#include "detect/tracker.h"

struct _CtagDetector {
  CtagSettings settings;
  CtagCamera *camera, *guessed_camera;
  gdouble pixel_aspect_ratio, readout_time;
  GArray *ids;       /* CtagIdRange; NULL for all */
  GPtrArray *bodies; /* GArray of guint: each body's IDs; NULL for none */
  CtagRegion roi;    /* as given; all zero for none */
  gint reference;
  gboolean tracking;
  gdouble smoothing;
  guint n_threads;
  guint width, height;
  CtagStageWatcher watcher;
  CtagSearch search;
  CtagTracker tracker;
  GArray *order; /* guint: the findings to report */
};
