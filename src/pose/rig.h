/* A rig's fields, which only the library may set. */
#pragma once

#include <cylindertag/rig.h>

#include "math/rotation.h"
#include "pose/camera.h"

#define CTAG_RIG_VERSION 1

/* A camera's rows of the covariance: a ctag_rigid_step() of its place at the first camera's
 * origin, and then its optics as in a camera's own. */
enum { CTAG_RIG_OPTIC = 6, CTAG_RIG_BLOCK = CTAG_RIG_OPTIC + CTAG_N_OPTICS };

struct _CtagRig {
  guint n_cameras;
  CtagCamera *cameras[CTAG_MAX_CAMERAS];
  Rigid places[CTAG_MAX_CAMERAS]; /* from the first camera's frame to each one's */
  gdouble *covariance;            /* NULL when it came without one */
};

/* With no camera yet. */
CtagRig *ctag_rig_new(void);

/* Takes the camera. */
static inline void ctag_rig_add(CtagRig *rig, CtagCamera *camera, const Rigid *place)
{
  rig->cameras[rig->n_cameras] = camera;
  rig->places[rig->n_cameras++] = *place;
}

/* Takes the covariance, and gives each camera its part. FALSE when it is none. */
gboolean ctag_rig_set_covariance(CtagRig *rig, gdouble *covariance);
