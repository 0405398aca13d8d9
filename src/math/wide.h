/* Lets one body of arithmetic be compiled twice, the second time for the wider vectors that most
 * x86 processors have. No operations are fused or reordered, so both give the same bits. */
#pragma once

#include "math/vector.h"

#define CTAG_INLINE static inline __attribute__((always_inline))

/* Before a loop whose rounds share no memory. */
#if defined(__clang__)
#define CTAG_INDEPENDENT
#else
#define CTAG_INDEPENDENT _Pragma("GCC ivdep")
#endif

/* Defines the static function `name`, which calls the inline `body` in the widest way there is. */
#if defined(__x86_64__)
#define CTAG_DEFINE_WIDE(name, body, parameters, arguments)                                        \
  __attribute__((target("avx2"))) static void name##_avx2 parameters                               \
  {                                                                                                \
    body arguments;                                                                                \
  }                                                                                                \
  static void name parameters                                                                      \
  {                                                                                                \
    if (__builtin_cpu_supports("avx2"))                                                            \
      name##_avx2 arguments;                                                                       \
    else                                                                                           \
      body arguments;                                                                              \
  }
#else
#define CTAG_DEFINE_WIDE(name, body, parameters, arguments)                                        \
  static void name parameters                                                                      \
  {                                                                                                \
    body arguments;                                                                                \
  }
#endif

typedef double CtagDouble4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef float CtagFloat8 __attribute__((vector_size(32), aligned(4), may_alias));

/* Enough for all the probes of a column. */
#define CTAG_BATCH 36

/* Vectors, laid out for loops that take several at once. */
typedef struct {
  gdouble x[CTAG_BATCH], y[CTAG_BATCH], z[CTAG_BATCH];
} CtagVec3s;

static inline void ctag_batch_set(CtagVec3s *batch, gsize i, Vec3 value)
{
  batch->x[i] = value.x;
  batch->y[i] = value.y;
  batch->z[i] = value.z;
}

static inline Vec3 ctag_batch_get(const CtagVec3s *batch, gsize i)
{
  return vec3(batch->x[i], batch->y[i], batch->z[i]);
}
