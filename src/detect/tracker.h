/* Follows tags from frame to frame, and spreads the search for new ones over several frames. */
#pragma once

#include "detect/learn/flow.h"
#include "detect/search.h"
#include "pose/filter.h"

typedef struct {
  guint id;
  CtagLock lock;
  Vec2 low, high;
  gdouble bar_width;
  Vec2 drift;       /* px a second */
  gdouble seen_at;  /* on the tracker's clock */
  gdouble interval; /* seconds between its last two sightings */
  guint misses;
  gboolean matched;
  CtagTrail trail;
  CtagPoseFilter filter;
} CtagTrack;

typedef struct {
  GPtrArray *tracks;
  GPtrArray *matches; /* the track of each finding that is reported */
  GArray *predictions;
  gboolean started;
  gint64 timestamp;
  gdouble time;    /* seconds; it falls when video plays backward */
  gdouble seconds; /* since the last frame */
  CtagExposure exposure;
  guint turn; /* of the spread search */
} CtagTracker;

void ctag_tracker_init(CtagTracker *tracker);
void ctag_tracker_clear(CtagTracker *tracker);
void ctag_tracker_reset(CtagTracker *tracker);

/* Adds this frame's findings to the search. */
void ctag_tracker_search(CtagTracker *tracker, CtagSearch *search, gint64 timestamp);

/* Gives each of the findings listed in `order` a track. */
void ctag_tracker_match(CtagTracker *tracker, const CtagSearch *search, const GArray *order);

static inline CtagTrack *ctag_tracker_track_of(const CtagTracker *tracker, guint place)
{
  return tracker->matches->pdata[place];
}

/* Remembers those findings, and drops the tracks that have long gone unseen. */
void ctag_tracker_update(CtagTracker *tracker, const CtagSearch *search, const GArray *order);
