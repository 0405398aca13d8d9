/* The one place where input files become text. */
#pragma once

#include <cylindertag/base.h>

#define CTAG_MIB (1024 * 1024)
/* The characters of a word from the file that a message quotes. */
#define CTAG_QUOTED_LENGTH 40

GByteArray *ctag_bytes_load(const gchar *path, gsize max_bytes, GError **error);

/* A file's contents as UTF-8, whatever its encoding, with "\n" between lines. */
gchar *ctag_text_load(const gchar *path, gsize max_bytes, GError **error);

/* The same for bytes in memory; `path` is for messages. */
gchar *ctag_text_decode(const guint8 *bytes, gsize size, const gchar *path, GError **error);

/* Parses all of `word` as a finite decimal number, in any locale. The error has no place yet. */
gboolean ctag_text_to_number(const gchar *word, gdouble *value, GError **error);

/* Sets "PATH: line N: ...", leaving out a line of 0, and returns FALSE. */
gboolean ctag_fail_at(GError **error, CtagError code, const gchar *path, guint line,
                      const gchar *format, ...) G_GNUC_PRINTF(5, 6);

/* Puts the same place before an error that is already set, and returns FALSE. */
gboolean ctag_locate_error(GError **error, const gchar *path, guint line);

/* The number of the first line that begins with `start`, after any blanks, or 0. */
guint ctag_text_find_line(const gchar *text, const gchar *start);
