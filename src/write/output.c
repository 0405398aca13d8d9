#include "write/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Linux's own limit on symbolic links in a row. */
#define MAX_LINKS 40
#define NEW_FILE_MODE 0666
#define PERMISSION_BITS 0777
/* Milliseconds between looks at the interruption flag while a pipe is not ready. */
#define WAIT_MS 20
#define HIDDEN_PREFIX ".cylindertag-"

struct _CtagOutput {
  gchar *path;         /* as given, for messages */
  gchar *target;       /* with links followed */
  gchar *staging;      /* NULL when the target is written directly, or once it is committed */
  gboolean is_unnamed; /* the staging file is in no folder, and vanishes with the process */
  int fd;              /* -1 while a named pipe has no reader */
  gboolean is_regular;
  gboolean holds_old_lines;
  int last_error;
};

static gboolean fail_with_errno(CtagOutput *output, GError **error)
{
  output->last_error = errno;
  g_autofree gchar *name = g_utf8_make_valid(output->path, -1);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot write it: %s", name,
              output->last_error == EPIPE ? "the reader has closed the pipe"
                                          : g_strerror(output->last_error));
  return FALSE;
}

static gboolean are_same_inode(const gchar *a, const gchar *b, mode_t type)
{
  struct stat x, y;
  return stat(a, &x) == 0 && stat(b, &y) == 0 && (x.st_mode & S_IFMT) == type &&
         x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

gboolean ctag_output_check_input(const gchar *path, const gchar *input, GError **error)
{
  if (!path || !input)
    return TRUE;
  g_autofree gchar *from_uri = g_filename_from_uri(input, NULL, NULL);
  if (!are_same_inode(path, from_uri ? from_uri : input, S_IFREG))
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "%s: this output would overwrite the input %s; choose another name", path, input);
  return FALSE;
}

/* Also to a file that does not exist yet, where realpath() fails. */
static gchar *follow_links(const gchar *path)
{
  gchar *current = g_strdup(path);
  for (guint i = 0; i < MAX_LINKS; i++) {
    g_autofree gchar *link = g_file_read_link(current, NULL);
    if (!link)
      break;
    g_autofree gchar *folder = g_path_get_dirname(current);
    g_free(current);
    current = g_path_is_absolute(link) ? g_strdup(link) : g_build_filename(folder, link, NULL);
  }
  return current;
}

gboolean ctag_output_is_same(const gchar *path, const gchar *other)
{
  if (g_file_test(path, G_FILE_TEST_EXISTS))
    return are_same_inode(path, other, S_IFREG);
  g_autofree gchar *a = follow_links(path), *b = follow_links(other);
  g_autofree gchar *folder_a = g_path_get_dirname(a), *folder_b = g_path_get_dirname(b);
  g_autofree gchar *name_a = g_path_get_basename(a), *name_b = g_path_get_basename(b);
  return g_str_equal(name_a, name_b) && are_same_inode(folder_a, folder_b, S_IFDIR);
}

/* The shell has opened these as they should be, for appending perhaps. -1 for any other path. */
static int standard_descriptor(const gchar *path)
{
  if (g_str_equal(path, "/dev/stdout"))
    return STDOUT_FILENO;
  return g_str_equal(path, "/dev/stderr") ? STDERR_FILENO : -1;
}

/* Where the system can, the file has no name until it is whole, so that not even a process that is
 * killed leaves it behind. */
static int open_staging(CtagOutput *output, const gchar *folder)
{
#ifdef O_TMPFILE
  int unnamed = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, NEW_FILE_MODE);
  g_autofree gchar *alias = g_strdup_printf("/proc/self/fd/%d", unnamed);
  if (unnamed >= 0 && access(alias, W_OK) == 0) {
    output->staging = g_steal_pointer(&alias);
    output->is_unnamed = TRUE;
    return unnamed;
  }
  if (unnamed >= 0)
    close(unnamed);
#endif
  g_autofree gchar *staging = g_build_filename(folder, HIDDEN_PREFIX "XXXXXX", NULL);
  int fd = g_mkstemp_full(staging, O_WRONLY | O_CLOEXEC, NEW_FILE_MODE);
  if (fd >= 0)
    output->staging = g_steal_pointer(&staging);
  return fd;
}

