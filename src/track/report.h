/* From a frame's estimates to its result: bodies, smoothing, and poses against the reference. */
#pragma once

#include "pose/result.h"
#include "track/detector.h"

typedef struct {
  CtagTagEntry entry;     /* all but its poses; it is only borrowed */
  CtagEstimate *estimate; /* NULL for no pose. Smoothing changes it */
  CtagPoseFilter *filter; /* NULL for none */
  gdouble interval;       /* seconds since that had the last pose */
} CtagSeenTag;

typedef struct {
  const CtagSeenTag *tags; /* by rising ID, without the mat's */
  guint n_tags;
  const CtagEstimate *page; /* the mat's, or NULL */
  gdouble seconds;          /* since the last frame */
} CtagSeenFrame;

/* Whether the reference is averaged, and kept while it is hidden. */
gboolean ctag_detector_holds_reference(const CtagDetector *detector);

/* The IDs whose holds must then be brought up to date before a report, by `index` from 0. FALSE
 * past the last. */
gboolean ctag_detector_get_held_id(const CtagDetector *detector, guint index, guint *id);

/* Adds the tags that are wanted, the bodies and the camera's pose. */
void ctag_report_frame(CtagDetector *detector, const CtagSeenFrame *frame, CtagResult *result);
