/* The printed pattern. Heights are fractions of the tag's height, measured down from its top. */
#pragma once

#include <glib.h>

#define CTAG_MAX_COLUMNS 64
#define CTAG_N_SYMBOLS 8
#define CTAG_GAP_HEIGHT 0.2
/* From one column to the next, in ink widths. */
#define CTAG_COLUMN_PITCH 1.5
/* The default height, in ink widths. */
#define CTAG_DEFAULT_ASPECT 15.0

/* The height of the gap's centre, by edge symbol:
 * 0.5 -+ sqrt(0.36 - 0.2 * cross-ratio), for the cross-ratios 1.47, 1.54, 1.61 and 1.68. */
static const gdouble ctag_gap_centre[CTAG_N_SYMBOLS] = {
    0.243095348426697, 0.271964914980173, 0.305064113103821, 0.345080666151703,
    0.654919333848297, 0.694935886896179, 0.728035085019827, 0.756904651573303};

static inline guint ctag_code_left(guint code)
{
  return code >> 3;
}

static inline guint ctag_code_right(guint code)
{
  return code & 7;
}

static inline gboolean ctag_code_is_legal(guint code)
{
  return code < 64 && ctag_code_left(code) / 4 == ctag_code_right(code) / 4;
}

/* How a column reads upside down. */
static inline guint ctag_code_turned(guint code)
{
  return 8 * (7 - ctag_code_right(code)) + 7 - ctag_code_left(code);
}

/* How a column reads in a left-right mirror. */
static inline guint ctag_code_mirrored(guint code)
{
  return 8 * ctag_code_right(code) + ctag_code_left(code);
}

/* 0 for a corner on the column's left edge, 1 for one on its right edge. */
static inline guint ctag_corner_side(guint corner)
{
  return corner == 1 || corner == 2 || corner == 4 || corner == 7;
}

static inline gdouble ctag_corner_height(guint code, guint corner)
{
  if (corner <= 1)
    return 0;
  if (corner == 4 || corner == 5)
    return 1;
  guint symbol = ctag_corner_side(corner) ? ctag_code_right(code) : ctag_code_left(code);
  return ctag_gap_centre[symbol] + (corner <= 3 ? -0.5 : 0.5) * CTAG_GAP_HEIGHT;
}

/* The bars' default height for a tag that wraps a cylinder once, in the diameter's unit. */
static inline gdouble ctag_default_tag_height(gdouble diameter, guint columns)
{
  return CTAG_DEFAULT_ASPECT * G_PI * diameter / (CTAG_COLUMN_PITCH * columns);
}
