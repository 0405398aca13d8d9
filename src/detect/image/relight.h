/* Takes shadows out of part of a frame, by dividing each pixel by the level of the ground there. */
#pragma once

#include "detect/image/luma.h"

typedef struct {
  CtagLuma luma; /* the result, with dark ink whatever the source has */
  GByteArray *pixels, *scratch;
} CtagRelit;

void ctag_relit_init(CtagRelit *relit);
void ctag_relit_clear(CtagRelit *relit);

/* Whatever is narrower than `size` px is kept, and whatever is wider is taken for a
 * change of the light. `box` lies within the source, and can hold a tag. */
void ctag_relight(CtagRelit *relit, CtagLuma *source, CtagBox box, gdouble size);
