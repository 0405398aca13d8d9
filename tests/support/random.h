/* Random values for property tests. */
#pragma once

#include "math/vector.h"

static inline Vec3 random_vector(GRand *random, gdouble size)
{
  return vec3(g_rand_double_range(random, -size, size), g_rand_double_range(random, -size, size),
              g_rand_double_range(random, -size, size));
}
