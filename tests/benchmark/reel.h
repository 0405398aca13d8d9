/* Frames that are made beforehand, and the time that a detector takes over them. */
#pragma once

#include "benchmark/peers.h"
#include "detect/clip.h"
#include "detect/clutter.h"

#define REEL_N_STAGES 4

typedef struct {
  guint width, height, n_frames;
  guint8 *frames;         /* grey, tightly packed */
  CtagDetector *detector; /* told what it needs to pose the tags */

  /* For a peer's frames: where the tags are, on the backdrop of a scene that does not draw them. */
  CtagScene *scene;
  GArray *tags; /* of CtagSceneTag, for each frame in turn */
  gboolean is_photograph;
} Reel;

/* On a desk, the tags roll to and fro. */
typedef enum { NO_DESK, BARE_DESK, MAT_FIXED_CAMERA, MAT_MOVING_CAMERA } Desk;

/* What is left zero takes the value in brackets. */
typedef struct {
  guint width, height;
  guint n_tags, n_frames;
  gdouble bar_width;
  guint columns, field; /* of the dictionary [12, 2] */
  gboolean at_home;     /* a home-made print in a hand, before a webcam */
  gboolean uncalibrated;
  gboolean in_pairs; /* every two tags are a body */
  Desk desk;
} Filming;

Reel *reel_film(Filming filming);
/* NULL when the photograph is absent. */
Reel *reel_of_photograph(void);
Reel *reel_of_clutter(Clutter clutter);
void reel_free(Reel *reel);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Reel, reel_free)

typedef struct {
  gboolean tracking;
  guint untimed;          /* frames at the start that are not timed */
  guint length;           /* frames that are played [all] */
  guint threads;          /* timed by the wall's clock [one, timed by the processor's] */
  CtagPixelFormat format; /* [grey] */
  guint pixel_stride;     /* [1] */
} Playing;

typedef struct {
  gdouble mean, slowest, stages[REEL_N_STAGES]; /* ms */
  gdouble poses, allocations;                   /* a frame; the latter beyond those of the result */
  gdouble megabytes;                            /* that the detector has gained since it was made */
} Timing;

/* Each frame counts with its best time in that many runs. Each run starts with nothing learnt. */
Timing reel_time(const Reel *reel, Playing playing, guint rounds);

/* The best of so many runs with `--refine`, ms a frame: the first pass, and all that follows it. */
void reel_time_refined(const Reel *reel, guint rounds, gdouble milliseconds[2]);

/* The peer's time on the same scene with its markers in the tags' places; NaN if it is absent. */
PeerRun reel_race(const Reel *reel, const Peer *peer, guint rounds);
