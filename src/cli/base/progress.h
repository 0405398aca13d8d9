/* One line of progress on standard error, shown only when that is a terminal. */
#pragma once

#include <glib.h>

/* `fraction` is 0 to 1, or negative when unknown. Cheap enough to call for every frame. */
void cli_progress(gdouble fraction, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* Wipes the line. Call it before writing to standard output; cli_say() and its kin do it. */
void cli_progress_clear(void);
