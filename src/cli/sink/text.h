/* Results as lines for people. */
#pragma once

#include "write/result.h"

/* A line for each tag and each body. */
void cli_append_result_text(GString *text, const CtagResult *result, const CtagFrameInfo *frame);
