/* A world's fields: the mean and covariance of the camera's place in it. */
#pragma once

#include <cylindertag/world.h>

#include "pose/estimate.h"
#include "pose/settings.h"

#define CTAG_WORLD_VERSION 1
/* A shift of the camera, a small turn about the world's axes, and the logarithm of the tags' size.
 */
#define CTAG_WORLD_SIZE 6
#define CTAG_WORLD_UNKNOWNS 7

struct _CtagWorld {
  gboolean is_mat; /* and the rest is unset */
  Rigid camera;    /* from the camera's frame to the world's */
  gdouble covariance[CTAG_WORLD_UNKNOWNS][CTAG_WORLD_UNKNOWNS];
  CtagGauges gauges;
};

CtagWorld *ctag_world_new(const CtagWorld *fields);

/* From the camera's pose in the world, and back. The size's error stays a shared one. */
CtagWorld *ctag_world_new_from_camera(const CtagEstimate *camera);
CtagEstimate ctag_world_get_camera(const CtagWorld *world);
