/* The one way to write a file. It appears whole or not at all, or grows by whole lines where others
 * read it as it is written, and never takes the place of an input. */
#pragma once

#include <cylindertag/base.h>

/* Fails when `path` is the same file as `input`, by any link, spelling or file: URI. Either may be
 * NULL, and an input that is no file, such as a built-in dictionary's name, passes. */
gboolean ctag_output_check_input(const gchar *path, const gchar *input, GError **error);

/* Whether two outputs, which need not exist yet, would land on one regular file. */
gboolean ctag_output_is_same(const gchar *path, const gchar *other);

/* A file being written. Freeing it uncommitted leaves the old file whole. A reader that closes its
 * pipe is an error, and raises no SIGPIPE. */
typedef struct _CtagOutput CtagOutput;

/* Checks `path` against `inputs`, a NULL-terminated list or NULL, and that it can be written. Call
 * it before long work. "-" is standard output; that, a pipe or a device is written directly. */
CtagOutput *ctag_output_open(const gchar *path, const gchar *const *inputs, GError **error);

/* For lines that are read as they come. An existing file keeps its contents until the first write,
 * and a named pipe need not have its reader yet. There is nothing to commit. */
CtagOutput *ctag_output_open_live(const gchar *path, GError **error);

/* Writes and removes whole lines. Waits for a slow reader until `*interrupted` is set, which leaves
 * the rest in `lines`. A file that cannot take them all is cut back to what it held before. */
gboolean ctag_output_send(CtagOutput *output, GString *lines, const gint *interrupted,
                          GError **error);

/* Whether the last failure was for lack of space. */
gboolean ctag_output_is_full(const CtagOutput *output);

/* Unbuffered. A `size` of -1 writes a whole string. */
gboolean ctag_output_write(CtagOutput *output, const void *data, gssize size, GError **error);

/* After a failure to write: cuts the file back to `size` bytes, for committing. FALSE if it would
 * then take the place of an old file, which is never given up for a part of a new one. */
gboolean ctag_output_salvage(CtagOutput *output, guint64 size);

/* For a writer that opens files itself, such as filesink, in place of ctag_output_write(). */
const gchar *ctag_output_get_staging_path(const CtagOutput *output);

/* Puts the file in its place, keeping the old one's permissions and any symbolic link to it. */
gboolean ctag_output_commit(CtagOutput *output, GError **error);

void ctag_output_free(CtagOutput *output);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagOutput, ctag_output_free)

/* Opens, writes and commits. */
gboolean ctag_output_save(const gchar *path, const gchar *const *inputs, const void *data,
                          gssize size, GError **error);
