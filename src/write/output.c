#include "write/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Linux's own limit on symbolic links in a row. */
#define MAX_LINKS 40
#define NEW_FILE_MODE 0666
#define PERMISSION_BITS 0777

struct _CtagOutput {
  gchar *path;    /* as given, for messages */
  gchar *target;  /* with links followed */
  gchar *staging; /* NULL when the target is written directly, or once it is committed */
  int fd;
};

static gboolean fail_with_errno(const gchar *path, GError **error)
{
  const gchar *cause = g_strerror(errno);
  g_autofree gchar *name = g_utf8_make_valid(path, -1);
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot write it: %s", name, cause);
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

/* Returns a descriptor, or -1 with errno set. */
static int open_destination(CtagOutput *output)
{
  if (g_str_equal(output->path, "-") || g_str_equal(output->path, "/dev/stdout")) {
    output->target = g_strdup("/dev/stdout");
    return fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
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
  g_autofree gchar *staging = g_build_filename(folder, ".cylindertag-XXXXXX", NULL);
  int fd = g_mkstemp_full(staging, O_WRONLY | O_CLOEXEC, NEW_FILE_MODE);
  if (fd < 0)
    return -1;
  output->staging = g_steal_pointer(&staging);
  /* This fails only on file systems that have no permissions to keep. */
  if (exists)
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
  fail_with_errno(path, error);
  ctag_output_free(output);
  return NULL;
}

gboolean ctag_output_write(CtagOutput *output, const void *data, gssize size, GError **error)
{
  const gchar *next = data;
  for (gsize left = size < 0 ? strlen(next) : (gsize)size; left > 0;) {
    gssize written = write(output->fd, next, left);
    if (written < 0 && errno != EINTR)
      return fail_with_errno(output->path, error);
    next += MAX(written, 0);
    left -= MAX(written, 0);
  }
  return TRUE;
}

const gchar *ctag_output_get_staging_path(const CtagOutput *output)
{
  return output->staging ? output->staging : output->target;
}

gboolean ctag_output_commit(CtagOutput *output, GError **error)
{
  if (!output->staging)
    return TRUE;
  /* Without the sync, a power cut could leave an empty file where the old one was. */
  if ((fsync(output->fd) != 0 && errno != EINVAL) || rename(output->staging, output->target) != 0)
    return fail_with_errno(output->path, error);
  g_clear_pointer(&output->staging, g_free);
  return TRUE;
}

void ctag_output_free(CtagOutput *output)
{
  if (output->fd >= 0)
    close(output->fd);
  if (output->staging)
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
