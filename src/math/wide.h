/* Lets one body of arithmetic be compiled twice, the second time for the wider vectors that most
 * x86 processors have. No operations are fused or reordered, so both give the same bits. */
#pragma once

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
