/* XML as OpenCV's FileStorage writes it. */
#include "read/container.h"

typedef struct {
  CtagBuilder *builder;
  guint level;
} Reader;

static guint current_line(GMarkupParseContext *context)
{
  gint line, character;
  g_markup_parse_context_get_position(context, &line, &character);
  /* GMarkup counts a line break as the first character of the next line. */
  return line - (line > 1 && character == 1);
}

/* The outermost element is the root itself. OpenCV calls the items of a list "_". */
static void start_element(GMarkupParseContext *context, const gchar *name, const gchar **attributes,
                          const gchar **values, gpointer data, GError **error)
{
  Reader *reader = data;
  if (reader->level++)
    ctag_builder_open(reader->builder, g_str_equal(name, "_") ? NULL : name, current_line(context),
                      error);
}

static void end_element(GMarkupParseContext *context, const gchar *name, gpointer data,
                        GError **error)
{
  Reader *reader = data;
  if (--reader->level)
    ctag_builder_close(reader->builder);
}

/* An element's text is a list of words. The parser stands at its end. */
static void add_text(GMarkupParseContext *context, const gchar *text, gsize length, gpointer data,
                     GError **error)
{
  g_autofree gchar *copy = g_strndup(text, length);
  guint line = current_line(context);
  for (const gchar *p = copy; *p; p++)
    line -= *p == '\n' && line > 1;
  for (gchar *rest = copy; rest; line++)
    if (!ctag_builder_add_words(((Reader *)data)->builder, line, strsep(&rest, "\n"), error))
      return;
}

gboolean ctag_xml_parse(CtagBuilder *builder, const gchar *text, GError **error)
{
  static const GMarkupParser parser = {start_element, end_element, add_text};
  Reader reader = {builder};
  g_autoptr(GMarkupParseContext) context =
      g_markup_parse_context_new(&parser, G_MARKUP_TREAT_CDATA_AS_TEXT, &reader, NULL);
  g_autoptr(GError) cause = NULL;
  if (g_markup_parse_context_parse(context, text, -1, &cause) &&
      g_markup_parse_context_end_parse(context, &cause))
    return TRUE;
  if (cause->domain != CTAG_ERROR)
    return ctag_fail_at(error, CTAG_ERROR_FORMAT, builder->path, current_line(context),
                        "this is not valid XML: %s", cause->message);
  g_propagate_error(error, g_steal_pointer(&cause));
  return FALSE;
}
