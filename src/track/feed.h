/* One camera of a rig: its recent frames, and what they say of a tag at any instant. */
#pragma once

#include "estimate/memory.h"
#include "pose/estimate.h"
#include "pose/rig.h"
#include "track/paths.h"

/* Instants closer than this are one, seconds. */
#define CTAG_SAME_TIME 1e-4

typedef struct {
  gint64 stamp; /* as the caller gave it */
  gdouble time; /* seconds: the same, evened out by the detector's clock */
  gboolean is_backward;
  CtagResult *result;
  GArray *fits; /* of its tags to the shared prints; NULL until they are asked for */
} CtagFeedFrame;

/* How a camera stands with the others. */
typedef struct {
  gdouble offset, variance;             /* its time less the first camera's, seconds */
  gdouble early_offset, early_variance; /* the same, soon after it was first trusted */
  guint n_early;                        /* the frames that those rest on */
  gboolean is_trusted;                  /* it may speak alone */
  gboolean was_confirmed;               /* it has agreed with another for a while */
  gboolean is_named;                    /* in a warning */
  guint n_agreements;                   /* frames in a row */
  guint n_disagreements;                /* frames, less those that agreed */
  guint n_late;                         /* frames in a row for which it had none */
  gdouble doubted_since, next_search;
  gdouble votes; /* in this frame: for agreement, less those against */
} CtagStanding;

typedef struct {
  GPtrArray *frames; /* CtagFeedFrame, the oldest first */
  CtagPath *path;
  gdouble anchor; /* from the detector's clock to the stamps */
  CtagStanding standing;
  gboolean has_other_prints; /* its detector was told of other ones than the first camera's */

  const CtagCamera *camera; /* NULL without a rig */
  Rigid place;
  /* The rig's independent errors as they bear on this camera: first those that all poses share,
   * and then as few as describe the rest. */
  gdouble errors[CTAG_N_SHARED_ERRORS + CTAG_RIG_BLOCK][CTAG_RIG_BLOCK];
  gboolean has_optics;
  CtagOptics held, doubted;      /* without and with the doubt of each value */
  gdouble sigmas[CTAG_N_OPTICS]; /* those doubts, in the units of `errors` */
} CtagFeed;

/* One camera's word on a tag at an instant, in the first camera's frame. */
typedef struct {
  guint camera;
  gboolean moves;
  CtagEstimate estimate; /* without the clock's doubt */
  gdouble velocity[6];
  Vec3 centre, sight; /* the tag's middle in its own frame, and the way there from the camera */
  const CtagTagEntry *entry;  /* in its nearest frame */
  gdouble scale, scale_sigma; /* of the print */
} CtagFix;

/* Sets up CTAG_MAX_CAMERAS of them. `rig` may be NULL, and must outlive them. */
void ctag_feeds_init(CtagFeed *feeds, const CtagRig *rig);
void ctag_feed_clear(CtagFeed *feed);

void ctag_feed_add(CtagFeed *feed, CtagResult *result, gint64 stamp);

static inline CtagFeedFrame *ctag_feed_frame(const CtagFeed *feed, guint index)
{
  return index < feed->frames->len ? feed->frames->pdata[index] : NULL;
}

static inline CtagFeedFrame *ctag_feed_newest(const CtagFeed *feed)
{
  return ctag_feed_frame(feed, feed->frames->len - 1);
}

/* Drops the frames before that time, but never the newest. */
void ctag_feed_forget(CtagFeed *feed, gdouble time);

/* The frames on either side of a time, with their tags fitted. */
typedef struct {
  gdouble time;
  CtagFeedFrame *sides[2]; /* NULL where none is near */
} CtagBracket;

/* `memory` has the prints that all cameras share, and `settings` describe them. */
CtagBracket ctag_feed_bracket(CtagFeed *feed, gdouble time, gboolean teaches, CtagMemory *memory,
                              const CtagSettings *settings);

/* FALSE when they show no such tag. */
gboolean ctag_feed_fix(const CtagFeed *feed, const CtagBracket *bracket, guint id, CtagFix *fix);
