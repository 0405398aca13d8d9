/* Suspects: bars that may be a tag's although no tag was named there. They get a second look with
 * the shadows taken out, and say why a frame has no tag. */
#pragma once

#include "detect/find/bar.h"
#include "detect/find/seeds.h"

typedef struct {
  CtagBar bar;     /* as far as it was followed */
  guint tries;     /* seeds that led to it */
  guint n_bars;    /* evenly spaced ones, itself included*/
  gboolean shaded; /* the light on it is uneven */
} CtagSuspect;

/* Adds a bar to a list of CtagSuspect, unless it cannot be a column or the list is full. `n_bars`
 * is the number that are known to lie beside each other there, or 0. */
void ctag_suspects_add(GArray *suspects, const CtagBar *bar, guint n_bars);

/* The suspect that a cross-section belongs to, or NULL. */
CtagSuspect *ctag_suspects_find(const GArray *suspects, const CtagBar *section);

/* Small print is the usual false suspect. */
gboolean ctag_suspect_may_be_lettering(const CtagSuspect *suspect, gdouble tag_bar_width);

/* Counts the bars beside it and judges the light. TRUE if they are enough for a tag. The width
 * becomes that of the widest. */
gboolean ctag_suspect_examine(CtagSuspect *suspect, CtagLuma *luma);

/* Orders examined suspects, the likeliest first. */
gint ctag_suspect_compare(gconstpointer a, gconstpointer b);

/* Whether two suspects may be bars of one tag. */
gboolean ctag_suspects_adjoin(const CtagSuspect *a, const CtagSuspect *b);

/* The box that holds its tag, wherever on that it lies. */
CtagBox ctag_suspect_box(const CtagSuspect *suspect, const CtagLuma *luma);

/* The size to relight it with, px. */
gdouble ctag_suspect_closing_size(const CtagSuspect *suspect);

/* Appends seeds on and around it. */
void ctag_suspect_seeds(const CtagSuspect *suspect, GArray *seeds);
