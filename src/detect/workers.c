#include "detect/workers.h"

/* Waking a thread can take as long as a whole stage, so between the stages of a frame threads wait
 * awake, for up to this many microseconds. */
#define LONGEST_WAIT_AWAKE 400

/* FALSE when there was none. Holding a job keeps the run, and so its fields, from changing. */
static gboolean take_job(CtagWorkers *workers, guint worker)
{
  gint left;
  do {
    left = g_atomic_int_get(&workers->untaken);
    if (left == 0)
      return FALSE;
  } while (!g_atomic_int_compare_and_exchange(&workers->untaken, left, left - 1));
  workers->func(workers->data, workers->n_jobs - left, worker);
  /* A caller that is awake wants the mutex for its next run at this very moment. */
  if (g_atomic_int_dec_and_test(&workers->unfinished) &&
      g_atomic_int_get(&workers->caller_sleeps)) {
    g_mutex_lock(&workers->mutex);
    g_cond_signal(&workers->finished);
    g_mutex_unlock(&workers->mutex);
  }
  return TRUE;
}

/* A helper that wakes late may find the next run under way, so it draws its number when it starts.
 */
static void help(gpointer unused, gpointer data)
{
  CtagWorkers *workers = data;
  g_mutex_lock(&workers->mutex);
  guint worker = g_bit_nth_lsf(~workers->numbers_in_use, 0);
  workers->numbers_in_use |= 1UL << worker;
  g_mutex_unlock(&workers->mutex);

  for (gint64 idle_since = g_get_monotonic_time();;) {
    if (take_job(workers, worker))
      idle_since = g_get_monotonic_time();
    else if (g_atomic_int_get(&workers->resting) ||
             g_get_monotonic_time() > idle_since + LONGEST_WAIT_AWAKE)
      break;
    else
      g_thread_yield();
  }

  g_mutex_lock(&workers->mutex);
  workers->numbers_in_use &= ~(1UL << worker);
  workers->n_called--;
  g_mutex_unlock(&workers->mutex);
}

void ctag_workers_init(CtagWorkers *workers)
{
  *workers = (CtagWorkers){.n_threads = 1};
  g_mutex_init(&workers->mutex);
  g_cond_init(&workers->finished);
}

void ctag_workers_clear(CtagWorkers *workers)
{
  ctag_workers_set_count(workers, 1);
  g_mutex_clear(&workers->mutex);
  g_cond_clear(&workers->finished);
}

void ctag_workers_set_count(CtagWorkers *workers, guint n_threads)
{
  n_threads = CLAMP(n_threads, 1, CTAG_MAX_THREADS);
  if (n_threads == workers->n_threads)
    return;
  if (workers->pool)
    g_thread_pool_free(g_steal_pointer(&workers->pool), TRUE, TRUE);
  g_mutex_lock(&workers->mutex);
  workers->n_called = 0;
  g_mutex_unlock(&workers->mutex);
  /* If the system refuses threads, the caller does all the jobs. */
  if (n_threads > 1)
    workers->pool = g_thread_pool_new(help, workers, n_threads - 1, TRUE, NULL);
  workers->n_threads = n_threads;
}

static void call_helpers(CtagWorkers *workers, guint wanted)
{
  g_mutex_lock(&workers->mutex);
  guint missing = wanted - MIN(workers->n_called, wanted);
  workers->n_called += missing;
  g_mutex_unlock(&workers->mutex);
  for (guint i = 0; i < missing; i++)
    g_thread_pool_push(workers->pool, workers, NULL);
}

static void wait_for_helpers(CtagWorkers *workers)
{
  gint64 deadline = g_get_monotonic_time() + LONGEST_WAIT_AWAKE;
  for (; g_get_monotonic_time() < deadline; g_thread_yield())
    if (g_atomic_int_get(&workers->unfinished) == 0)
      return;
  g_mutex_lock(&workers->mutex);
  g_atomic_int_set(&workers->caller_sleeps, TRUE);
  while (g_atomic_int_get(&workers->unfinished) > 0)
    g_cond_wait(&workers->finished, &workers->mutex);
  g_atomic_int_set(&workers->caller_sleeps, FALSE);
  g_mutex_unlock(&workers->mutex);
}

void ctag_workers_run(CtagWorkers *workers, CtagJobFunc func, gpointer data, guint n_jobs)
{
  workers->func = func;
  workers->data = data;
  workers->n_jobs = n_jobs;
  g_atomic_int_set(&workers->resting, FALSE);
  g_atomic_int_set(&workers->unfinished, n_jobs);
  g_atomic_int_set(&workers->untaken, n_jobs);
  if (workers->pool && n_jobs > 1)
    call_helpers(workers, MIN(n_jobs, workers->n_threads) - 1);
  while (take_job(workers, 0))
    continue;
  wait_for_helpers(workers);
}

void ctag_workers_rest(CtagWorkers *workers)
{
  g_atomic_int_set(&workers->resting, TRUE);
}
