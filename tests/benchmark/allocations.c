#include "benchmark/allocations.h"

#include <stdlib.h>

static gint calls;

guint allocations_made(void)
{
  return g_atomic_int_get(&calls);
}

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)

#include <malloc.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);

void *malloc(size_t size)
{
  g_atomic_int_inc(&calls);
  return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
  g_atomic_int_inc(&calls);
  return __libc_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
  g_atomic_int_inc(&calls);
  return __libc_realloc(memory, size);
}

gsize allocated_bytes(void)
{
  struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

#else

gsize allocated_bytes(void)
{
  return 0;
}

#endif
