#include "cli/base/interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* Milliseconds. `timeout` and some shells deliver one request as two signals. */
#define SAME_REQUEST 1000

/* On the monotonic clock, milliseconds; 0 for never. */
static atomic_llong interrupted_at;
static _Thread_local const gint *thread_flag;

static void on_signal(int number)
{
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  long long now = clock.tv_sec * 1000LL + clock.tv_nsec / 1000000 + 1, first = 0;
  if (!atomic_compare_exchange_strong(&interrupted_at, &first, now) && now - first > SAME_REQUEST) {
    signal(number, SIG_DFL);
    raise(number);
  }
}

void cli_interrupt_catch(void)
{
  interrupted_at = 0;
  struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, hangup;
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  /* Under nohup, a hang-up must stay ignored. */
  if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
    sigaction(SIGHUP, &action, NULL);
}

void cli_interrupt_thread_by(const gint *flag)
{
  thread_flag = flag;
}

gboolean cli_interrupted(void)
{
  return interrupted_at != 0 || (thread_flag && g_atomic_int_get(thread_flag));
}
