/* Finds the time of day of each frame of a stream. */
#pragma once

#include <gst/base/gstbasetransform.h>

#include "gst/common/timing.h"

/* Starts as all zeros. */
typedef struct {
  Playhead playhead;
  gboolean has_begun;
  gint64 first_place; /* of the recording's first frame, on the playhead */
  WallClock wall;
  gboolean knows_source, is_live;
} Dating;

/* What comes next may be from another source. */
void dating_reset(Dating *dating);

/* Nanoseconds since 1970 UTC, as `start_time` is; negative when unknown. Call it for every frame.
 */
gint64 dating_find_time(Dating *dating, GstBaseTransform *element, GstBuffer *frame,
                        gint64 start_time);
