/* The files that a pipeline reads and writes. */
#pragma once

#include <gst/gst.h>

/* Fails, in GST_RESOURCE_ERROR, when `path` is a file that the pipeline around `writer` uses
 * otherwise than as that element's results: under any name, links included. */
gboolean pipeline_check_unused(GstElement *writer, const gchar *path, GError **error);
