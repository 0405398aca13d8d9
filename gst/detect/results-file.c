#include "gst/detect/results-file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gst/common/elements.h"
#include "gst/common/pipeline-files.h"

/* Milliseconds between looks at the interruption flag while a pipe is not ready. */
#define WAIT_MS 20

struct _ResultsFile {
  gchar *path;
  GstElement *element;
  gint descriptor; /* -1 while a named pipe has no reader */
  gboolean regular;
  gboolean inherited; /* standard output or error, which the shell has opened as it should be */
  gboolean begun;
  GString *pending;
};

static gboolean fail(const ResultsFile *file, GstResourceError code, gint number, GError **error)
{
  g_autofree gchar *shown = g_filename_display_name(file->path);
  g_set_error(error, GST_RESOURCE_ERROR, number == ENOSPC ? GST_RESOURCE_ERROR_NO_SPACE_LEFT : code,
              "%s: cannot write: %s", shown,
              number == EPIPE ? "the reader has closed the pipe" : g_strerror(number));
  return FALSE;
}

static gint standard_descriptor(const gchar *path)
{
  if (g_str_equal(path, "/dev/stdout"))
    return STDOUT_FILENO;
  return g_str_equal(path, "/dev/stderr") ? STDERR_FILENO : -1;
}

static gboolean try_open(ResultsFile *file, GError **error)
{
  gint standard = standard_descriptor(file->path);
  file->inherited = standard >= 0;
  file->descriptor =
      file->inherited
          ? fcntl(standard, F_DUPFD_CLOEXEC, 0)
          : open(file->path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC | O_NOCTTY, 0666);
  gint number = errno;
  struct stat status;
  if (file->descriptor >= 0) {
    file->regular = fstat(file->descriptor, &status) == 0 && S_ISREG(status.st_mode);
    return TRUE;
  }
  gboolean awaits_reader =
      number == ENXIO && stat(file->path, &status) == 0 && S_ISFIFO(status.st_mode);
  return awaits_reader || fail(file, GST_RESOURCE_ERROR_OPEN_WRITE, number, error);
}

ResultsFile *results_file_open(const gchar *path, GstElement *element, GError **error)
{
  ResultsFile *file = g_atomic_rc_box_new(ResultsFile);
  *file = (ResultsFile){
      .path = g_strdup(path), .element = element, .descriptor = -1, .pending = g_string_new(NULL)};
  if (!pipeline_check_unused(element, path, error) || !try_open(file, error))
    g_clear_pointer(&file, results_file_unref);
  return file;
}

ResultsFile *results_file_ref(ResultsFile *file)
{
  return g_atomic_rc_box_acquire(file);
}

static void clear_file(gpointer data)
{
  ResultsFile *file = data;
  if (file->descriptor >= 0)
    close(file->descriptor);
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

/* Bins create their sources as they start, so the file is checked again before it is emptied. */
static gboolean begin(ResultsFile *file, GError **error)
{
  if (!pipeline_check_unused(file->element, file->path, error))
    return FALSE;
  if (!file->inherited && ftruncate(file->descriptor, 0) != 0)
    return fail(file, GST_RESOURCE_ERROR_WRITE, errno, error);
  file->begun = TRUE;
  return TRUE;
}

static gboolean write_to_disk(ResultsFile *file, GError **error)
{
  if (!file->begun && !begin(file, error))
    return FALSE;
  gsize done = 0;
  gint number = 0;
  while (done < file->pending->len && number == 0) {
    gssize n = write(file->descriptor, file->pending->str + done, file->pending->len - done);
    if (n >= 0)
      done += n;
    else if (errno != EINTR)
      number = errno;
  }
  g_string_truncate(file->pending, 0);
  if (number == 0)
    return TRUE;
  off_t whole_lines = lseek(file->descriptor, -(off_t)done, SEEK_CUR);
  if (done > 0 && ftruncate(file->descriptor, whole_lines) != 0)
    GST_CAT_WARNING_OBJECT(cylinder_tag_debug, file->element, "half a line is left in %s",
                           file->path);
  return fail(file, GST_RESOURCE_ERROR_WRITE, number, error);
}

/* A closed pipe raises SIGPIPE, which would end the application, and its handlers are not ours to
 * change. Returns the bytes written or minus the error number. */
static gssize write_without_signal(gint descriptor, const gchar *text, gsize length)
{
  sigset_t broken_pipe, previous;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, &previous);
  gssize n = write(descriptor, text, length);
  if (n < 0)
    n = -errno;
  if (n == -EPIPE)
    sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
  pthread_sigmask(SIG_SETMASK, &previous, NULL);
  return n;
}

/* Sends what the pipe takes after one short wait. */
static gboolean write_some_to_pipe(ResultsFile *file, GError **error)
{
  if (file->descriptor < 0 && !try_open(file, error))
    return FALSE;
  struct pollfd ready = {.fd = file->descriptor, .events = POLLOUT};
  if (poll(&ready, 1, WAIT_MS) <= 0)
    return TRUE;
  /* A pipe that is ready has room for PIPE_BUF bytes, so even a blocking descriptor returns. */
  gssize n =
      write_without_signal(file->descriptor, file->pending->str, MIN(file->pending->len, PIPE_BUF));
  if (n < 0 && n != -EAGAIN && n != -EINTR)
    return fail(file, GST_RESOURCE_ERROR_WRITE, -n, error);
  g_string_erase(file->pending, 0, MAX(n, 0));
  return TRUE;
}

gboolean results_file_write(ResultsFile *file, const gint *interrupted, GError **error)
{
  if (file->regular)
    return write_to_disk(file, error);
  while (file->pending->len > 0 && !g_atomic_int_get(interrupted))
    if (!write_some_to_pipe(file, error))
      return FALSE;
  return TRUE;
}
