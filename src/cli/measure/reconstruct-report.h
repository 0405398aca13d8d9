/* Showing a reconstruction to people. */
#pragma once

#include "cli/measure/measure.h"

void cli_reconstruct_print(const CliReading *reading, guint id, GVariant *report);

/* The ink of the model's tags as a PLY mesh, side by side along x. */
gchar *cli_model_to_ply(const CtagModel *model);
