/* A highlight along a tube eats into the columns beside it. What is left of them still shows their
 * gaps, and the other columns' sides say where the lost sides were. */
#pragma once

#include "detect/find/column.h"

/* Copies a row of two or more traces, left to right, and widens the eaten ones. `with_hidden`, it
 * also adds one for a column that is wiped out. Returns the new number, at most a tag's `columns`,
 * or 0 if the picture rules that choice out. */
guint ctag_mend_glare(const CtagTracedColumn *traces, guint n, guint columns, gboolean with_hidden,
                      CtagTracedColumn *mended);
