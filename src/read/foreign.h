/* Calibrations that are not read. Each is refused by its name, with what to write instead. */
#pragma once

#include "read/document.h"

/* These fail for such a file. */
gboolean ctag_foreign_check_bytes(const guint8 *bytes, gsize size, const gchar *path,
                                  GError **error);
gboolean ctag_foreign_check_text(const gchar *text, const gchar *path, GError **error);

/* Replaces the error of a text that could not be parsed, if its format can be named. */
void ctag_foreign_improve_error(const gchar *text, const gchar *path, GError **error);

/* Sets the error for a document in which no camera was found, and returns FALSE. */
gboolean ctag_foreign_fail(const CtagNode *root, GError **error);
