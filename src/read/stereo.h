/* Other programs' calibrations of several cameras: a stereo pair, or Kalibr's chain. */
#pragma once

#include "pose/rig.h"
#include "read/document.h"

/* Reads no more than `most` cameras. Doubts about the file are the first one's warning. */
CtagRig *ctag_stereo_read_chain(const CtagNode *root, guint most, GError **error);

/* A map's R and T. */
gboolean ctag_stereo_read_motion(const CtagNode *map, Rigid *motion, GError **error);
