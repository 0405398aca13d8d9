#include "detect/search.h"

/* Rows in one thread's share of a search. Fewer suit more threads, but a tag across a border is
 * traced twice. */
#define SLAB_HEIGHT 608
/* Three halvings of a tile, so that slabs lose no tiles between them. */
#define SLAB_ALIGNMENT 32
/* The profiles that an area may spend on clutter: a base, and one for so many pixels. More finds
 * tags among more clutter, and takes longer there. Seeds of tags rank high, so nine tags in ten
 * are reached within a hundred profiles. */
#define BASE_WORK 450
#define PIXELS_PER_WORK 500
#define COARSE_PIXELS_PER_WORK 3000
/* Groups that one frame may identify. */
#define MAX_FINDINGS (4 * CTAG_MAX_TAGS)
/* No later search looks within this many bar widths of a named column's middle. */
#define TAKEN_WIDTHS 0.9

typedef struct {
  const CtagGroups *groups;
  const CtagGroup *group;
} Candidate;

/* What the jobs of one step share. */
typedef struct {
  CtagSearch *search;
  guint first; /* area or finding of job 0 */
  guint expected_id;
  const GArray *taken;
  const CtagPrediction *predictions;
} Step;

static void area_free(gpointer data)
{
  CtagArea *area = data;
  ctag_groups_clear(&area->groups);
  g_array_unref(area->seeds);
  g_free(area);
}

void ctag_search_init(CtagSearch *search, const CtagSettings *settings)
{
  *search = (CtagSearch){.settings = settings, .luma.kernels = ctag_kernels_best()};
  ctag_workers_init(&search->workers);
  search->areas = g_ptr_array_new_with_free_func(area_free);
  search->candidates = g_array_new(FALSE, FALSE, sizeof(Candidate));
  search->taken = g_array_new(FALSE, FALSE, sizeof(CtagTaken));
  search->findings = g_array_new(FALSE, TRUE, sizeof(CtagFinding));
  search->columns = g_array_new(FALSE, FALSE, sizeof(CtagColumn));
}

void ctag_search_clear(CtagSearch *search)
{
  ctag_workers_clear(&search->workers);
  ctag_luma_clear(&search->luma);
  for (guint i = 0; i < CTAG_MAX_THREADS && search->workspaces[i]; i++) {
    ctag_seeder_clear(&search->workspaces[i]->seeder);
    ctag_fitter_clear(&search->workspaces[i]->fitter);
    g_free(search->workspaces[i]);
  }
  g_ptr_array_unref(search->areas);
  g_array_unref(search->candidates);
  g_array_unref(search->taken);
  g_array_unref(search->findings);
  g_array_unref(search->columns);
}

void ctag_search_begin(CtagSearch *search, const CtagImage *image, guint n_threads)
{
  ctag_workers_set_count(&search->workers, n_threads);
  ctag_luma_begin(&search->luma, image);
  for (guint i = 0; i < search->workers.n_threads; i++) {
    if (search->workspaces[i])
      continue;
    CtagWorkspace *workspace = search->workspaces[i] = g_new0(CtagWorkspace, 1);
    ctag_seeder_init(&workspace->seeder);
    workspace->fitter.luma = &search->luma;
  }
  for (guint i = 0; i < CTAG_MAX_THREADS && search->workspaces[i]; i++)
    memset(search->workspaces[i]->microseconds, 0, sizeof search->workspaces[i]->microseconds);
  search->n_areas = 0;
  g_array_set_size(search->taken, 0);
  g_array_set_size(search->findings, 0);
}

static void run_jobs(Step *step, CtagJobFunc func, guint n)
{
  if (step->search->luma.complete && n > 1) {
    ctag_workers_run(&step->search->workers, func, step, n);
    return;
  }
  for (guint job = 0; job < n; job++)
    func(step, job, 0);
}

/* Books the time since `start` to a stage and returns the time now. */
static gint64 book_time(CtagWorkspace *workspace, CtagStage stage, gint64 start)
{
  gint64 now = g_get_monotonic_time();
  workspace->microseconds[stage] += now - start;
  return now;
}

