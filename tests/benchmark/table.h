/* What the benchmarks share: Markdown tables, and the choice of which to print. */
#pragma once

#include <glib.h>
#include <math.h>

/* `headings` is "| One | Two |". */
static inline void table_begin(const gchar *title, const gchar *headings)
{
  g_print("\n%s\n\n%s\n|", title, headings);
  for (const gchar *bar = strchr(headings + 1, '|'); bar; bar = strchr(bar + 1, '|'))
    g_print(" --- |");
  g_print("\n");
}

/* An empty cell for NaN. */
static inline void table_number(gdouble value, gint decimals, const gchar *unit)
{
  if (isnan(value))
    g_print(" |");
  else
    g_print(" %.*f%s |", decimals, value, unit);
}

static inline gdouble percent(gdouble part, gdouble whole)
{
  return whole > 0 ? 100 * part / whole : NAN;
}

static inline gboolean names_hold(gchar **names, const gchar *name)
{
  return names && g_strv_contains((const gchar *const *)names, name);
}

/* Prints the reason when it returns FALSE. */
static inline gboolean options_parse(const GOptionEntry *entries, gint *argc, gchar ***argv)
{
  g_autoptr(GOptionContext) options = g_option_context_new(NULL);
  g_autoptr(GError) error = NULL;
  g_option_context_add_main_entries(options, entries, NULL);
  if (!g_option_context_parse(options, argc, argv, &error))
    g_printerr("%s\n", error->message);
  return !error;
}
