/* A highlight along a tube eats into the columns beside it. What is left of them still shows their
 * gaps, and the other columns' sides say where the lost sides were. */
#pragma once

#include "detect/find/column.h"

/* Widens the eaten ones of a row of traces, left to right, and drops a hidden one for which there
 * is no room. Returns the new number. */
guint ctag_mend_glare(CtagTracedColumn *traces, guint n);
