/* Finite numbers as text that JSON, YAML and spreadsheets read, the same in every locale. */
#pragma once

#include <glib.h>

/* Rounded to at most `decimals` places, 0 to 12, with no trailing zeros. */
void ctag_append_fixed(GString *text, gdouble value, guint decimals);

/* Rounded to `digits` significant digits, 1 to 12, with an exponent. */
void ctag_append_scientific(GString *text, gdouble value, guint digits);

/* With as many digits as it takes to read back the same double. */
void ctag_append_exact(GString *text, gdouble value);

void ctag_append_unsigned(GString *text, guint64 value);

/* As seconds, with every digit. */
void ctag_append_seconds(GString *text, guint64 nanoseconds);
