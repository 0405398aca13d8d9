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
  const CtagBelief *belief; /* for this frame */
  gint width, height;       /* of the frame */
  CtagLuma luma;
  gboolean blind;    /* the region of interest is too small to hold a tag */
  gboolean flickers; /* bands were taken out of the luma, and no tag read better with them */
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

void ctag_search_begin(CtagSearch *search, const CtagImage *image, const CtagBelief *belief,
                       guint n_threads);

/* For a frame that is expected to flicker, before anything is searched. */
void ctag_search_remove_flicker(CtagSearch *search);

/* Each of these adds findings. Tags are found from seeds in `box`, and may reach out of it. */
void ctag_search_frame(CtagSearch *search);
void ctag_search_window(CtagSearch *search, CtagBox box, const CtagPrediction *prediction);
/* Searches one part of the frame. Nine turns in a row cover all of it. */
void ctag_search_band(CtagSearch *search, guint turn);
/* Adds one finding for each prediction, in order. */
void ctag_search_predicted(CtagSearch *search, const CtagPrediction *predictions, guint n);

/* In place of a search: takes copies of earlier findings, and lists them all in `order`. */
void ctag_search_restore(CtagSearch *search, const GArray *findings, GArray *order);

/* What the findings remark, and in a frame with no tag, why that may be. */
CtagHints ctag_search_hints(CtagSearch *search);

/* For the steps of a search: */
CtagArea *ctag_search_add_area(CtagSearch *search, CtagAreaKind kind, CtagBox box);
/* Adds a relit area for each of the likeliest suspects of the areas from `first_look` on. */
void ctag_search_add_second_looks(CtagSearch *search, guint first_look, guint searched_pixels);
/* Appends the CtagTaken of each column. */
void ctag_finding_take_columns(const CtagFinding *finding, GArray *taken);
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

/* The finding at a place in a list of their indices. */
static inline CtagFinding *ctag_search_listed(const CtagSearch *search, const GArray *order,
                                              guint place)
{
  return ctag_search_finding(search, g_array_index(order, guint, place));
}
