/* The sizes that a dictionary may have. */
#pragma once

#include <cylindertag/base.h>

#define CTAG_MAX_FIELD 6
/* The most codes in a dictionary: four times a full 18c4f. */
#define CTAG_MAX_CODES (1u << 21)

gboolean ctag_dictionary_check_shape(gsize count, guint columns, guint field, GError **error);