/* Returns a descriptor, or -1 with errno set. */
static int open_destination(CtagOutput *output)
{
  const gchar *path = g_str_equal(output->path, "-") ? "/dev/stdout" : output->path;
  if (standard_descriptor(path) >= 0) {
    output->target = g_strdup(path);
    return fcntl(standard_descriptor(path), F_DUPFD_CLOEXEC, 0);
  }
  struct stat old;
  gboolean exists = stat(output->path, &old) == 0;
  if (!exists && (errno != ENOENT || !*output->path || g_str_has_suffix(output->path, "/")))
    return -1;
  if (exists && !S_ISREG(old.st_mode)) {
    output->target = g_strdup(output->path);
    return open(output->path, O_WRONLY | O_CLOEXEC);
  }
  /* Renaming would replace even a file that its owner has protected. */
  if (exists && access(output->path, W_OK) != 0)
    return -1;

  output->target = follow_links(output->path);
  g_autofree gchar *folder = g_path_get_dirname(output->target);
  int fd = open_staging(output, folder);
  /* This fails only on file systems that have no permissions to keep. */
  if (exists && fd >= 0)
    fchmod(fd, old.st_mode & PERMISSION_BITS);
  return fd;
}

CtagOutput *ctag_output_open(const gchar *path, const gchar *const *inputs, GError **error)
{
  for (; inputs && *inputs; inputs++)
    if (!ctag_output_check_input(path, *inputs, error))
      return NULL;
  CtagOutput *output = g_new0(CtagOutput, 1);
  output->path = g_strdup(path);
  output->fd = open_destination(output);
  if (output->fd >= 0)
    return output;
  fail_with_errno(output, error);
  ctag_output_free(output);
  return NULL;
}

/* A named pipe that has no reader yet is no failure. */
static gboolean try_open_live(CtagOutput *output, GError **error)
{
  int standard = standard_descriptor(output->path);
  output->fd = standard >= 0
                   ? fcntl(standard, F_DUPFD_CLOEXEC, 0)
                   : open(output->path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC | O_NOCTTY,
                          NEW_FILE_MODE);
  struct stat status;
  if (output->fd < 0)
    return (errno == ENXIO && stat(output->path, &status) == 0 && S_ISFIFO(status.st_mode)) ||
           fail_with_errno(output, error);
  output->is_regular = fstat(output->fd, &status) == 0 && S_ISREG(status.st_mode);
  output->holds_old_lines = output->is_regular && standard < 0;
  return TRUE;
}

CtagOutput *ctag_output_open_live(const gchar *path, GError **error)
{
  CtagOutput *output = g_new0(CtagOutput, 1);
  output->path = g_strdup(path);
  if (!try_open_live(output, error))
    g_clear_pointer(&output, ctag_output_free);
  return output;
}

/* As write(). SIGPIPE would end the application, whose handlers are not ours to change. */
static gssize write_without_signal(const CtagOutput *output, const gchar *data, gsize size)
{
  if (output->is_regular || output->staging)
    return write(output->fd, data, size);
  sigset_t broken_pipe, previous;
  sigemptyset(&broken_pipe);
  sigaddset(&broken_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &broken_pipe, &previous);
  gssize written = write(output->fd, data, size);
  int cause = errno;
  /* A write that the reader cut short raises it too. */
  if (written < (gssize)size && !sigismember(&previous, SIGPIPE))
    sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
  pthread_sigmask(SIG_SETMASK, &previous, NULL);
  errno = cause;
  return written;
}

/* Returns how much was written. If that is not all, errno says why. */
static gsize write_all(const CtagOutput *output, const gchar *data, gsize size)
{
  gsize done = 0;
  while (done < size) {
    gssize written = write_without_signal(output, data + done, size - done);
    if (written < 0 && errno != EINTR)
      break;
    done += MAX(written, 0);
  }
  return done;
}

gboolean ctag_output_write(CtagOutput *output, const void *data, gssize size, GError **error)
{
  gsize length = size < 0 ? strlen(data) : (gsize)size;
  return write_all(output, data, length) == length || fail_with_errno(output, error);
}

