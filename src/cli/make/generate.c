/* cylindertag generate: a new dictionary. */
#include "cli/base/command.h"
#include "cli/base/overwrite.h"
#include "cli/base/progress.h"
#include "generate/generator.h"
#include "tag/dimensions.h"
#include "tag/pattern.h"
#include "write/output.h"
#include "write/write.h"

#define DEFAULT_COLUMNS 12
#define DEFAULT_FIELD 2
#define DEFAULT_SEED 1
/* About eight hours. */
#define MAX_EFFORT 10000

static void show_progress(const gchar *stage, gdouble share, gpointer user_data)
{
  cli_progress(share, "%s", stage);
}

static gboolean generate(CtagGeneratorOptions options, GStrv avoid, const gchar *path,
                         GError **error)
{
  const gchar *const *inputs = (const gchar *const *)avoid;
  g_autoptr(GPtrArray) others =
      g_ptr_array_new_with_free_func((GDestroyNotify)ctag_dictionary_unref);
  for (guint i = 0; avoid && avoid[i]; i++) {
    CtagDictionary *other = ctag_dictionary_open(avoid[i], error);
    if (!other)
      return FALSE;
    g_ptr_array_add(others, other);
  }
  options.avoid = (CtagDictionary *const *)others->pdata;
  options.n_avoid = others->len;
  /* A trial, so that a bad path fails now, and Ctrl-C during the search leaves nothing behind. A
   * pipe is not tried, since closing it would end its reader. */
  if (g_file_test(path, G_FILE_TEST_IS_REGULAR | G_FILE_TEST_IS_DIR) ||
      !g_file_test(path, G_FILE_TEST_EXISTS)) {
    g_autoptr(CtagOutput) trial = ctag_output_open(path, inputs, error);
    if (!trial || !cli_check_overwrite(path, CLI_CONTENT_DICTIONARY, error))
      return FALSE;
  }

  g_autoptr(CtagDictionary) dictionary = ctag_generate(&options, error);
  cli_progress_clear();
  if (!dictionary)
    return FALSE;
  g_autofree gchar *text = ctag_dictionary_to_text(dictionary);
  if (!ctag_output_save(path, inputs, text, -1, error))
    return FALSE;
  guint count = ctag_dictionary_get_count(dictionary);
  guint needed = ctag_generator_effort_to_spread(count, options.columns, options.field);
  if (avoid && options.effort < needed)
    cli_warn("--avoid had no effect: for so many tags it needs --effort %u or more", needed);
  cli_say("Wrote %u tag%s of %uc%uf to %s; no such dictionary has more than %u.", count,
          count == 1 ? "" : "s", options.columns, options.field,
          g_str_equal(path, "-") ? "standard output" : path,
          ctag_generator_bound(options.columns, options.field));
  return TRUE;
}

/* GOption's own integers would read 010 as octal, and -1 as a size. */
static gboolean parse_number(const gchar *flag, const gchar *text, guint64 least, guint64 most,
                             guint64 *value)
{
  if (!text || g_ascii_string_to_unsigned(text, 10, least, most, value, NULL))
    return TRUE;
  cli_usage_error("--%s must be a whole number from %" G_GUINT64_FORMAT " to %" G_GUINT64_FORMAT
                  ", not '%s'",
                  flag, least, most, text);
  return FALSE;
}

CliStatus cli_generate(gint argc, gchar **argv)
{
  g_autofree gchar *columns_text = NULL, *field_text = NULL, *count_text = NULL;
  g_autofree gchar *seed_text = NULL, *effort_text = NULL, *path = NULL;
  g_auto(GStrv) avoid = NULL;
  g_autoptr(GOptionContext) options = cli_options_new(
      "-o FILE",
      "Makes a dictionary. The same flags give the same one on every machine. The fewer tags you\n"
      "ask for, the less alike they are, and the less often one is mistaken for another.",
      "Examples:\n"
      "  cylindertag generate --columns 15 --field 3 -o many.marker\n"
      "  cylindertag generate --columns 12 --field 2 --count 8 --avoid 12c2f -o few.marker\n");
  const GOptionEntry entries[] = {
      {"columns", 0, 0, G_OPTION_ARG_STRING, &columns_text, "The bars of a tag (default 12)", "N"},
      {"field", 0, 0, G_OPTION_ARG_STRING, &field_text,
       "How many neighbouring bars identify a tag (default 2)", "N"},
      {"count", 0, 0, G_OPTION_ARG_STRING, &count_text,
       "The number of tags (default: as many as are found)", "N"},
      {"seed", 0, 0, G_OPTION_ARG_STRING, &seed_text,
       "Another seed gives another dictionary (default 1)", "S"},
      {"effort", 0, 0, G_OPTION_ARG_STRING, &effort_text,
       "Search this many times longer (default 1: a few seconds)", "N"},
      {"avoid", 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &avoid,
       "Keep clear of this dictionary's tags too; may be repeated", "NAME"},
      {"output", 'o', 0, G_OPTION_ARG_FILENAME, &path,
       "The .marker file (default: standard output)", "FILE"},
      {NULL}};
  g_option_context_add_main_entries(options, entries, NULL);
  guint64 columns = DEFAULT_COLUMNS, field = DEFAULT_FIELD, count = 0, seed = DEFAULT_SEED,
          effort = 1;
  if (!cli_options_parse(options, argv, NULL) ||
      !parse_number("columns", columns_text, 2, CTAG_MAX_COLUMNS, &columns) ||
      !parse_number("field", field_text, 1, MIN(columns, CTAG_MAX_FIELD), &field) ||
      !parse_number("count", count_text, 1, G_MAXUINT, &count) ||
      !parse_number("seed", seed_text, 0, G_MAXUINT64, &seed) ||
      !parse_number("effort", effort_text, 1, MAX_EFFORT, &effort))
    return CLI_USAGE;

  g_autoptr(GError) error = NULL;
  CtagGeneratorOptions wanted = {columns, field, count, seed, effort, .progress = show_progress};
  return generate(wanted, avoid, path ? path : "-", &error) ? CLI_SUCCESS : cli_fail(error);
}
