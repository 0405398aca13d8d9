/* Tells whoever stands before the camera what to do next, while something is still unlearnt. */
#pragma once

#include "cli/base/settings.h"

/* One line for a frame's result and the element's `learnt`, or NULL when there is nothing to do. */
gchar *cli_coach(const CtagResult *result, const GstStructure *learnt, const CliSettings *settings);
