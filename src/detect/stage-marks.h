/* The levels of a stage's picture. The frame is dimmed to a band, and each kind of mark has a level
 * above it. */
#pragma once

#define CTAG_BACKDROP_FLOOR 32
#define CTAG_BACKDROP_SHIFT 1

typedef enum {
  CTAG_MARK_SEED = 250,
  CTAG_MARK_BAR,       /* a trace whose gap or ends were not found */
  CTAG_MARK_COLUMN,    /* a whole trace */
  CTAG_MARK_UNREAD,    /* in "tags": a whole trace that is in no named tag */
  CTAG_MARK_TAG,       /* named, with no pose */
  CTAG_MARK_POSED_TAG, /* 255 */
} CtagMark;
