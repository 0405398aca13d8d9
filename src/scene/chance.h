/* Seeded random numbers, by SplitMix64. GRand would take longer over a frame than all the rest. */
#pragma once

#include <glib.h>

static inline guint64 chance_next(guint64 *state)
{
  guint64 z = *state += 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

static inline gdouble chance_between(guint64 *state, gdouble low, gdouble high)
{
  return low + (high - low) * 0x1p-64 * (gdouble)chance_next(state);
}
