/* The 32 legal codes, numbered without gaps: a bit for the half, then two for each edge's level.
 * A run of columns is then a number in base 32, its key, with the first column on top. */
#pragma once

#include "tag/pattern.h"

#define CTAG_DIGIT_BITS 5
#define CTAG_N_DIGITS (1u << CTAG_DIGIT_BITS)

static inline guint ctag_digit_from_code(guint code)
{
  return (code >> 3 << 2 | (code & 3)) & (CTAG_N_DIGITS - 1);
}

static inline guint ctag_digit_to_code(guint digit)
{
  return digit >> 2 << 3 | (digit >> 4 << 2) | (digit & 3);
}

static inline guint ctag_digit_mirrored(guint digit)
{
  return (digit & 16) | (digit & 3) << 2 | (digit >> 2 & 3);
}

static inline guint ctag_digit_turned(guint digit)
{
  return ctag_digit_mirrored(digit) ^ (CTAG_N_DIGITS - 1);
}

/* The key of a run of `length` columns, seen upside down. */
static inline guint32 ctag_run_turned(guint32 key, guint length)
{
  guint32 turned = 0;
  for (guint i = 0; i < length; i++, key >>= CTAG_DIGIT_BITS)
    turned = turned << CTAG_DIGIT_BITS | ctag_digit_turned(key % CTAG_N_DIGITS);
  return turned;
}
