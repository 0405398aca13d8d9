/* How easily the windows of a dictionary, its runs of some length, are mistaken for one another.
 *
 * A detector measures the gap's mean height in a column well, its slope less well, and its half
 * without fail. A line fitted along the gap has 12 times the variance in its rise as in its mean,
 * so for errors l and r on the two edges the squared distance is l^2 + l r + r^2. Its unit, a slip,
 * is the smallest step between levels. Columns add up, and each slip divides the risk by 16. */
#pragma once

#include "tag/digit.h"

#define CTAG_MAX_WINDOW 8

typedef struct _CtagConfusion CtagConfusion;

/* For windows of `length` columns, 1 to CTAG_MAX_WINDOW. Each pair's risk is multiplied by
 * `weight`, which is at most 256. */
CtagConfusion *ctag_confusion_new(guint length, guint weight);
void ctag_confusion_free(CtagConfusion *confusion);

/* A window is the key of its digits, and stands for itself upside down as well. */
void ctag_confusion_add(CtagConfusion *confusion, guint64 window);
void ctag_confusion_remove(CtagConfusion *confusion, guint64 window);
/* A window of another dictionary. */
void ctag_confusion_add_foreign(CtagConfusion *confusion, guint64 window);

/* The risk that a window, were it added, is taken for another or for a mirror image. Adds the
 * number of comparisons to `work`. */
guint64 ctag_confusion_risk(const CtagConfusion *confusion, guint64 window, guint64 *work);
