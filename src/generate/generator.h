/* Makes dictionaries. All arithmetic is in integers and all limits count work, not time, so the
 * same options give the same dictionary on every machine. */
#pragma once

#include <cylindertag/dictionary.h>

typedef struct {
  guint columns, field;
  guint count; /* 0 for as many as can be found */
  guint64 seed;
  guint effort; /* multiplies the work spent; 1 takes a few seconds */
  /* Other dictionaries, whose tags should not be read as the new one's. */
  CtagDictionary *const *avoid;
  guint n_avoid;
  /* Called now and then with the share of a stage that is done. May be NULL. */
  void (*progress)(const gchar *stage, gdouble share, gpointer user_data);
  gpointer user_data;
} CtagGeneratorOptions;

/* No dictionary of this shape has more tags. */
guint ctag_generator_bound(guint columns, guint field);

/* With less effort, the tags are not moved apart, nor away from the dictionaries to avoid. */
guint ctag_generator_effort_to_spread(guint count, guint columns, guint field);

CtagDictionary *ctag_generate(const CtagGeneratorOptions *options, GError **error);
