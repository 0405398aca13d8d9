/* The sizes that a dictionary may have. */
#pragma once

#include <cylindertag/base.h>

#include "tag/pattern.h"

#define CTAG_MAX_FIELD 6
/* The most codes in a dictionary: four times a full 18c4f. */
#define CTAG_MAX_CODES (1u << 21)

static inline gboolean ctag_dictionary_check_dimensions(gsize count, guint columns, guint field,
                                                        GError **error)
{
  if (columns < 2 || columns > CTAG_MAX_COLUMNS)
    g_set_error(error, CTAG_ERROR, columns < 2 ? CTAG_ERROR_INVALID : CTAG_ERROR_LIMIT,
                "a tag has 2 to %d columns, not %u", CTAG_MAX_COLUMNS, columns);
  else if (field < 1 || field > MIN(columns, CTAG_MAX_FIELD))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the field of a tag of %u columns is 1 to %u, not %u", columns,
                MIN(columns, CTAG_MAX_FIELD), field);
  else if (count == 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "a dictionary needs at least one tag");
  else if (count > CTAG_MAX_CODES / columns)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
                "%" G_GSIZE_FORMAT " tags of %u columns are beyond the limit of %u", count, columns,
                CTAG_MAX_CODES / columns);
  else
    return TRUE;
  return FALSE;
}

/* The length of the ruler on a printed page, mm. */
#define CTAG_RULER_LENGTH 100
/* The doubt in the size of a page printed at actual size, and of one whose ruler was measured. */
#define CTAG_PRINTER_SIGMA 0.003
#define CTAG_RULER_SIGMA 0.001

/* No printer halves a page or adds half to it, but a user may measure in centimetres or inches. */
static inline gboolean ctag_ruler_is_plausible(gdouble millimetres)
{
  return millimetres > 0.5 * CTAG_RULER_LENGTH && millimetres < 1.5 * CTAG_RULER_LENGTH;
}
