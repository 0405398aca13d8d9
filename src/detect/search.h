/* Runs the stages over a frame, or parts of it, and collects what they find. The work is split the
 * same way for any number of threads, so the results are the same too. */
#pragma once

#include "detect/find/area.h"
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

typedef struct {
  const CtagSettings *settings;
  gint width, height; /* of the frame */
  CtagLuma luma;
  gboolean blind; /* the region of interest is too small to hold a tag */
  CtagWorkers workers;
  CtagWorkspace *workspaces[CTAG_MAX_THREADS];
  GPtrArray *areas; /* CtagArea; the first `n_areas` are this frame's */
  guint n_areas;
  GArray *candidates;
  GArray *suspects; /* CtagSuspect: the last search's that are on no named tag, likeliest first */
  CtagGroups negatives; /* scratch for the hints */
  GArray *taken;        /* CtagTaken: the columns of the tags named so far */
  gdouble tag_depth;    /* of the faintest of them, or 0 */
  GArray *findings;     /* CtagFinding, named or not */
  GArray *columns;      /* CtagColumn: the findings' storage */
} CtagSearch;

void ctag_search_init(CtagSearch *search, const CtagSettings *settings);
void ctag_search_clear(CtagSearch *search);

void ctag_search_begin(CtagSearch *search, const CtagImage *image, guint n_threads);

/* Each of these adds findings. Tags are found from seeds in `box`, and may reach out of it. */
void ctag_search_frame(CtagSearch *search);
void ctag_search_box(CtagSearch *search, CtagBox box, gboolean coarse, gboolean fine,
                     guint expected_id);
/* Searches one part of the frame. Nine turns in a row cover all of it. */
void ctag_search_band(CtagSearch *search, guint turn);
/* Adds one finding for each prediction, in order. */
void ctag_search_predicted(CtagSearch *search, const CtagPrediction *predictions, guint n);

/* What the findings remark, and in a frame with no tag, why that may be. */
CtagHints ctag_search_hints(CtagSearch *search);

/* For the steps of a search: */
CtagArea *ctag_search_add_area(CtagSearch *search, CtagAreaKind kind, CtagBox box);
/* Adds a relit area for each of the likeliest suspects of the areas from `first_look` on. */
void ctag_search_add_second_looks(CtagSearch *search, guint first_look, guint searched_pixels);
/* Whether a point is on a tag that was named in this frame. */
gboolean ctag_search_has_named(const CtagSearch *search, Vec2 point);

static inline CtagArea *ctag_search_area(const CtagSearch *search, guint index)
{
  return search->areas->pdata[index];
}

static inline CtagFinding *ctag_search_finding(const CtagSearch *search, guint index)
{
  return &g_array_index(search->findings, CtagFinding, index);
}
