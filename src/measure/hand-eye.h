/* Hand-eye calibration. With P a tag's pose and L the logged one at the same instant,
 *
 *   camera * (P with its distance times e^size) = L * tag.
 *
 * A camera that rides on the arm obeys the same equation with each L inverted. */
#pragma once

#include <cylindertag/result.h>

#include "measure/lag.h"

/* The first seven are a world's, in its order. */
enum {
  CTAG_HAND_EYE_CAMERA = 0,
  CTAG_HAND_EYE_SIZE = 6,
  CTAG_HAND_EYE_TAG,
  CTAG_HAND_EYE_LAG = CTAG_HAND_EYE_TAG + 6,
  CTAG_HAND_EYE_DRIFT,
  CTAG_HAND_EYE_UNKNOWNS,
};

typedef struct {
  const GArray *seen, *log;   /* CtagWaypoint; the times of `seen` lie about 0 */
  const gdouble *covariances; /* 36 for each pose that was seen */
  gboolean rides;             /* the camera is on the arm, and the tag stands still */
  Rigid camera, tag;
  gdouble size;
  gdouble lag, drift; /* the log's time is lag + (1 + drift) * the clip's */
} CtagHandEye;

/* How far the poses that were seen lie from the logged ones. */
typedef struct {
  guint n;
  gdouble rms, worst; /* mm */
  gdouble turn_rms;   /* radians */
} CtagHandEyeMisses;

/* Finds the places and the size in closed form, for the lag and the mounting that it holds. */
gboolean ctag_hand_eye_start(CtagHandEye *fit);

/* Fits every unknown by the poses' covariances, and gives the covariance of the unknowns. */
gboolean ctag_hand_eye_adjust(CtagHandEye *fit,
                              gdouble covariance[CTAG_HAND_EYE_UNKNOWNS * CTAG_HAND_EYE_UNKNOWNS]);

/* At the pictures' scale. */
CtagHandEyeMisses ctag_hand_eye_misses(const CtagHandEye *fit);
