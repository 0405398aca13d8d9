/* From the light on a scene's canvas to the bytes of its picture. */
#pragma once

#include "scene/scene.h"

/* Canvas steps to a grey level; the range to 511 lets a highlight stay saturated under noise. */
#define CTAG_CANVAS_STEPS 128

/* For a new scene's `quantiles`. */
gfloat *ctag_sensor_new_quantiles(void);

/* Adds flicker to the canvas, then noise, and writes it sharpened and mirrored. */
void ctag_sensor_read_out(CtagScene *scene, guint64 frame, guint8 *pixels, gsize stride);
