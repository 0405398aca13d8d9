/* A result holds hundreds of numbers, and printf would take longer over them than tracking a tag
 * takes. So rounded numbers are formatted as integers. */
#include "write/decimal.h"

#include <math.h>

/* Below 2^53, where doubles still count in ones. */
#define LARGEST_SCALED 9e15
/* Smaller numbers are written as 0, since their reciprocals overflow. */
#define SMALLEST_SCIENTIFIC 1e-300

static const gdouble power_of_ten[] = {1,   1e1, 1e2, 1e3,  1e4,  1e5, 1e6,
                                       1e7, 1e8, 1e9, 1e10, 1e11, 1e12};

static void append_scaled(GString *text, gboolean negative, guint64 scaled, guint decimals)
{
  for (; decimals > 0 && scaled % 10 == 0; decimals--)
    scaled /= 10;
  gchar buffer[sizeof "-0.18446744073709551615"], *end = buffer + sizeof buffer, *p = end;
  for (guint place = 0; scaled > 0 || place <= decimals; place++, scaled /= 10) {
    if (place == decimals && place > 0)
      *--p = '.';
    *--p = (gchar)('0' + scaled % 10);
  }
  if (negative)
    *--p = '-';
  g_string_append_len(text, p, end - p);
}

void ctag_append_unsigned(GString *text, guint64 value)
{
  append_scaled(text, FALSE, value, 0);
}

void ctag_append_seconds(GString *text, guint64 nanoseconds)
{
  append_scaled(text, FALSE, nanoseconds, 9);
}

void ctag_append_fixed(GString *text, gdouble value, guint decimals)
{
  gdouble scaled = fabs(value) * power_of_ten[decimals] + 0.5;
  if (scaled < LARGEST_SCALED)
    append_scaled(text, value < 0 && scaled >= 1, (guint64)scaled, decimals);
  else
    ctag_append_exact(text, value);
}

void ctag_append_scientific(GString *text, gdouble value, guint digits)
{
  if (fabs(value) < SMALLEST_SCIENTIFIC) {
    g_string_append_c(text, '0');
    return;
  }
  gdouble exponent = floor(log10(fabs(value)));
  ctag_append_fixed(text, value / pow(10, exponent), digits - 1);
  if (exponent != 0) {
    g_string_append_c(text, 'e');
    ctag_append_fixed(text, exponent, 0);
  }
}

void ctag_append_exact(GString *text, gdouble value)
{
  static const gchar *const formats[] = {"%.15g", "%.16g", "%.17g"};
  gchar buffer[G_ASCII_DTOSTR_BUF_SIZE];
  for (guint i = 0; i < G_N_ELEMENTS(formats); i++) {
    g_ascii_formatd(buffer, sizeof buffer, formats[i], value == 0 ? 0 : value);
    if (g_ascii_strtod(buffer, NULL) == value)
      break;
  }
  g_string_append(text, buffer);
}
