/* The block of a stream's lens and shutter: departures from the camera that was given or guessed.
 *
 * Each CtagOptic has a unit in which 1 moves the frame's corner by about the frame's half diagonal,
 * and the readouts are in seconds. */
#pragma once

#include "pose/lens.h"

/* One way that the lens may be, or the shutter. */
typedef struct {
  gdouble chance; /* before anything is seen */
  gdouble sigma[CTAG_N_OPTICS];
  gboolean holds;       /* poses keep the given values, and `sigma` is only their doubt */
  gboolean contradicts; /* what was given is then wrong */
} CtagOpticsPrior;
#define CTAG_MAX_LENS_PRIORS 6
#define CTAG_MAX_SHUTTER_PRIORS 3

typedef struct {
  CtagCamera given; /* as the frames show it: of their size, and with a mirror folded in */
  gdouble half_diagonal;
  /* In each list, the first is what was given. */
  CtagOpticsPrior lenses[CTAG_MAX_LENS_PRIORS], shutters[CTAG_MAX_SHUTTER_PRIORS];
  guint n_lenses, n_shutters;
  gdouble widest[CTAG_N_OPTICS]; /* each one's largest sigma in those; 0 for a known one */

  guint lens, shutter; /* the priors that are chosen */
  gdouble values[CTAG_N_OPTICS];
  CtagCamera camera; /* with those values */
  /* Independent errors of the values, each of one standard deviation. Error k leaves the values
   * before k alone. */
  gdouble errors[CTAG_N_OPTICS][CTAG_N_OPTICS];
  /* How far the focal length may have moved unnoticed: since it has done so before, and since the
   * newest keyframes hint at it. */
  gdouble drift, suspected_drift;
} CtagOptics;

typedef enum {
  CTAG_OPTICS_LENS_IS_GUESSED = 1 << 0,
  CTAG_OPTICS_SHUTTER_IS_LEARNT = 1 << 1,
  CTAG_OPTICS_ONE_PICTURE = 1 << 2, /* too little to tell one wrong lens from another */
} CtagOpticsFlags;

void ctag_optics_init(CtagOptics *optics, const CtagCamera *given, CtagOpticsFlags flags);

/* Widens every prior of the lens by a change of focus that has been seen. */
void ctag_optics_allow_refocus(CtagOptics *optics, gdouble sigma);

void ctag_optics_set_values(CtagOptics *optics, const gdouble values[CTAG_N_OPTICS]);

/* `moment` is the expected outer product of the values' error. */
void ctag_optics_set_doubt(CtagOptics *optics, const gdouble moment[CTAG_N_OPTICS * CTAG_N_OPTICS]);

gdouble ctag_optics_sigma(const CtagOptics *optics, CtagOptic optic);

/* The covariance that the given camera brought, in the block's units. FALSE for none. */
gboolean ctag_optics_saved_covariance(const CtagOptics *optics, gdouble *covariance);

/* Puts a small change of the values into the units of a camera's covariance. */
void ctag_optics_error_to_camera(const CtagOptics *optics, gdouble error[CTAG_N_OPTICS]);

/* The believed camera with the doubt of all that was learnt of it, fit to be saved. */
CtagCamera ctag_optics_to_camera(const CtagOptics *optics);

static inline gboolean ctag_optics_contradict_given(const CtagOptics *optics)
{
  return optics->lenses[optics->lens].contradicts;
}

/* Whether more views would teach little. */
gboolean ctag_optics_are_settled(const CtagOptics *optics);

/* The readout along x and y with its doubt, as a root mean square with its sign, seconds. */
Vec2 ctag_optics_readout_reach(const CtagOptics *optics);

/* Sets how far the images of `n` points move along their normals for a unit of each of the lens's
 * unknowns. */
void ctag_optics_lens_slopes(const CtagOptics *optics, const CtagProjections *seen,
                             const gdouble *normal_x, const gdouble *normal_y, gsize n,
                             gdouble *const slopes[CTAG_OPTIC_READOUT_X]);
