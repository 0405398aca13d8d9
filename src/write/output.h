/* Output files that appear whole or not at all, and never in place of an input. */
#pragma once

#include <cylindertag/base.h>

/* Fails when `path` is the same file as `input`, by any link, spelling or file: URI. Either may be
 * NULL, and an input that is no file, such as a built-in dictionary's name, passes. */
gboolean ctag_output_check_input(const gchar *path, const gchar *input, GError **error);

/* Whether two outputs, which need not exist yet, would land on one regular file. */
gboolean ctag_output_is_same(const gchar *path, const gchar *other);

/* A file being written beside its destination. Freeing it uncommitted leaves the old file whole. */
typedef struct _CtagOutput CtagOutput;

/* Checks `path` against `inputs`, a NULL-terminated list or NULL, and that it can be written. Call
 * it before long work. "-" is standard output; that, a pipe or a device is written directly. */
CtagOutput *ctag_output_open(const gchar *path, const gchar *const *inputs, GError **error);

/* Unbuffered. A `size` of -1 writes a whole string. */
gboolean ctag_output_write(CtagOutput *output, const void *data, gssize size, GError **error);

/* For a writer that opens files itself, such as filesink, in place of ctag_output_write(). */
const gchar *ctag_output_get_staging_path(const CtagOutput *output);

/* Puts the file in its place, keeping the old one's permissions and any symbolic link to it. */
gboolean ctag_output_commit(CtagOutput *output, GError **error);

void ctag_output_free(CtagOutput *output);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagOutput, ctag_output_free)

/* Opens, writes and commits. */
gboolean ctag_output_save(const gchar *path, const gchar *const *inputs, const void *data,
                          gssize size, GError **error);
