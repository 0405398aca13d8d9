/* A file or pipe that gets lines of text as they are made. Errors are in GST_RESOURCE_ERROR. */
#pragma once

#include <gst/gst.h>

typedef struct _ResultsFile ResultsFile;

/* An existing file keeps its contents until the first write, so a pipeline that fails to start
 * loses nothing. A named pipe need not have its reader yet. `element` must outlive the file. */
ResultsFile *results_file_open(const gchar *path, GstElement *element, GError **error);
ResultsFile *results_file_ref(ResultsFile *file);
void results_file_unref(ResultsFile *file);

/* The text that the next write sends; append whole lines to it. */
GString *results_file_get_pending(ResultsFile *file);

/* Waits for a slow reader until `*interrupted` is set, which leaves the rest pending. A file that
 * cannot take all the lines is cut back to its last whole one. */
gboolean results_file_write(ResultsFile *file, const gint *interrupted, GError **error);
