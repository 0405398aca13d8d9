/* Demuxers and decoders pass over damage in silence, so it is found from the frames' times. */
#pragma once

#include <gst/gst.h>

/* Starts as all zeros. Times are nanoseconds into the video. */
typedef struct {
  GArray *times; /* of gint64 */
  gint64 end;    /* of the latest frame */
} CliLosses;

void cli_losses_add(CliLosses *losses, GstSample *frame);

/* Warns of gaps, and of an end before `duration`, which is negative when unknown. Gaps are no
 * loss when all of `n_recorded` frames came; that is 0 when unknown. */
void cli_losses_report(CliLosses *losses, const gchar *name, gint64 duration, guint n_recorded);

/* Leaves it all zeros. */
void cli_losses_clear(CliLosses *losses);
