#include "tag/pattern.h"

/* 0.5 -+ sqrt(0.36 - 0.2 * cross-ratio), for the cross-ratios 1.47, 1.54, 1.61 and 1.68. */
const gdouble ctag_gap_centre[CTAG_N_SYMBOLS] = {
    0.243095348426697, 0.271964914980173, 0.305064113103821, 0.345080666151703,
    0.654919333848297, 0.694935886896179, 0.728035085019827, 0.756904651573303};

gdouble ctag_corner_height(guint code, guint corner)
{
  if (corner <= 1)
    return 0;
  if (corner == 4 || corner == 5)
    return 1;
  guint symbol = ctag_corner_side(corner) ? ctag_code_right(code) : ctag_code_left(code);
  return ctag_gap_centre[symbol] + (corner <= 3 ? -0.5 : 0.5) * CTAG_GAP_HEIGHT;
}

gdouble ctag_default_tag_height(gdouble diameter, guint columns)
{
  return CTAG_DEFAULT_ASPECT * G_PI * diameter / (CTAG_COLUMN_PITCH * columns);
}
