/* A live CtagOutput that spares the pipeline's other files. Errors are in GST_RESOURCE_ERROR. */
#pragma once

#include <gst/gst.h>

typedef struct _ResultsFile ResultsFile;

/* `element` must outlive the file. */
ResultsFile *results_file_open(const gchar *path, GstElement *element, GError **error);
ResultsFile *results_file_ref(ResultsFile *file);
void results_file_unref(ResultsFile *file);

/* The text that the next write sends; append whole lines to it. */
GString *results_file_get_pending(ResultsFile *file);

/* As ctag_output_send(). */
gboolean results_file_write(ResultsFile *file, const gint *interrupted, GError **error);
