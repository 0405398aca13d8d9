/* The pose of a print that a fixed camera sees: averaged, held while it is hidden, and started
 * again when the camera has been knocked. */
#pragma once

#include "estimate/online.h"

/* All zeros but the ID when nothing is held. */
typedef struct {
  guint id;
  /* The fullest one so far. Whatever new beliefs do to its pose, they do to the mean. */
  CtagSighting *sighting;
  CtagEstimate of_sighting;
  guint64 version;   /* of the memory, when that was estimated */
  CtagEstimate mean; /* whose errors are the frames' noise alone */
  guint n_averaged;
  guint n_astray; /* sightings in a row that lay elsewhere */

  /* In this frame: */
  gboolean has_pose, has_restarted;
  CtagEstimate estimate;
} CtagHold;

void ctag_hold_clear(CtagHold *hold);

/* Whether it is averaged, so that a glance now and then will do. */
gboolean ctag_hold_is_steady(const CtagHold *hold);

/* Whether a sighting shows clearly more than another. */
gboolean ctag_sighting_is_fuller(const CtagSighting *sighting, const CtagSighting *other);

/* For each frame, after the learner has had it. `seen` is NULL unless the print has a pose. */
void ctag_hold_update(CtagHold *hold, CtagLearner *learner, const CtagSettings *settings,
                      const CtagTagFit *seen);

/* In its place, for poses that were fused and so have no one sighting. `seen` may be NULL. */
void ctag_hold_follow(CtagHold *hold, const CtagEstimate *seen);
