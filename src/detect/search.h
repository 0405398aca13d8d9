/* Runs the stages over a frame, or parts of it, and collects what they find. The work is split the
 * same way for any number of threads, so the results are the same too. */
#pragma once

#include "detect/find/group.h"
#include "detect/identify.h"
#include "detect/workers.h"

typedef enum {
  CTAG_STAGE_SEEDS,
  CTAG_STAGE_COLUMNS,
  CTAG_STAGE_TAGS,
  CTAG_STAGE_TRACKING,
  CTAG_N_STAGES
} CtagStage;

/* One thread's memory. */
typedef struct {
  CtagSeeder seeder;
  CtagFitter fitter;
  gint64 microseconds[CTAG_N_STAGES];
} CtagWorkspace;

/* A strip of the frame at one range of scales. */
typedef struct {
  CtagBox box;
  CtagScales scales;
  CtagGroups groups;
  GArray *seeds; /* CtagSeed */
} CtagArea;

/* A tag to look for where it was a moment ago. */
typedef struct {
  guint id;
  CtagLock lock;
} CtagPrediction;

typedef struct {
  const CtagSettings *settings;
  CtagLuma luma;
  CtagWorkers workers;
  CtagWorkspace *workspaces[CTAG_MAX_THREADS];
  GPtrArray *areas; /* CtagArea; the first `n_areas` are this frame's */
  guint n_areas;
  GArray *candidates;
  GArray *taken;    /* CtagTaken: the columns of the tags named so far */
  GArray *findings; /* CtagFinding, named or not */
  GArray *columns;  /* CtagColumn: the findings' storage */
} CtagSearch;

void ctag_search_init(CtagSearch *search, const CtagSettings *settings);
void ctag_search_clear(CtagSearch *search);

void ctag_search_begin(CtagSearch *search, const CtagImage *image, guint n_threads);

/* Each of these adds findings. Tags are found from seeds in `box`, and may reach out of it. */
void ctag_search_frame(CtagSearch *search);
void ctag_search_box(CtagSearch *search, CtagBox box, gboolean coarse, gboolean fine,
                     guint expected_id);
/* Adds one finding for each prediction, in order. */
void ctag_search_predicted(CtagSearch *search, const CtagPrediction *predictions, guint n);

static inline CtagArea *ctag_search_area(const CtagSearch *search, guint index)
{
  return search->areas->pdata[index];
}

static inline CtagFinding *ctag_search_finding(const CtagSearch *search, guint index)
{
  return &g_array_index(search->findings, CtagFinding, index);
}
