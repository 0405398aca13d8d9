/* A lamp that flickers while a rolling shutter reads gives each line of the frame its own gain.
 * Such bands can be as narrow as bars, where relighting cannot tell the two apart. */
#pragma once

#include "detect/image/luma.h"

/* If bands cross the whole picture, along its rows or its columns, divides them out and returns
 * TRUE. Stripes of the backdrop pass for bands too. No other thread may be reading. */
gboolean ctag_remove_flicker(CtagLuma *luma);
