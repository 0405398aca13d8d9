#pragma once

#include "cli/make/print-order.h"

/* Prints, ready to paste into a shell, the command and the pipeline that track these tags. `model`
 * is a cone's model file, or NULL. */
void cli_print_advice(const CliOrder *order, const gchar *model);