static CtagArea *add_area(CtagSearch *search, CtagBox box, CtagScales scales)
{
  if (search->n_areas == search->areas->len) {
    CtagArea *fresh = g_new0(CtagArea, 1);
    ctag_groups_init(&fresh->groups);
    fresh->seeds = g_array_new(FALSE, FALSE, sizeof(CtagSeed));
    g_ptr_array_add(search->areas, fresh);
  }
  CtagArea *area = ctag_search_area(search, search->n_areas++);
  area->box = box;
  area->scales = scales;
  ctag_groups_empty(&area->groups);
  g_array_set_size(area->seeds, 0);
  return area;
}

static void seed_area(CtagSearch *search, CtagArea *area, CtagWorkspace *workspace)
{
  gint64 time = g_get_monotonic_time();
  ctag_seeder_run(&workspace->seeder, &search->luma, area->box, area->scales);
  g_array_append_vals(area->seeds, workspace->seeder.seeds->data, workspace->seeder.seeds->len);
  book_time(workspace, CTAG_STAGE_SEEDS, time);
}

static void grow_area(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagSearch *search = step->search;
  CtagArea *area = ctag_search_area(search, step->first + job);
  gint64 time = g_get_monotonic_time();

  for (guint i = 0; i < step->taken->len; i++) {
    const CtagTaken *taken = &g_array_index(step->taken, CtagTaken, i);
    gdouble reach = 2 * (taken->half_length + taken->half_width);
    if (taken->centre.y + reach > area->box.top && taken->centre.y - reach < area->box.bottom &&
        taken->centre.x + reach > area->box.left && taken->centre.x - reach < area->box.right)
      ctag_taken_map_add(&area->groups.taken, taken);
  }
  guint pixels = (guint)(area->box.right - area->box.left) * (area->box.bottom - area->box.top);
  guint work = BASE_WORK + pixels / (area->scales == CTAG_SCALES_FINE ? PIXELS_PER_WORK
                                                                      : COARSE_PIXELS_PER_WORK);
  ctag_groups_grow(&area->groups, search->settings, &search->luma, area->seeds, work);
  book_time(search->workspaces[worker], CTAG_STAGE_COLUMNS, time);
}

/* Large tags are traced first, since finer scales would find each of them many times over. */
static void start_area(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagArea *area = ctag_search_area(step->search, step->first + job);
  seed_area(step->search, area, step->search->workspaces[worker]);
  if (area->scales == CTAG_SCALES_COARSE)
    grow_area(data, job, worker);
}

/* Whether another area found the same columns. Of two equals, the earlier area's stays. */
static gboolean is_repeated(const CtagSearch *search, guint first_area, guint own_area,
                            const CtagGroup *group)
{
  const CtagTracedColumn *traces =
      ctag_group_traces(&ctag_search_area(search, own_area)->groups, group);
  for (guint index = MAX(own_area, first_area + 1) - 1; index < MIN(own_area + 2, search->n_areas);
       index++) {
    const CtagGroups *others = &ctag_search_area(search, index)->groups;
    for (guint i = 0; i < others->groups->len && index != own_area; i++) {
      const CtagGroup *other = &g_array_index(others->groups, CtagGroup, i);
      if (other->n_whole + (index < own_area) > group->n_whole &&
          ctag_group_covers(others, other, traces, group->count))
        return TRUE;
    }
  }
  return FALSE;
}

static void add_findings(CtagSearch *search, guint n)
{
  guint columns = search->settings->columns;
  g_array_set_size(search->findings, search->findings->len + n);
  g_array_set_size(search->columns, search->findings->len * columns);
  for (guint i = 0; i < search->findings->len; i++)
    ctag_search_finding(search, i)->tag.columns =
        &g_array_index(search->columns, CtagColumn, i * columns);
}

/* Keeps later searches of this frame off the tags found from `first` on. */
static void take_findings(CtagSearch *search, guint first)
{
  for (guint i = first; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    for (guint c = 0; c < finding->tag.n_columns && finding->named; c++) {
      CtagTaken taken =
          ctag_taken_from_column(&finding->tag.columns[c], TAKEN_WIDTHS * finding->bar_width);
      g_array_append_val(search->taken, taken);
    }
  }
}

static void identify_candidate(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagWorkspace *workspace = step->search->workspaces[worker];
  const Candidate *candidate = &g_array_index(step->search->candidates, Candidate, job);
  gint64 time = g_get_monotonic_time();
  ctag_identify_traces(&workspace->fitter, step->search->settings,
                       ctag_group_traces(candidate->groups, candidate->group),
                       candidate->group->count, step->expected_id,
                       ctag_search_finding(step->search, step->first + job));
  book_time(workspace, CTAG_STAGE_TAGS, time);
}

