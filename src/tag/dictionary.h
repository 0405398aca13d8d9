/* The dictionary's index of runs, for use inside the library. */
#pragma once

#include <cylindertag/dictionary.h>

#define CTAG_MAX_FIELD 6

/* Where a run of columns occurs. */
typedef struct {
  guint id;
  guint column;    /* the tag's column that the run's first code shows */
  gboolean turned; /* upside down: the run goes on to column - 1, and each code reads turned */
} CtagRunPlace;

/* Looks up `field` legal codes, as seen from left to right, in constant time. */
gboolean ctag_dictionary_find_run(const CtagDictionary *dictionary, const guint8 *codes,
                                  CtagRunPlace *place);
