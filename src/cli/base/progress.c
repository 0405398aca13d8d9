#include "cli/base/progress.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Microseconds; faster than this only flickers. */
#define REDRAW_INTERVAL (G_USEC_PER_SEC / 10)
#define BAR_CELLS 20
#define DEFAULT_COLUMNS 80

static _Atomic gboolean is_showing; /* any thread may warn */

/* 0 when standard error is no terminal that can redraw a line. */
static guint terminal_columns(void)
{
  struct winsize size;
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || g_strcmp0(g_getenv("TERM"), "dumb") == 0)
    return 0;
  return size.ws_col ? size.ws_col : DEFAULT_COLUMNS;
}

void cli_progress(gdouble fraction, const gchar *format, ...)
{
  static gint64 next_redraw;
  gint64 now = g_get_monotonic_time();
  if (now < next_redraw)
    return;
  next_redraw = now + REDRAW_INTERVAL;
  guint columns = terminal_columns();
  if (!columns)
    return;

  g_autoptr(GString) line = g_string_new(NULL);
  if (fraction >= 0) {
    fraction = MIN(fraction, 1);
    g_string_append_c(line, '[');
    for (guint i = 0; i < BAR_CELLS; i++)
      g_string_append_c(line, i + 0.5 < fraction * BAR_CELLS ? '#' : '.');
    g_string_append_printf(line, "] %3.0f%% ", 100 * fraction);
  }
  va_list values;
  va_start(values, format);
  g_string_append_vprintf(line, format, values);
  va_end(values);
  /* A line that wrapped could not be wiped. */
  fprintf(stderr, "\r%.*s\033[K", (gint)columns - 1, line->str);
  is_showing = TRUE;
}

void cli_progress_clear(void)
{
  if (is_showing)
    fputs("\r\033[K", stderr);
  is_showing = FALSE;
}
