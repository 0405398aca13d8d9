/* What `rs-enumerate-devices -c` prints: a heading for each stream, then lines of "name: value".
 * Each stream becomes a map, named by its heading. */
#include "read/container.h"

#define HEADING "Intrinsic of \""

gboolean ctag_realsense_recognise(const gchar *text)
{
  return ctag_text_find_line(text, HEADING) != 0;
}

/* `Color" / 640x480 / {YUYV}` gives "Color 640x480". */
static gchar *name_stream(gchar *heading)
{
  const gchar *stream = strsep(&heading, "\"");
  const gchar *size = heading ? heading + strspn(heading, " \t/") : "";
  return g_strdup_printf("%s %.*s", stream, (int)strspn(size, "0123456789x"), size);
}

static gboolean add_value(CtagBuilder *builder, const gchar *name, guint line, gchar *value,
                          GError **error)
{
  if (!g_str_equal(name, "Coeffs"))
    return ctag_builder_add(builder, g_str_equal(name, "Distortion") ? "model" : name, line,
                            g_strstrip(value), error);
  if (!ctag_builder_open(builder, name, line, error) ||
      !ctag_builder_add_words(builder, line, value, error))
    return FALSE;
  ctag_builder_close(builder);
  return TRUE;
}

gboolean ctag_realsense_parse(CtagBuilder *builder, const gchar *text, GError **error)
{
  g_autofree gchar *copy = g_strdup(text);
  gboolean ok = TRUE;
  guint line = 1;
  for (gchar *rest = copy; ok && rest; line++) {
    gchar *words = strsep(&rest, "\n");
    g_strstrip(words);
    gboolean is_heading = g_str_has_prefix(words, HEADING);
    /* The motion sensors' and the extrinsics' headings have a quoted name too. */
    if (builder->depth && strchr(words, '"'))
      ctag_builder_close(builder);
    if (is_heading) {
      g_autofree gchar *name = name_stream(words + strlen(HEADING));
      ok = ctag_builder_open(builder, name, line, error);
    } else if (builder->depth && strchr(words, ':')) {
      const gchar *name = strsep(&words, ":");
      ok = add_value(builder, name, line, words, error);
    }
  }
  return ok;
}