static gboolean send_to_disk(CtagOutput *output, GString *lines, GError **error)
{
  if (output->holds_old_lines && ftruncate(output->fd, 0) != 0)
    return fail_with_errno(output, error);
  output->holds_old_lines = FALSE;
  gsize done = write_all(output, lines->str, lines->len);
  gboolean is_whole = done == lines->len || fail_with_errno(output, error);
  if (!is_whole && done > 0 &&
      ftruncate(output->fd, lseek(output->fd, -(off_t)done, SEEK_CUR)) != 0)
    g_prefix_error(error, "half a line is left in ");
  g_string_truncate(lines, 0);
  return is_whole;
}

/* Sends what the pipe takes after one short wait. */
static gboolean send_some_to_pipe(CtagOutput *output, GString *lines, GError **error)
{
  if (output->fd < 0 && !try_open_live(output, error))
    return FALSE;
  struct pollfd ready = {.fd = output->fd, .events = POLLOUT};
  if (poll(&ready, 1, WAIT_MS) <= 0)
    return TRUE;
  /* A pipe that is ready has room for PIPE_BUF bytes, so even a blocking descriptor returns. */
  gsize size = MIN(lines->len, PIPE_BUF), done = write_all(output, lines->str, size);
  if (done < size && errno != EAGAIN)
    return fail_with_errno(output, error);
  g_string_erase(lines, 0, (gssize)done);
  return TRUE;
}

gboolean ctag_output_send(CtagOutput *output, GString *lines, const gint *interrupted,
                          GError **error)
{
  if (output->is_regular)
    return send_to_disk(output, lines, error);
  while (lines->len > 0 && !g_atomic_int_get(interrupted))
    if (!send_some_to_pipe(output, lines, error))
      return FALSE;
  return TRUE;
}

gboolean ctag_output_is_full(const CtagOutput *output)
{
  return output->last_error == ENOSPC;
}

gboolean ctag_output_salvage(CtagOutput *output, guint64 size)
{
  return output->staging && access(output->target, F_OK) != 0 &&
         ftruncate(output->fd, (off_t)size) == 0;
}

const gchar *ctag_output_get_staging_path(const CtagOutput *output)
{
  return output->staging ? output->staging : output->target;
}

/* A link cannot replace a file, so the staging file gets a hidden name just before it is renamed.
 */
static gboolean name_staging(CtagOutput *output)
{
  g_autofree gchar *folder = g_path_get_dirname(output->target);
  g_autofree gchar *unique = g_uuid_string_random();
  g_autofree gchar *hidden = g_strconcat(folder, "/" HIDDEN_PREFIX, unique, NULL);
  if (linkat(AT_FDCWD, output->staging, AT_FDCWD, hidden, AT_SYMLINK_FOLLOW) != 0)
    return FALSE;
  g_free(output->staging);
  output->staging = g_steal_pointer(&hidden);
  output->is_unnamed = FALSE;
  return TRUE;
}

gboolean ctag_output_commit(CtagOutput *output, GError **error)
{
  if (!output->staging)
    return TRUE;
  /* Without the sync, a power cut could leave an empty file where the old one was. */
  if ((fsync(output->fd) != 0 && errno != EINVAL) ||
      (output->is_unnamed && !name_staging(output)) || rename(output->staging, output->target) != 0)
    return fail_with_errno(output, error);
  g_clear_pointer(&output->staging, g_free);
  return TRUE;
}

void ctag_output_free(CtagOutput *output)
{
  if (output->fd >= 0)
    close(output->fd);
  if (output->staging && !output->is_unnamed)
    unlink(output->staging);
  g_free(output->path);
  g_free(output->target);
  g_free(output->staging);
  g_free(output);
}

gboolean ctag_output_save(const gchar *path, const gchar *const *inputs, const void *data,
                          gssize size, GError **error)
{
  CtagOutput *output = ctag_output_open(path, inputs, error);
  gboolean saved =
      output && ctag_output_write(output, data, size, error) && ctag_output_commit(output, error);
  g_clear_pointer(&output, ctag_output_free);
  return saved;
}
