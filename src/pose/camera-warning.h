/* What the readers of calibrations share with the camera. */
#pragma once

#include <cylindertag/camera.h>

/* How far from the frame's centre a principal point is believed, as a share of the side. Lenses
 * stay within 0.1; mixing up 720p and 1080p gives 0.17 or 0.25. */
#define CTAG_PRINCIPAL_POINT_TOLERANCE 0.12

/* A copy for which ctag_camera_get_warning() gives `warning`, and which is fitted to frames as the
 * one of `modes` that has their size. Either may be NULL. */
CtagCamera *ctag_camera_new_with_modes(const CtagCamera *camera, const GPtrArray *modes,
                                       const gchar *warning);

static inline CtagCamera *ctag_camera_new_with_warning(const CtagCamera *camera,
                                                       const gchar *warning)
{
  return ctag_camera_new_with_modes(camera, NULL, warning);
}
