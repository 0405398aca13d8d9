/* Ctrl-C as a request to stop, so that a subcommand can finish or remove its files. */
#pragma once

#include <glib.h>

/* From now on SIGINT, SIGTERM and SIGHUP only raise a flag, which this call lowers. Another one
 * while it has been raised for a second ends the program. */
void cli_interrupt_catch(void);

/* In the calling thread alone, an atomic `*flag` that is set counts as an interruption too. */
void cli_interrupt_thread_by(const gint *flag);

gboolean cli_interrupted(void);
