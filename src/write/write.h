/* The text of each file format. Reading it back gives exactly the same numbers. */
#pragma once

#include <cylindertag/camera.h>
#include <cylindertag/dictionary.h>
#include <cylindertag/model.h>
#include <cylindertag/rig.h>

/* A .marker file, in the layout of the tag's authors. */
gchar *ctag_dictionary_to_text(const CtagDictionary *dictionary);

/* A .model file, in the layout of the tag's authors. */
gchar *ctag_model_to_text(const CtagModel *model);

/* OpenCV's YAML, with the image size and the readout times that the camera has. */
gchar *ctag_camera_to_text(const CtagCamera *camera);

/* The same for each camera, with its place, and then the covariance of all. */
gchar *ctag_rig_to_text(const CtagRig *rig);
