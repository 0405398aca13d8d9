/* The dictionary's index of runs, for use inside the library. */
#pragma once

#include <cylindertag/dictionary.h>

#include "tag/dimensions.h"

/* Where a run of columns occurs. */
typedef struct {
  guint id;
  guint column;    /* the tag's column that the run's first code shows */
  gboolean turned; /* upside down: the run goes on to column - 1, and each code reads turned */
} CtagRunPlace;

/* Looks up `field` legal codes, as seen from left to right, in constant time. */
gboolean ctag_dictionary_find_run(const CtagDictionary *dictionary, const guint8 *codes,
                                  CtagRunPlace *place);

/* What is wrong with some codes, for a reader that knows which line they came from. */
typedef struct {
  gsize position;  /* of the first bad code or run, among all codes; 0 when the shape is at fault */
  gsize n_repeats; /* runs that had occurred before */
} CtagDictionaryFault;

/* ctag_dictionary_new(), which also says where it failed. */
CtagDictionary *ctag_dictionary_build(const guint8 *codes, gsize n_codes, guint columns,
                                      guint field, CtagDictionaryFault *fault, GError **error);

/* NULL when no built-in dictionary has this name. */
CtagDictionary *ctag_dictionary_new_built_in(const gchar *name);
