/* Turns frames as their file asks. Upright ones pass untouched, which videoflip would copy. */
#pragma once

#include <gst/video/video.h>

#include "cli/media/chain.h"

/* Starts as all zeros; clear its chain. */
typedef struct {
  CliChain chain;
  GstVideoOrientationMethod orientation; /* that the chain is built for */
} CliUpright;

/* Errors name `subject`. */
GstSample *cli_upright_turn(CliUpright *upright, GstSample *frame,
                            GstVideoOrientationMethod orientation, const gchar *subject,
                            GError **error);