static void list_candidates(CtagSearch *search, guint first_area)
{
  g_array_set_size(search->candidates, 0);
  for (guint index = first_area; index < search->n_areas; index++) {
    const CtagGroups *groups = &ctag_search_area(search, index)->groups;
    for (guint i = 0;
         i < groups->groups->len && search->findings->len + search->candidates->len < MAX_FINDINGS;
         i++) {
      Candidate candidate = {groups, &g_array_index(groups->groups, CtagGroup, i)};
      if (!is_repeated(search, first_area, index, candidate.group))
        g_array_append_val(search->candidates, candidate);
    }
  }
}

static void identify_candidates(CtagSearch *search, guint expected_id)
{
  Step step = {search, search->findings->len, expected_id};
  add_findings(search, search->candidates->len);
  run_jobs(&step, identify_candidate, search->candidates->len);
  take_findings(search, step.first);
}

static gint slab_height(CtagBox box)
{
  gint height = box.bottom - box.top, n = (height + SLAB_HEIGHT - 1) / SLAB_HEIGHT;
  return (height / n + SLAB_ALIGNMENT) / SLAB_ALIGNMENT * SLAB_ALIGNMENT;
}

static void split_into_areas(CtagSearch *search, CtagBox box, gboolean coarse, gboolean fine)
{
  if (coarse)
    add_area(search, box, CTAG_SCALES_COARSE);
  for (gint top = box.top, height = slab_height(box); fine && top < box.bottom; top += height)
    add_area(search, (CtagBox){box.left, top, box.right, MIN(top + height, box.bottom)},
             CTAG_SCALES_FINE);
}

static void find_seeds(CtagSearch *search, guint first_area)
{
  Step step = {search, first_area, .taken = search->taken};
  run_jobs(&step, start_area, search->n_areas - first_area);
}

static void grow_groups(CtagSearch *search, guint first_area)
{
  Step step = {search, first_area, .taken = search->taken};
  if (ctag_search_area(search, first_area)->scales == CTAG_SCALES_COARSE)
    step.taken = ctag_search_area(search, step.first++)->groups.taken.areas;
  run_jobs(&step, grow_area, search->n_areas - step.first);
}

void ctag_search_box(CtagSearch *search, CtagBox box, gboolean coarse, gboolean fine,
                     guint expected_id)
{
  if (box.right <= box.left || box.bottom <= box.top)
    return;
  guint first_area = search->n_areas;
  split_into_areas(search, box, coarse, fine);
  find_seeds(search, first_area);
  grow_groups(search, first_area);
  list_candidates(search, first_area);
  identify_candidates(search, expected_id);
}

static void convert_slab(gpointer data, guint job, guint worker)
{
  CtagSearch *search = data;
  gint64 time = g_get_monotonic_time();
  CtagBox box = {0, 0, search->luma.plane.width, search->luma.plane.height};
  gint height = slab_height(box);
  ctag_luma_require(&search->luma, (CtagBox){0, (gint)job * height, box.right,
                                             MIN((gint)(job + 1) * height, box.bottom)});
  book_time(search->workspaces[worker], CTAG_STAGE_SEEDS, time);
}

void ctag_search_frame(CtagSearch *search)
{
  CtagBox box = {0, 0, search->luma.plane.width, search->luma.plane.height};
  if (!search->luma.complete) {
    ctag_workers_run(&search->workers, convert_slab, search,
                     (box.bottom + slab_height(box) - 1) / slab_height(box));
    search->luma.complete = TRUE;
  }
  ctag_search_box(search, box, TRUE, TRUE, CTAG_NO_ID);
}

static void identify_prediction(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagWorkspace *workspace = step->search->workspaces[worker];
  gint64 time = g_get_monotonic_time();
  ctag_identify_locked(&workspace->fitter, step->search->settings, step->predictions[job].id,
                       &step->predictions[job].lock,
                       ctag_search_finding(step->search, step->first + job));
  book_time(workspace, CTAG_STAGE_TRACKING, time);
}

void ctag_search_predicted(CtagSearch *search, const CtagPrediction *predictions, guint n)
{
  Step step = {search, search->findings->len, .predictions = predictions};
  add_findings(search, n);
  run_jobs(&step, identify_prediction, n);
  take_findings(search, step.first);
}
