/* The library's tests and the element's are one program, since filming takes longest. */
#pragma once

#include "gst/studio.h"

/* Millimetres between the only tag's position and the truth. */
gdouble position_error(const CtagResult *result, const CtagResult *truth);
#define FUSED_TOLERANCE_MM 1.5

void add_fusion_tests(void);
