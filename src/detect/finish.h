/* The final fit of a named tag, and the judgement of whether its shape suits the image. */
#pragma once

#include "detect/decode.h"
#include "detect/fitter.h"

/* Whether a stripe lies off its column, sideways or because something hides one end. */
gboolean ctag_stripe_is_astray(const CtagColumnView *view, const CtagStripe *stripe,
                               gdouble bar_width);

/* The scatter of edges, px, up to which a fit is snug or, if `loose`, worth refining. */
gdouble ctag_fit_tolerance(const CtagFitter *fitter, gboolean loose);

/* Whether the fitted shape agrees loosely with its edges, and with stripes whose first is at
 * `place`. */
gboolean ctag_fit_explains(const CtagFitter *fitter, const CtagRunPlace *place,
                           const CtagStripe *stripes, guint n);

/* The dense pass, then the choice of the print's size and between two tilts. A
 * `nominal` shape is a stand-in, for which only the pass matters. FALSE when the shape does
 * not fit. */
gboolean ctag_fit_finish(CtagFitter *fitter, gboolean nominal, const Rigid *other_tilt);
