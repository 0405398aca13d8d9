/* The labels of tags and bodies, placed so that none covers another. */
#pragma once

#include "overlay/canvas.h"

/* `taken` is as in CtagOverlayVideo. */
void ctag_labels_draw(const Canvas *canvas, const CtagOverlayStyle *style, GArray *taken);
