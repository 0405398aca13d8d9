/* Short clips to learn from, and what a detector then says that it has learnt. */
#pragma once

#include "detect/clip.h"

/* The frames in which the tag of such a clip goes once round. */
#define TURN_FRAMES 60

/* A small webcam with a global shutter, and one exact tag in a hand. */
Clip *lesson_new(gdouble fov, guint32 seed);

/* The same with a print on office paper, stuck on by hand. The detector is told the page's ruler if
 * that `is_measured`. */
Clip *lesson_new_home_made(gdouble fov, guint32 seed, gboolean is_measured);

/* A value of the stream, such as "fov", or of its first print, such as "scale"; NaN for none. */
gdouble lesson_learnt(const Clip *clip, const gchar *key);

/* Asserts that nearly every frame had a pose, that the median error is below `mm`, and that the
 * covariances were honest, with a median standard deviation below `claimed`. */
void assert_accurate(const Tally *tally, gdouble mm, gdouble claimed);

/* The same for the clip's next frames. */
void assert_runs_within(Clip *clip, guint n_frames, gdouble mm, gdouble claimed);
