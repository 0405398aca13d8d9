/* Lays the frames of several inputs end to end, keeping the timing within each. */
#pragma once

#include "cli/media/input.h"

/* Starts as all zeros. Times are nanoseconds. */
typedef struct {
  GstClockTimeDiff offset; /* from the current input's running time */
  GstClockTime pts;        /* of the latest frame */
  GstClockTime duration;
  GstClockTime end;       /* of all that has been placed */
  GstClockTimeDiff epoch; /* from the timeline to the clock, for cli_timeline_wait() */
} CliTimeline;

void cli_timeline_place(CliTimeline *timeline, const CliFrame *frame);

/* Returns when the latest frame is due, at the pace at which it was filmed, or at Ctrl-C. */
void cli_timeline_wait(CliTimeline *timeline);

/* The time for sound of the current input, or GST_CLOCK_TIME_NONE when it has none. */
GstClockTime cli_timeline_place_sound(CliTimeline *timeline, GstSample *sound);
