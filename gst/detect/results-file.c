#include "gst/detect/results-file.h"

#include "gst/common/pipeline-files.h"
#include "write/output.h"

struct _ResultsFile {
  gchar *path;
  GstElement *element;
  CtagOutput *output;
  gboolean begun;
  GString *pending;
};

static gboolean fail(const GError *cause, GstResourceError code, GError **error)
{
  g_set_error_literal(error, GST_RESOURCE_ERROR, code, cause->message);
  return FALSE;
}

ResultsFile *results_file_open(const gchar *path, GstElement *element, GError **error)
{
  if (!pipeline_check_unused(element, path, error))
    return NULL;
  g_autoptr(GError) cause = NULL;
  CtagOutput *output = ctag_output_open_live(path, &cause);
  if (!output) {
    fail(cause, GST_RESOURCE_ERROR_OPEN_WRITE, error);
    return NULL;
  }
  ResultsFile *file = g_atomic_rc_box_new(ResultsFile);
  *file = (ResultsFile){
      .path = g_strdup(path), .element = element, .output = output, .pending = g_string_new(NULL)};
  return file;
}

ResultsFile *results_file_ref(ResultsFile *file)
{
  return g_atomic_rc_box_acquire(file);
}

static void clear_file(gpointer data)
{
  ResultsFile *file = data;
  ctag_output_free(file->output);
  g_string_free(file->pending, TRUE);
  g_free(file->path);
}

void results_file_unref(ResultsFile *file)
{
  g_atomic_rc_box_release_full(file, clear_file);
}

GString *results_file_get_pending(ResultsFile *file)
{
  return file->pending;
}

gboolean results_file_write(ResultsFile *file, const gint *interrupted, GError **error)
{
  /* Bins create their sources as they start, so the file is checked again before it is emptied. */
  if (!file->begun && !pipeline_check_unused(file->element, file->path, error))
    return FALSE;
  file->begun = TRUE;
  g_autoptr(GError) cause = NULL;
  return ctag_output_send(file->output, file->pending, interrupted, &cause) ||
         fail(cause,
              ctag_output_is_full(file->output) ? GST_RESOURCE_ERROR_NO_SPACE_LEFT
                                                : GST_RESOURCE_ERROR_WRITE,
              error);
}
