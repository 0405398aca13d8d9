/* Watches the C library's heap. Both figures are 0 where that cannot be done. */
#pragma once

#include <glib.h>

/* Calls of malloc, calloc and realloc so far. */
guint allocations_made(void);
gsize allocated_bytes(void);
