/* What an INPUT word names, and the elements that read it. */
#pragma once

#include <gst/gst.h>

#include "cli/base/settings.h"

typedef enum {
  CLI_SOURCE_FILE,
  CLI_SOURCE_PIPE,
  CLI_SOURCE_CAMERA,
  CLI_SOURCE_URI,
  CLI_SOURCE_TEST,
} CliSourceKind;

/* Turns folders into their images and file: URIs into paths. */
GStrv cli_source_expand(const gchar *const *names, GError **error);

CliSourceKind cli_source_classify(const gchar *name);
gboolean cli_source_is_rtsp(const gchar *name);

/* Fails for a file that is absent, unreadable or empty. */
gboolean cli_source_check(const gchar *name, GError **error);

/* Adds the elements that read `name`, and returns the decodebin or uridecodebin that ends them. */
GstElement *cli_source_build(GstElement *pipeline, const gchar *name, const CliSettings *settings,
                             GError **error);
