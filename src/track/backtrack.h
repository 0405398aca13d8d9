/* Holds the last few frames with their pixels, to follow a new tag back into those in which it was
 * too smeared to be found afresh, or was not yet looked for. */
#pragma once

#include "track/detector.h"
#include "track/spool.h"

/* All zeros when empty. */
typedef struct {
  GQueue frames; /* the latest first */
  gsize bytes;
} CtagBacktrack;

void ctag_backtrack_clear(CtagBacktrack *backtrack);

/* Takes the frame that the detector has just examined, and adds what it finds to earlier ones. */
void ctag_backtrack_add(CtagBacktrack *backtrack, CtagDetector *detector, CtagFrameRecord *frame,
                        const CtagImage *image);

/* The oldest frame, if it need not be held any longer or the video `has_ended`; else NULL. */
CtagFrameRecord *ctag_backtrack_take(CtagBacktrack *backtrack, gboolean has_ended);
