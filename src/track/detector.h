/* The detector's fields. detector-settings.c sets them, and detector.c runs a frame. */
#pragma once

#include "detect/stages.h"
#include "estimate/online.h"
#include "track/reference.h"
#include "track/repeats.h"

struct _CtagDetector {
  CtagSettings settings;
  CtagSettings *snapshot;      /* of those, for results */
  CtagCamera *camera;          /* as given; NULL for none */
  CtagCamera *reported_camera; /* in its place, while the belief differs from it */
  Vec2 origin;                 /* of the frame in the one that learning began with, px */
  gdouble pixel_aspect_ratio, readout_time;
  GArray *ids;       /* CtagIdRange; NULL for all */
  GPtrArray *bodies; /* CtagBodyTrack; NULL for none */
  CtagRegion roi;    /* as given; all zero for none */
  CtagReference reference;
  gint64 start_time;      /* nanoseconds since 1970, or -1 */
  gint64 first_timestamp; /* of the image that `start_time` is of */
  gboolean has_first_timestamp;
  gboolean tracking;
  gdouble smoothing;
  guint n_threads;
  guint width, height;
  CtagStageWatcher watcher;
  CtagLearn learn;
  CtagBelief belief;
  CtagSearch search;
  CtagTracker tracker;
  guint64 n_resets;
  gboolean is_replaying; /* its findings come from a recording, with their flows */
  CtagRepeats repeats;
  CtagResult *last_result; /* while tracking, for a frame that repeats its picture */
  CtagLearner learner;
  gboolean is_learner_ready; /* it was reset for the present settings */
  GArray *order;             /* guint: the findings to report */
  GArray *fits;              /* CtagTagFit: of those that have a fitted surface */
  GPtrArray *fit_of;         /* for each place in `order`, one of them or NULL */
  CtagTagFit page; /* the mat in this frame; its print is NULL when that shows none of it */
};

/* What comes before a frame's search, and after it: from the findings in `order` to the result. */
void ctag_detector_begin_frame(CtagDetector *detector, guint width, guint height);
CtagResult *ctag_detector_end_frame(CtagDetector *detector, CtagHints hints);
