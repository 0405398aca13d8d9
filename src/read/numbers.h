/* The numbers in a text, as people type them and as spreadsheets, MATLAB and Octave save them. */
#pragma once

#include "read/text.h"

/* Over twice a full 18c4f dictionary as Octave saves it with -double, in UTF-16. */
#define CTAG_MAX_TABLE_BYTES (64 * CTAG_MIB)
/* Twice the largest dictionary, or a model of 8,000 tags of 15 columns. */
#define CTAG_MAX_NUMBERS (1u << 22)

typedef struct {
  gdouble value;
  guint line;
  gboolean starts_row; /* first on its line, or in its row of a bracketed matrix */
} CtagNumber;

/* An array of at least one CtagNumber. `path` is for messages. */
GArray *ctag_numbers_parse(const gchar *text, const gchar *path, GError **error);

/* How many numbers there are from `first` to the end of its row. */
guint ctag_numbers_row_length(const GArray *numbers, guint first);

/* Fails, calling the number `what`, unless it is a whole number from 0 to `largest`. */
gboolean ctag_number_to_count(const CtagNumber *number, const gchar *what, guint largest,
                              const gchar *path, guint *count, GError **error);
