/* Ctrl-C as a request to stop, so that a subcommand can finish or remove its files. */
#pragma once

#include <glib.h>

/* From now on SIGINT, SIGTERM and SIGHUP only raise a flag, which this call lowers. Another one
 * while it has been raised for a second ends the program. */
void cli_interrupt_catch(void);

gboolean cli_interrupted(void);
