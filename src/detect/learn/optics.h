/* What is believed of a stream's lens and shutter, as departures from the camera that was given or
 * guessed. */
#pragma once

#include "pose/camera.h"

typedef enum {
  CTAG_OPTIC_FOCAL,    /* the logarithm of the focal length's factor */
  CTAG_OPTIC_CENTRE_X, /* in half diagonals of the frame */
  CTAG_OPTIC_CENTRE_Y,
  CTAG_OPTIC_RADIAL_1, /* the distortion's two terms at the frame's corner, as shares */
  CTAG_OPTIC_RADIAL_2,
  CTAG_OPTIC_RIM,       /* the same for a change to a given lens's highest term */
  CTAG_OPTIC_READOUT_X, /* seconds */
  CTAG_OPTIC_READOUT_Y,
  CTAG_N_OPTICS,
} CtagOptic;

/* One way that the camera may be, with its chance before anything is seen. */
typedef struct {
  gdouble chance;
  gdouble sigma[CTAG_N_OPTICS];
} CtagOpticsKind;
#define CTAG_MAX_OPTICS_KINDS 6
#define CTAG_NO_KIND G_MAXUINT

typedef struct {
  CtagCamera given; /* as the frames show it: of their size, and with a mirror folded in */
  gdouble half_diagonal;
  guint rim_power;    /* of the squared radius in the lens's highest term */
  gdouble rim_radius; /* the squared radius of the frame's corner, at z = 1 */
  CtagOpticsKind kinds[CTAG_MAX_OPTICS_KINDS];
  guint n_kinds;
  gdouble widest[CTAG_N_OPTICS]; /* each one's sigma in the kind that frees it; 0 for a known one */

  guint kind;
  gdouble values[CTAG_N_OPTICS];
  CtagCamera camera; /* with those values */
  /* Independent errors of the values, each of one standard deviation. Error k leaves the values
   * before k alone. */
  gdouble errors[CTAG_N_OPTICS][CTAG_N_OPTICS];
} CtagOptics;

void ctag_optics_init(CtagOptics *optics, const CtagCamera *given, gboolean lens_is_guessed,
                      gboolean shutter_is_unknown);

void ctag_optics_set_values(CtagOptics *optics, const gdouble values[CTAG_N_OPTICS]);

/* `moment` is the expected outer product of the values' error. */
void ctag_optics_set_doubt(CtagOptics *optics, const gdouble moment[CTAG_N_OPTICS * CTAG_N_OPTICS]);

gdouble ctag_optics_sigma(const CtagOptics *optics, CtagOptic optic);

/* The readout along x and y with its doubt, as a root mean square with its sign, seconds. */
Vec2 ctag_optics_readout_reach(const CtagOptics *optics);

/* Sets how far a point's image moves along `normal` for a unit of each of the lens's unknowns.
 * `by_point` is the same by the point's place in the camera's frame. */
void ctag_optics_lens_slopes(const CtagOptics *optics, Vec3 point, Vec2 normal, Vec3 by_point,
                             gdouble slopes[CTAG_N_OPTICS]);
