/* The final fit of a named tag, and the judgement of whether its shape suits the image. */
#pragma once

#include "detect/decode/decode.h"
#include "detect/fit/fitter.h"

/* Whether a trace lies off its column, sideways or because something hides one end. */
gboolean ctag_trace_is_astray(const CtagProjectedColumn *view, const CtagTracedColumn *trace,
                              gdouble bar_width);

/* The scatter of edges, px, up to which a fit is snug or, if `loose`, worth refining. */
gdouble ctag_fit_tolerance(const CtagFitter *fitter, gboolean loose);

/* Whether the fitted shape agrees loosely with its edges, and with traces whose first is at
 * `place`. */
gboolean ctag_fit_explains(const CtagFitter *fitter, const CtagRunPlace *place,
                           const CtagTracedColumn *traces, guint n);

/* The dense pass, then the choice of the print's size and between two tilts. A
 * `nominal` shape is a stand-in, for which only the pass matters. FALSE when the shape does
 * not fit. */
gboolean ctag_fit_finish(CtagFitter *fitter, gboolean nominal, const Rigid *other_tilt);
