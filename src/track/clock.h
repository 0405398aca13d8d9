/* When each frame was taken. Timestamps may be bunched by a network or stretched by a converter,
 * while a camera keeps a steady period. So two clocks compete, the timestamps and a count of
 * periods, and the one by which a tag moves more smoothly is believed. */
#pragma once

#include "math/statistics.h"
#include "math/vector.h"

/* After a longer pause anything may have happened, seconds. */
#define CTAG_LONGEST_INTERVAL 0.45

/* A wrong clock loses within about so many frames. */
#define CTAG_CLOCK_DECISION_FRAMES 10

#define CTAG_CLOCK_MARKS 3
enum { CTAG_BY_STAMPS, CTAG_BY_COUNT, CTAG_N_CLOCKS };

/* Where two points of one tag are in a frame, px. */
typedef struct {
  guint id;
  Vec2 at[2];
} CtagMark;

/* All zeros before the first frame. */
typedef struct {
  gboolean started;
  gint64 timestamp;
  gdouble stamped;     /* seconds since the last frame, by the timestamps */
  gdouble elapsed;     /* the sum of those, */
  gdouble count;       /* and of periods, */
  CtagLineFit periods; /* whose slope is the period */
  gdouble drops;       /* among the frames of that fit */
  gboolean is_unsure;  /* whether frames were dropped just now */
  gboolean was_wrong;  /* the other clock has just won, and has other times for the last frames */
  guint believed;
  gdouble score; /* how much better the count has foretold the movement lately */
  guint n_marks;
  CtagMark marks[CTAG_CLOCK_MARKS];              /* the latest first */
  gdouble ages[CTAG_N_CLOCKS][CTAG_CLOCK_MARKS]; /* at the last frame: in seconds, and in periods */
} CtagClock;

/* Begins a frame. Returns the seconds since the last that are to be expected; they are negative
 * when video plays backward. */
gdouble ctag_clock_advance(CtagClock *clock, gint64 timestamp);

/* Ends it, with a tag that it shows or NULL. Returns the seconds that have really passed. */
gdouble ctag_clock_check(CtagClock *clock, const CtagMark *mark);
