/* Other people's photographs and files, which live beside the checkout and may be absent. */
#pragma once

#include <glib.h>

/* The file's path, or NULL when it is absent. */
gchar *shared_data_path(const gchar *name);

/* The same for a GLib test, which is marked as skipped when the file is absent. */
gchar *shared_data_path_or_skip(const gchar *name);
