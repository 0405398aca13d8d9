#include "cli/base/command.h"

#include <stdio.h>

#include "cli/base/progress.h"

/* Not g_printerr(), which turns file names into question marks in the C locale. */
static G_GNUC_PRINTF(2, 0) void print_line(const gchar *label, const gchar *format, va_list values)
{
  g_autofree gchar *text = g_strdup_vprintf(format, values);
  cli_progress_clear();
  if (label)
    fprintf(stderr, "%s: %s%s\n", g_get_prgname(), label, text);
  else
    fprintf(stderr, "%s\n", text);
}

void cli_say(const gchar *format, ...)
{
  va_list values;
  va_start(values, format);
  print_line(NULL, format, values);
  va_end(values);
}

static gboolean warnings_are_muted;

void cli_mute_warnings(gboolean muted)
{
  warnings_are_muted = muted;
}

void cli_warn(const gchar *format, ...)
{
  if (warnings_are_muted)
    return;
  va_list values;
  va_start(values, format);
  print_line("warning: ", format, values);
  va_end(values);
}

void cli_warn_once(const gchar *topic, const gchar *format, ...)
{
  static GHashTable *topics;
  static GMutex lock;
  G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
  if (!topics)
    topics = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  if (!g_hash_table_add(topics, g_strdup(topic)))
    return;
  va_list values;
  va_start(values, format);
  print_line("warning: ", format, values);
  va_end(values);
}

CliStatus cli_usage_error(const gchar *format, ...)
{
  va_list values;
  va_start(values, format);
  print_line("", format, values);
  va_end(values);
  cli_say("Try '%s --help'.", g_get_prgname());
  return CLI_USAGE;
}

CliStatus cli_fail(const GError *error)
{
  if (error->domain == G_OPTION_ERROR)
    return cli_usage_error("%s", error->message);
  cli_say("%s: %s", g_get_prgname(), error->message);
  return CLI_FAILURE;
}

gboolean cli_has_suffix(const gchar *path, const gchar *suffix)
{
  g_autofree gchar *lower = g_ascii_strdown(path, -1);
  return g_str_has_suffix(lower, suffix);
}

GOptionContext *cli_options_new(const gchar *arguments, const gchar *summary, const gchar *examples)
{
  GOptionContext *options = g_option_context_new(arguments);
  g_option_context_set_summary(options, summary);
  g_option_context_set_description(options, examples);
  return options;
}

/* GOption's switches take no value, but people who know the element write --tracking=false. */
static gchar *spell_as_switch(const gchar *word)
{
  gint name = (gint)strcspn(word, "=") - 2;
  if (!g_regex_match_simple("^--(tracking|mirrored|mirrored-print|inverted)=(true|false)$", word,
                            G_REGEX_RAW, 0))
    return g_strdup(word);
  return g_strdup_printf("--%s%.*s", g_str_has_suffix(word, "false") ? "no-" : "", name, word + 2);
}

/* GOption keeps the last value without a word. */
static void warn_of_repeats(gchar **words)
{
  static const gchar *const lists[] = {"avoid", "right", "send", "stereo", NULL};
  g_autoptr(GHashTable) given = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
  for (; *words && !g_str_equal(*words, "--"); words++) {
    const gchar *word = g_str_equal(*words, "-o") ? "--output" : *words;
    if (!g_str_has_prefix(word, "--"))
      continue;
    word += strlen(g_str_has_prefix(word, "--no-") ? "--no-" : "--");
    g_autofree gchar *name = g_strndup(word, strcspn(word, "="));
    if (!g_strv_contains(lists, name) && !g_hash_table_add(given, g_strdup(name)))
      cli_warn_once(name, "%.*s is given more than once; only the last counts",
                    (gint)strcspn(*words, "="), *words);
  }
}

gboolean cli_options_parse(GOptionContext *options, gchar **argv, GStrv *operands)
{
  g_auto(GStrv) rest = NULL;
  const GOptionEntry entries[] = {
      {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &rest, NULL, NULL}, {NULL}};
  g_option_context_add_main_entries(options, entries, NULL);

  g_auto(GStrv) words = g_new0(gchar *, g_strv_length(argv) + 1);
  for (guint i = 0; argv[i]; i++)
    words[i] = spell_as_switch(argv[i]);

  g_autoptr(GError) error = NULL;
  if (!g_option_context_parse_strv(options, &words, &error)) {
    cli_usage_error("%s", error->message);
    return FALSE;
  }
  if (rest && !operands) {
    cli_usage_error("unexpected argument '%s'", rest[0]);
    return FALSE;
  }
  warn_of_repeats(argv);
  if (operands)
    *operands = rest ? g_steal_pointer(&rest) : g_new0(gchar *, 1);
  return TRUE;
}
