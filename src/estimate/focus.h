/* Notices when the focal length changes by less than one frame can show, as focus and zoom make it.
 * The keyframes from before then still tell of the prints, but no longer of the focal length. */
#pragma once

#include "estimate/memory.h"

/* After a print has gained a keyframe. */
void ctag_check_focus(CtagMemory *memory, CtagPrintBelief *print);
