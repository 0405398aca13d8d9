#include "read/text.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>

#define BYTE_ORDER_MARK 0xfeff
#define MINUS_SIGN 0x2212
#define ZERO_WIDTH_SPACE 0x200b
#define DOS_END_OF_FILE 0x1a

gboolean ctag_locate_error(GError **error, const gchar *path, guint line)
{
  if (line)
    g_prefix_error(error, "line %u: ", line);
  g_prefix_error(error, "%s: ", path);
  /* A path is any bytes, and GMarkup's messages can cut a character in two. */
  if (error && *error) {
    g_autofree gchar *raw = (*error)->message;
    (*error)->message = g_utf8_make_valid(raw, -1);
  }
  return FALSE;
}

gboolean ctag_fail_at(GError **error, CtagError code, const gchar *path, guint line,
                      const gchar *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_propagate_error(error, g_error_new_valist(CTAG_ERROR, code, format, arguments));
  va_end(arguments);
  return ctag_locate_error(error, path, line);
}

/* A wide encoding shows in its byte-order mark or, since these files begin in ASCII, its zeros. */
static const gchar *guess_encoding(const guint8 *b, gsize size)
{
  if (size >= 4 && (b[0] || b[1]) && !b[2] && !b[3])
    return "UTF-32LE";
  if (size >= 4 && !b[0] && !b[1] && (b[2] || b[3]))
    return "UTF-32BE";
  if (size >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1])))
    return "UTF-16LE";
  if (size >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1])))
    return "UTF-16BE";
  return NULL;
}

/* Appends a character, or the plain one that it stands for in text pasted from a document. */
static void append_plain(GString *text, gunichar c)
{
  if (c == MINUS_SIGN)
    g_string_append_c(text, '-');
  else if (g_unichar_isspace(c))
    g_string_append_c(text, ' ');
  else if (c != BYTE_ORDER_MARK && c != ZERO_WIDTH_SPACE)
    g_string_append_unichar(text, g_unichar_iscntrl(c) ? '?' : c);
}

static gchar *normalise(const gchar *bytes, gsize size)
{
  GString *text = g_string_sized_new(size);
  const gchar *end = bytes + size;
  if (size && end[-1] == DOS_END_OF_FILE)
    end--;
  for (const gchar *p = bytes; p < end;) {
    if (*p == '\r') {
      /* A second conversion to CRLF doubles the CR. */
      p += end - p > 2 && p[1] == '\r' && p[2] == '\n';
      p += end - p > 1 && p[1] == '\n' ? 2 : 1;
      g_string_append_c(text, '\n');
    } else if (end - p >= 3 && memcmp(p, "```", 3) == 0 &&
               (!text->len || text->str[text->len - 1] == '\n')) {
      /* The fence of a code block, copied along from a chat or a web page. */
      while (p < end && *p != '\r' && *p != '\n')
        p++;
    } else if (g_ascii_isprint(*p) || *p == '\n' || *p == '\t') {
      g_string_append_c(text, *p++);
    } else {
      /* Only titles and comments hold letters beyond ASCII, so Latin-1 serves any code page. */
      gunichar c = g_utf8_get_char_validated(p, end - p);
      gboolean valid = g_unichar_validate(c);
      append_plain(text, valid ? c : (guchar)*p);
      p = valid ? g_utf8_next_char(p) : p + 1;
    }
  }
  return g_string_free(text, FALSE);
}

gchar *ctag_text_decode(const guint8 *bytes, gsize size, const gchar *path, GError **error)
{
  const gchar *narrow = size ? (const gchar *)bytes : "";
  const gchar *encoding = guess_encoding(bytes, size);
  g_autofree gchar *converted =
      encoding ? g_convert(narrow, size, "UTF-8", encoding, NULL, &size, NULL) : NULL;
  if (encoding)
    narrow = converted;
  if (!narrow || memchr(narrow, 0, size)) {
    ctag_fail_at(error, CTAG_ERROR_FORMAT, path, 0,
                 "this is binary data, not text in UTF-8 or UTF-16");
    return NULL;
  }
  return normalise(narrow, size);
}

GByteArray *ctag_bytes_load(const gchar *path, gsize max_bytes, GError **error)
{
  FILE *file = fopen(path, "rbe");
  if (!file) {
    ctag_fail_at(error, CTAG_ERROR_IO, path, 0, "cannot open it: %s", g_strerror(errno));
    return NULL;
  }
  /* In pieces, since a pipe or a device has no size to check first. */
  g_autoptr(GByteArray) bytes = g_byte_array_new();
  guint8 piece[BUFSIZ];
  for (gsize n; bytes->len <= max_bytes && (n = fread(piece, 1, sizeof piece, file)) > 0;)
    g_byte_array_append(bytes, piece, n);
  int failure = ferror(file) ? errno : 0;
  fclose(file);

  if (failure)
    ctag_fail_at(error, CTAG_ERROR_IO, path, 0, "cannot read it: %s", g_strerror(failure));
  else if (bytes->len > max_bytes)
    ctag_fail_at(error, CTAG_ERROR_LIMIT, path, 0, "the file is larger than the limit of %u MiB",
                 (guint)(max_bytes / CTAG_MIB));
  else
    return g_steal_pointer(&bytes);
  return NULL;
}

gchar *ctag_text_load(const gchar *path, gsize max_bytes, GError **error)
{
  g_autoptr(GByteArray) bytes = ctag_bytes_load(path, max_bytes, error);
  return bytes ? ctag_text_decode(bytes->data, bytes->len, path, error) : NULL;
}

gboolean ctag_text_to_number(const gchar *word, gdouble *value, GError **error)
{
  gchar *end;
  *value = g_ascii_strtod(word, &end);
  gboolean whole_word = end != word && !*end && !strpbrk(word, "xX");
  if (whole_word && isfinite(*value))
    return TRUE;

  const gchar *fault = "is not a number";
  if (whole_word || !g_ascii_strcasecmp(word, ".nan") || !g_ascii_strcasecmp(word, ".inf"))
    fault = "is not a finite number (NaN or infinity)";
  else if (end != word && *end == ',')
    fault = "has a decimal comma or a thousands separator; write numbers as 1234.5";
  g_autofree gchar *quoted =
      g_utf8_substring(word, 0, MIN(g_utf8_strlen(word, -1), CTAG_QUOTED_LENGTH));
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "\"%s\" %s", quoted, fault);
  return FALSE;
}

guint ctag_text_find_line(const gchar *text, const gchar *start)
{
  for (guint line = 1; text; line++) {
    if (strncmp(text + strspn(text, " \t"), start, strlen(start)) == 0)
      return line;
    text = strchr(text, '\n');
    text = text ? text + 1 : NULL;
  }
  return 0;
}
