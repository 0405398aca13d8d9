/* Demuxers and decoders pass over damage in silence, so it is found from the frames' times. */
#pragma once

#include <gst/gst.h>

/* Starts as all zeros. Times are nanoseconds into the video. */
typedef struct {
  guint64 n_frames;
  gint64 start, latest, end;
  gint64 step;  /* from the frame before the latest one */
  gint64 shown; /* the frames' durations together */
  gint64 gaps;  /* and those of the gaps */
  gint64 first_gap, last_gap;
} CliLosses;

void cli_losses_add(CliLosses *losses, GstSample *frame);

/* Warns of gaps, and of an end before `duration`, which is negative when unknown. Gaps are no
 * loss when all of `n_recorded` frames came; that is 0 when unknown. */
void cli_losses_report(const CliLosses *losses, const gchar *name, gint64 duration,
                       guint n_recorded);
