/* Follows tags from frame to frame, and spreads the search for new ones over several frames. */
#pragma once

#include "detect/search.h"
#include "estimate/flow.h"
#include "pose/filter.h"
#include "track/clock.h"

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
  gboolean rests;  /* in this frame it is taken to be where it was, and not measured */
  GArray *columns; /* CtagTaken: where that is; NULL unless it is the mat's */
  CtagHistory history;
  CtagPoseFilter filter;
} CtagTrack;

typedef struct {
  GPtrArray *tracks;
  GPtrArray *matches; /* the track of each finding that is reported */
  GArray *predictions;
  CtagClock clock;
  gdouble last_time;
  gdouble time;    /* seconds; it falls when video plays backward */
  gdouble seconds; /* since the last frame */
  CtagExposure exposure;
  gboolean flickers;      /* the last tags were found with flicker taken out */
  gboolean mat_is_steady; /* then one of its tags now and then is enough to notice a knock */
  guint turn;             /* of the spread search */
} CtagTracker;

void ctag_tracker_init(CtagTracker *tracker);
void ctag_tracker_clear(CtagTracker *tracker);
void ctag_tracker_reset(CtagTracker *tracker);

/* Adds this frame's findings to the search. */
void ctag_tracker_search(CtagTracker *tracker, CtagSearch *search, gint64 timestamp);

/* Then corrects the frame's time by the findings listed in `order`. Returns whether another clock
 * is believed from now on. */
gboolean ctag_tracker_check_clock(CtagTracker *tracker, const CtagSearch *search,
                                  const GArray *order);

/* In place of both, for a frame that was searched before. */
void ctag_tracker_replay(CtagTracker *tracker, gdouble time, const CtagExposure *exposure);

/* Gives each of the findings listed in `order` a track. */
void ctag_tracker_match(CtagTracker *tracker, const CtagSearch *search, const GArray *order);

static inline CtagTrack *ctag_tracker_track_of(const CtagTracker *tracker, guint place)
{
  return tracker->matches->pdata[place];
}

/* Remembers those findings, and drops the tracks that have long gone unseen. */
void ctag_tracker_update(CtagTracker *tracker, const CtagSearch *search, const GArray *order);

/* Moves a lock on at its velocity. */
void ctag_lock_advance(CtagLock *lock, gdouble seconds);

/* The velocity between two locks of one tag. */
Velocity ctag_lock_velocity(const CtagLock *before, const CtagLock *now, gdouble seconds);
