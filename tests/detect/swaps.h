/* Videos in which tags are swapped for others between two frames, with nothing else to show it.
 * One movement is filmed several times with different IDs, and each video cuts among those takes.
 */
#pragma once

#include "detect/trial.h"

typedef struct {
  const gchar *name;
  gdouble bar_width; /* px */
  gdouble noise;     /* grey levels */
  gdouble defocus;   /* px */
  gdouble exposure_time;
  gboolean webcam; /* and a home-made print */
  gboolean finger;
  gboolean unsized;    /* the detector is given no diameter */
  gdouble least_found; /* the share of its tags that a test expects */
} SwapKind;

#define N_SWAP_KINDS 6
extern const SwapKind swap_kinds[N_SWAP_KINDS];

/* Scores that many videos of one movement. The first has no swap. */
void swaps_run(Tally *tally, const SwapKind *kind, guint32 seed, guint n_takes, guint n_videos);
