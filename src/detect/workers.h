/* Runs numbered jobs on the caller's thread and on those of a GThreadPool. */
#pragma once

#include <glib.h>

#define CTAG_MAX_THREADS 32

/* `worker` is below the number of threads, and no two jobs that run together share one. */
typedef void (*CtagJobFunc)(gpointer data, guint job, guint worker);

typedef struct {
  GThreadPool *pool;
  guint n_threads;
  GMutex mutex;
  GCond finished;
  CtagJobFunc func;
  gpointer data;
  guint n_jobs;
  gint untaken, unfinished, resting, caller_sleeps; /* atomic */
  /* Under the mutex: */
  guint n_called;        /* helpers that are awake, or about to be */
  gulong numbers_in_use; /* a bit for each helper at work; the caller is number 0 */
} CtagWorkers;

void ctag_workers_init(CtagWorkers *workers);
void ctag_workers_clear(CtagWorkers *workers);
void ctag_workers_set_count(CtagWorkers *workers, guint n_threads);

/* Returns when every job is done. */
void ctag_workers_run(CtagWorkers *workers, CtagJobFunc func, gpointer data, guint n_jobs);

/* No run follows soon, so the helpers may sleep. */
void ctag_workers_rest(CtagWorkers *workers);
