/* Follows tags from frame to frame, and spreads the search for new ones over several frames. */
#pragma once

#include "detect/search.h"

typedef struct {
  GArray *tracks, *predictions;
  gboolean started;
  gint64 timestamp;
  gdouble seconds; /* since the last frame */
  guint turn;      /* of the spread search */
} CtagTracker;

void ctag_tracker_init(CtagTracker *tracker);
void ctag_tracker_clear(CtagTracker *tracker);
void ctag_tracker_reset(CtagTracker *tracker);

/* Adds this frame's findings to the search. */
void ctag_tracker_search(CtagTracker *tracker, CtagSearch *search, gint64 timestamp);

/* Remembers the findings listed in `order`, and smooths their poses. */
void ctag_tracker_update(CtagTracker *tracker, CtagSearch *search, const GArray *order,
                         gdouble smoothing);
