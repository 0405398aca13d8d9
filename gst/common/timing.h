/* When a frame was taken: within its recording, and by the time of day. Times are nanoseconds, and
 * negative when unknown. Each struct starts as all zeros. */
#pragma once

#include <gst/gst.h>

typedef struct {
  gboolean has_origin;
  gint64 origin; /* the stream time at which the recording begins */
} Playhead;

/* The frame's stream time, counted from the recording's beginning. */
gint64 playhead_locate(Playhead *playhead, const GstSegment *segment, GstBuffer *frame);

typedef struct {
  gint64 offset; /* from the pipeline's clock to the system's time of day */
} WallClock;

/* Since 1970 UTC, for a frame from a live source that is now passing through `element`. */
gint64 wall_clock_read(WallClock *wall, GstElement *element, const GstSegment *segment,
                       GstBuffer *frame);

/* Since 1970 UTC, from a GstReferenceTimestampMeta of Unix, NTP or PTP time. */
gint64 frame_get_reference_time(GstBuffer *frame);
/* The frame must be writable. */
void frame_set_reference_time(GstBuffer *frame, gint64 time);

/* Makes the frames that reach a sink of a live pipeline carry their time of day, as reference
 * timestamps, for whoever takes them out of it. */
void sink_stamp_frames(GstElement *sink);
