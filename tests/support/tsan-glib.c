/* ThreadSanitizer cannot see GLib's locks and counters, which are built on bare futexes and
 * atomics in a library that it did not instrument. These wrappers take their place in a test and
 * tell it of the ordering that each one gives. */
#include <dlfcn.h>
#include <glib.h>
#include <sanitizer/tsan_interface.h>

/* GLib's own version of a function, looked up once in each thread. */
#define REAL(name)                                                                                 \
  ({                                                                                               \
    static _Thread_local __typeof__(name) *real;                                                   \
    real ? real : (real = (__typeof__(name) *)dlsym(RTLD_NEXT, #name));                            \
  })

void g_mutex_lock(GMutex *mutex)
{
  REAL(g_mutex_lock)(mutex);
  __tsan_acquire(mutex);
}

gboolean g_mutex_trylock(GMutex *mutex)
{
  gboolean locked = REAL(g_mutex_trylock)(mutex);
  if (locked)
    __tsan_acquire(mutex);
  return locked;
}

void g_mutex_unlock(GMutex *mutex)
{
  __tsan_release(mutex);
  REAL(g_mutex_unlock)(mutex);
}

void g_cond_wait(GCond *cond, GMutex *mutex)
{
  __tsan_release(mutex);
  REAL(g_cond_wait)(cond, mutex);
  __tsan_acquire(mutex);
}

gboolean g_cond_wait_until(GCond *cond, GMutex *mutex, gint64 end_time)
{
  __tsan_release(mutex);
  gboolean signalled = REAL(g_cond_wait_until)(cond, mutex, end_time);
  __tsan_acquire(mutex);
  return signalled;
}

static _Thread_local GDestroyNotify pending_clear;

static void acquire_and_clear(gpointer box)
{
  __tsan_acquire(box);
  if (pending_clear)
    pending_clear(box);
}

void g_atomic_rc_box_release_full(gpointer box, GDestroyNotify clear)
{
  __tsan_release(box);
  pending_clear = clear;
  REAL(g_atomic_rc_box_release_full)(box, acquire_and_clear);
}

void g_atomic_rc_box_release(gpointer box)
{
  g_atomic_rc_box_release_full(box, NULL);
}

/* Our code's loads and stores are all checked. What is left out is the memcpy() and free() that
 * these libraries call on their own data, under ordering that cannot be seen, and the order of
 * POSIX locks, which only GStreamer takes. */
const char *__tsan_default_options(void);
const char *__tsan_default_options(void)
{
  return "ignore_interceptors_accesses=1:detect_deadlocks=0:halt_on_error=1";
}
