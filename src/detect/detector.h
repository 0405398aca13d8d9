/* The detector's fields. detector-settings.c sets them, and detector.c runs a frame. */
#pragma once

#include "detect/bodies.h"
#include "detect/learn/learner.h"
#include "detect/stages.h"
#include "detect/tracker.h"

struct _CtagDetector {
  CtagSettings settings;
  CtagCamera *camera;         /* as given; NULL for none */
  CtagCamera *guessed_camera; /* in its place, as last reported */
  gdouble pixel_aspect_ratio, readout_time;
  GArray *ids;       /* CtagIdRange; NULL for all */
  GPtrArray *bodies; /* CtagBodyTrack; NULL for none */
  CtagRegion roi;    /* as given; all zero for none */
  gint reference;
  gboolean tracking;
  gdouble smoothing;
  guint n_threads;
  guint width, height;
  CtagStageWatcher watcher;
  CtagSearch search;
  CtagTracker tracker;
  CtagLearner learner;
  gboolean is_learner_ready; /* it was reset for the present settings */
  GArray *order;             /* guint: the findings to report */
  GArray *appearances;       /* CtagAppearance: of those that have a fitted surface */
  GPtrArray *appearance_of;  /* for each place in `order`, one of them or NULL */
};
