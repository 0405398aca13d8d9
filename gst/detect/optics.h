/* The camera for the detector's picture, from the settings and the framing, and the warnings for
 * what had to be assumed. */
#pragma once

#include "gst/detect/framing.h"
#include "gst/detect/settings.h"

/* Starts as all zeros, and is cleared when the settings name another camera. */
typedef struct {
  Framing framing; /* that the last camera was made for */
  gchar *last_warning;
  gboolean has_warned_of_crop;
} Optics;

void optics_clear(Optics *optics);

/* NULL when the lens is left to the detector. */
CtagCamera *optics_make_camera(Optics *optics, const DetectSettings *settings,
                               const Framing *framing, GstElement *element);

/* Warns when a tag event says that the video is stored turned, and nothing upstream turns it back.
 */
gboolean optics_check_orientation(GstElement *element, GstPad *sink, GstEvent *tag_event);
