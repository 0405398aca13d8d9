/* The ost.txt of ROS's calibrator: "[image]" begins a camera, a line of words names a value, and
 * lines of numbers give it. Each camera becomes an item of the root. */
#include "read/container.h"

gboolean ctag_ost_recognise(const gchar *text)
{
  return ctag_text_find_line(text, "[image]") && ctag_text_find_line(text, "camera matrix");
}

static void close_to(CtagBuilder *builder, guint depth)
{
  while (builder->depth > depth)
    ctag_builder_close(builder);
}

gboolean ctag_ost_parse(CtagBuilder *builder, const gchar *text, GError **error)
{
  g_autofree gchar *copy = g_strdup(text);
  gboolean ok = TRUE;
  guint line = 1;
  for (gchar *rest = copy; ok && rest; line++) {
    gchar *words = strsep(&rest, "\n");
    words[strcspn(words, "#;")] = '\0';
    g_strstrip(words);
    if (g_str_equal(words, "[image]")) {
      close_to(builder, 0);
      ok = ctag_builder_open(builder, NULL, line, error);
    } else if (builder->depth == 0 || *words == '[') {
      /* The calibrator prints other things before its first section. */
      close_to(builder, 1);
    } else if (g_ascii_isalpha(*words)) {
      close_to(builder, 1);
      ok = ctag_builder_open(builder, words, line, error);
    } else {
      ok = ctag_builder_add_words(builder, line, words, error);
    }
  }
  return ok;
}
