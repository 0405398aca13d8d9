/* An output may take the place of an earlier one, but not of another kind of file. */
#pragma once

#include <glib.h>

typedef enum {
  CLI_CONTENT_RESULTS,
  CLI_CONTENT_CAMERA,
  CLI_CONTENT_MODEL,
  CLI_CONTENT_DICTIONARY,
  CLI_CONTENT_WORLD,
  CLI_CONTENT_RIG,
} CliContent;

/* Fails if writing `content` to `path`, which may be NULL, would destroy a file of another kind.
 * Text that is of no known kind passes. */
gboolean cli_check_overwrite(const gchar *path, CliContent content, GError **error);
