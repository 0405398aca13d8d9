/* Recognises a frame that shows the last one's picture again, as a converter of frame rates makes
 * it. Lossy coding changes such a frame a little, so the sign is that moving tags have all but
 * stopped changing. A tag that is still needs no such care. */
#pragma once

#include "track/tracker.h"

#define CTAG_REPEAT_SAMPLES 160

/* All zeros at first. */
typedef struct {
  guint n;
  struct {
    guint16 x, y, level;
  } samples[CTAG_REPEAT_SAMPLES]; /* of the last new picture, on its tags */
  gdouble change;                 /* the summed difference of that picture from the one before */
  gdouble limit;                  /* below which that of the next makes it a repeat */
  guint n_repeats;
} CtagRepeats;

/* The image must be as large as the one that was remembered. */
gboolean ctag_repeats_recognise(CtagRepeats *repeats, const CtagImage *image);

/* For a new picture, once the tracker has been updated with it. */
void ctag_repeats_remember(CtagRepeats *repeats, const CtagImage *image,
                           const CtagTracker *tracker);
