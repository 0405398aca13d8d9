#include "detect/workers.h"

/* Called with the mutex held. */
static void take_jobs(CtagWorkers *workers, guint worker)
{
  while (workers->next_job < workers->n_jobs) {
    guint job = workers->next_job++;
    g_mutex_unlock(&workers->mutex);
    workers->func(workers->data, job, worker);
    g_mutex_lock(&workers->mutex);
    if (--workers->unfinished == 0)
      g_cond_signal(&workers->finished);
  }
}

/* A helper that wakes late may find the next run under way, so it draws its number when it starts.
 */
static void help(gpointer unused, gpointer data)
{
  CtagWorkers *workers = data;
  g_mutex_lock(&workers->mutex);
  guint worker = g_bit_nth_lsf(~workers->numbers_in_use, 0);
  workers->numbers_in_use |= 1UL << worker;
  take_jobs(workers, worker);
  workers->numbers_in_use &= ~(1UL << worker);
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
  /* If the system refuses threads, the caller does all the jobs. */
  if (n_threads > 1)
    workers->pool = g_thread_pool_new(help, workers, n_threads - 1, TRUE, NULL);
  workers->n_threads = n_threads;
}

void ctag_workers_run(CtagWorkers *workers, CtagJobFunc func, gpointer data, guint n_jobs)
{
  g_mutex_lock(&workers->mutex);
  workers->func = func;
  workers->data = data;
  workers->n_jobs = workers->unfinished = n_jobs;
  workers->next_job = 0;
  g_mutex_unlock(&workers->mutex);
  for (guint i = 1; workers->pool && i < MIN(n_jobs, workers->n_threads); i++)
    g_thread_pool_push(workers->pool, workers, NULL);
  g_mutex_lock(&workers->mutex);
  take_jobs(workers, 0);
  while (workers->unfinished > 0)
    g_cond_wait(&workers->finished, &workers->mutex);
  g_mutex_unlock(&workers->mutex);
}
