/* Reads one camera from the map that holds its focal length, and from the maps around that. */
#pragma once

#include <cylindertag/camera.h>

#include "read/layouts.h"
#include "read/ledger.h"

typedef struct {
  const CtagNode *map;
  const CtagLayout *layout;
  CtagLedger *ledger;

  gdouble matrix[9];
  CtagMatrix distortion;
  const CtagNode *matrix_node, *distortion_node; /* for messages */
  CtagLens lens;
  const CtagNode *numbered_model; /* a number that stands for a model that we cannot name */
  gboolean lens_is_stated;
  guint size[2];      /* 0, 0 when unknown */
  gdouble readout[2]; /* as in ctag_camera_get_readout() */
} CtagCalibration;

/* Where the entries of a camera matrix are. */
enum { CTAG_FX, CTAG_SKEW, CTAG_CX, CTAG_FY = 4, CTAG_CY };

CtagCamera *ctag_calibration_read(const CtagNode *map, const CtagLayout *layout, CtagLedger *ledger,
                                  GError **error);

/* Its steps, in their order. */
gboolean ctag_calibration_read_model(CtagCalibration *calibration, GError **error);
gboolean ctag_calibration_read_distortion(CtagCalibration *calibration, GError **error);
gboolean ctag_calibration_read_size(CtagCalibration *calibration, GError **error);
/* Makes it the calibration of the frames that the camera delivers: a window, binned or squeezed. */
gboolean ctag_calibration_read_window(CtagCalibration *calibration, GError **error);
