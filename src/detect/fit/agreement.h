/* How well a fitted placement agrees with the image. */
#pragma once

#include "detect/decode/decode.h"
#include "detect/fit/edges.h"

typedef struct {
  gdouble excess;    /* the scatter of edges beyond their noise, px */
  gdouble allowance; /* the variance beyond its own within which an edge agrees, px^2 */
  gdouble rms;       /* of the edges that agree, px */
  gdouble moved;     /* how far the fit moved the edges, px */
  gdouble support;   /* the share of the planned probes that agree */
  /* The scatter up to which the fit is snug, and up to which it is worth refining, px. */
  gdouble snug, loose;
  gdouble tight; /* the rms up to which the surface vouches for edges that were not seen, px */
  guint8 confirmed[CTAG_MAX_COLUMNS][CTAG_N_EDGES]; /* probes that agree */
} CtagAgreement;

/* Both read the residuals that a fit left in `edges`. */
gdouble ctag_measure_excess(const CtagEdges *edges);
void ctag_judge_edges(const CtagAim *aim, const CtagEdges *edges, gdouble excess,
                      CtagAgreement *agreement);

gboolean ctag_edge_agrees(const CtagEdges *edges, guint index, gdouble allowance);

gboolean ctag_column_was_seen(const CtagLayout *layout, const CtagAgreement *agreement,
                              guint column);

/* Whether a trace lies off its column, sideways or because something hides one end. */
gboolean ctag_trace_is_astray(const CtagProjectedColumn *column, const CtagTracedColumn *trace,
                              gdouble bar_width);

/* Whether the placement agrees loosely with its edges, and with traces whose first is at `place`.
 */
gboolean ctag_fit_explains(const CtagAim *aim, const CtagAgreement *agreement,
                           const CtagRunPlace *place, const CtagTracedColumn *traces, guint n);
