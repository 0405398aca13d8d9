#include "detect/search.h"

#include "detect/image/flicker.h"

/* Rows in one thread's share of a search. Fewer suit more threads, but a tag across a border is
 * traced twice. */
#define SLAB_HEIGHT 608
/* Three halvings of a tile, so that slabs lose no tiles between them. */
#define SLAB_ALIGNMENT 32
/* While tags are tracked, the fine scales are searched in this many bands, one a frame, and the
 * coarse ones take another frame. More bands make a frame quicker, and a new tag wait longer. */
#define N_BANDS 8
/* Groups that one frame may identify. */
#define MAX_FINDINGS (4 * CTAG_MAX_TAGS)
/* Where so many groups were no tags, weaker seeds would only lead to more of the same clutter. */
#define CROWD_OF_GROUPS 8
/* No later search looks within this many bar widths of a named column's middle. */
#define TAKEN_WIDTHS 0.9

typedef struct {
  const CtagArea *area;
  const CtagGroup *group;
} Candidate;

/* What the jobs of one step share. */
typedef struct {
  CtagSearch *search;
  guint first; /* area or finding of job 0 */
  const CtagLastSeen *last_seen;
  const GArray *taken;
  gdouble tag_depth; /* of the faintest tag that is known so far, or 0 */
  const CtagPrediction *predictions;
} Step;

void ctag_search_init(CtagSearch *search, const CtagSettings *settings)
{
  *search = (CtagSearch){.settings = settings, .luma.kernels = ctag_kernels_best()};
  ctag_workers_init(&search->workers);
  ctag_groups_init(&search->negatives);
  search->areas = g_ptr_array_new_with_free_func(ctag_area_free);
  search->candidates = g_array_new(FALSE, FALSE, sizeof(Candidate));
  search->suspects = g_array_new(FALSE, FALSE, sizeof(CtagSuspect));
  search->taken = g_array_new(FALSE, FALSE, sizeof(CtagTaken));
  search->findings = g_array_new(FALSE, TRUE, sizeof(CtagFinding));
  g_array_set_clear_func(search->findings, ctag_finding_clear);
  search->columns = g_array_new(FALSE, FALSE, sizeof(CtagColumn));
}

void ctag_search_clear(CtagSearch *search)
{
  ctag_workers_clear(&search->workers);
  ctag_luma_clear(&search->luma);
  ctag_groups_clear(&search->negatives);
  for (guint i = 0; i < CTAG_MAX_THREADS && search->workspaces[i]; i++) {
    ctag_seeder_clear(&search->workspaces[i]->seeder);
    ctag_fitter_clear(&search->workspaces[i]->fitter);
    g_free(search->workspaces[i]);
  }
  g_ptr_array_unref(search->areas);
  g_array_unref(search->candidates);
  g_array_unref(search->suspects);
  g_array_unref(search->taken);
  g_array_unref(search->findings);
  g_array_unref(search->columns);
}

void ctag_search_begin(CtagSearch *search, const CtagImage *image, const CtagBelief *belief,
                       guint n_threads)
{
  ctag_workers_set_count(&search->workers, n_threads);
  search->belief = belief;
  search->width = (gint)image->width;
  search->height = (gint)image->height;
  CtagBox roi = search->settings->roi;
  search->blind = !ctag_box_can_hold_tag(roi);
  ctag_luma_begin(&search->luma, image,
                  search->blind ? (CtagBox){.left = 0,
                                            .top = 0,
                                            .right = CTAG_MIN_IMAGE_SIDE,
                                            .bottom = CTAG_MIN_IMAGE_SIDE}
                                : roi);
  search->luma.inverted = search->settings->inverted;
  for (guint i = 0; i < search->workers.n_threads; i++) {
    if (search->workspaces[i])
      continue;
    CtagWorkspace *workspace = search->workspaces[i] = g_new0(CtagWorkspace, 1);
    ctag_seeder_init(&workspace->seeder);
  }
  for (guint i = 0; i < CTAG_MAX_THREADS && search->workspaces[i]; i++) {
    search->workspaces[i]->fitter.belief = belief;
    memset(search->workspaces[i]->microseconds, 0, sizeof search->workspaces[i]->microseconds);
  }
  search->flickers = FALSE;
  search->n_areas = 0;
  search->tag_depth = 0;
  g_array_set_size(search->suspects, 0);
  g_array_set_size(search->taken, 0);
  g_array_set_size(search->findings, 0);
}

static void run_jobs(Step *step, CtagJobFunc func, guint n)
{
  if (n > 1) {
    ctag_workers_run(&step->search->workers, func, step, n);
    return;
  }
  for (guint job = 0; job < n; job++)
    func(step, job, 0);
}

static void book_time(CtagWorkspace *workspace, CtagStage stage, gint64 start)
{
  workspace->microseconds[stage] += g_get_monotonic_time() - start;
}

CtagArea *ctag_search_add_area(CtagSearch *search, CtagAreaKind kind, CtagBox box)
{
  if (search->n_areas == search->areas->len)
    g_ptr_array_add(search->areas, ctag_area_new());
  CtagArea *area = ctag_search_area(search, search->n_areas++);
  ctag_area_begin(area, kind, box, &search->luma);
  return area;
}

static void grow_area(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  gint64 time = g_get_monotonic_time();
  CtagArea *area = ctag_search_area(step->search, step->first + job);
  if (step->taken)
    ctag_area_avoid(area, step->taken);
  area->effort.tag_depth = step->tag_depth;
  ctag_area_grow(area, step->search->settings);
  book_time(step->search->workspaces[worker], CTAG_STAGE_COLUMNS, time);
}

/* Large tags are traced first, since finer scales would find each of them many times over. */
static void start_area(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagArea *area = ctag_search_area(step->search, step->first + job);
  CtagWorkspace *workspace = step->search->workspaces[worker];
  gint64 time = g_get_monotonic_time();
  ctag_area_seed(area, &workspace->seeder);
  book_time(workspace, CTAG_STAGE_SEEDS, time);
  if (area->kind == CTAG_AREA_COARSE)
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

/* From the levels down its middle, which passes ink and the gap. */
static gdouble depth_of_column(CtagLuma *luma, const CtagTaken *column)
{
  gfloat profile[CTAG_PROFILE_SAMPLES];
  ctag_luma_sample(luma, column->centre,
                   vec2_scale(column->down, 2 * column->half_length / CTAG_PROFILE_SAMPLES),
                   CTAG_PROFILE_SAMPLES, vec2(0, 0), 1, profile);
  CtagBar levels = {.dark = G_MAXUINT8};
  for (guint i = 0; i < CTAG_PROFILE_SAMPLES; i++) {
    levels.dark = MIN(levels.dark, profile[i]);
    levels.light = MAX(levels.light, profile[i]);
  }
  return ctag_bar_depth(&levels);
}

void ctag_finding_take_columns(const CtagFinding *finding, GArray *taken)
{
  for (guint c = 0; c < finding->tag.n_columns; c++) {
    CtagTaken column =
        ctag_taken_from_column(&finding->tag.columns[c], TAKEN_WIDTHS * finding->bar_width);
    g_array_append_val(taken, column);
  }
}

/* Keeps later searches of this frame off the tags found from `first` on. */
static void take_findings(CtagSearch *search, guint first)
{
  for (guint i = first; i < search->findings->len; i++) {
    const CtagFinding *finding = ctag_search_finding(search, i);
    if (!finding->named || finding->tag.n_columns == 0)
      continue;
    guint middle = search->taken->len + finding->tag.n_columns / 2;
    ctag_finding_take_columns(finding, search->taken);
    search->tag_depth = ctag_fainter_depth(
        search->tag_depth,
        depth_of_column(&search->luma, &g_array_index(search->taken, CtagTaken, middle)));
  }
}

static void identify_candidate(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagWorkspace *workspace = step->search->workspaces[worker];
  const Candidate *candidate = &g_array_index(step->search->candidates, Candidate, job);
  gint64 time = g_get_monotonic_time();
  CtagFinding *finding = ctag_search_finding(step->search, step->first + job);
  workspace->fitter.luma = candidate->area->luma;
  ctag_identify_traces(&workspace->fitter, step->search->settings,
                       ctag_group_traces(&candidate->area->groups, candidate->group),
                       candidate->group->count, step->last_seen, finding);
  if (!finding->named) {
    finding->low = candidate->group->low;
    finding->high = candidate->group->high;
  }
  book_time(workspace, CTAG_STAGE_TAGS, time);
}

static void list_candidates(CtagSearch *search, guint first_area)
{
  g_array_set_size(search->candidates, 0);
  for (guint index = first_area; index < search->n_areas; index++) {
    CtagArea *area = ctag_search_area(search, index);
    while (area->n_listed < area->groups.groups->len &&
           search->findings->len + search->candidates->len < MAX_FINDINGS) {
      Candidate candidate = {
          .area = area, .group = &g_array_index(area->groups.groups, CtagGroup, area->n_listed++)};
      if (!is_repeated(search, first_area, index, candidate.group))
        g_array_append_val(search->candidates, candidate);
    }
  }
}

static void identify_candidates(CtagSearch *search, const CtagLastSeen *last_seen)
{
  Step step = {.search = search, .first = search->findings->len, .last_seen = last_seen};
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
    ctag_search_add_area(search, CTAG_AREA_COARSE, box);
  for (gint top = box.top, height = slab_height(box); fine && top < box.bottom; top += height)
    ctag_search_add_area(search, CTAG_AREA_FINE,
                         (CtagBox){.left = box.left,
                                   .top = top,
                                   .right = box.right,
                                   .bottom = MIN(top + height, box.bottom)});
}

static void find_seeds(CtagSearch *search, guint first_area)
{
  Step step = {.search = search,
               .first = first_area,
               .taken = search->taken,
               .tag_depth = search->tag_depth};
  const CtagArea *first = ctag_search_area(search, first_area);
  guint n = search->n_areas - first_area;
  /* The fine scales convert a frame in long rows, far faster than tracing does block by block. */
  if (!search->luma.complete && n > 1 && first->kind == CTAG_AREA_COARSE &&
      ctag_box_pixels(first->box) == ctag_box_pixels(search->luma.box)) {
    run_jobs(&(Step){.search = search, .first = first_area + 1}, start_area, n - 1);
    ctag_luma_complete(&search->luma);
    n = 1;
  }
  run_jobs(&step, start_area, n);
}

static void grow_groups(CtagSearch *search, guint first_area)
{
  Step step = {.search = search,
               .first = first_area,
               .taken = search->taken,
               .tag_depth = search->tag_depth};
  const CtagArea *coarse = ctag_search_area(search, first_area);
  if (coarse->kind == CTAG_AREA_COARSE)
    step = (Step){.search = search,
                  .first = first_area + 1,
                  .taken = coarse->groups.taken.areas,
                  .tag_depth = coarse->effort.tag_depth};
  run_jobs(&step, grow_area, search->n_areas - step.first);
}

/* From pixels to findings, in the areas from `first_area` on. */
static void search_areas(CtagSearch *search, guint first_area, const CtagLastSeen *last_seen)
{
  if (first_area == search->n_areas)
    return;
  find_seeds(search, first_area);
  grow_groups(search, first_area);
  list_candidates(search, first_area);
  identify_candidates(search, last_seen);
}

/* Work that is put off until it is clear that the frame has nothing better. */
static void try_more_seeds(CtagSearch *search, guint first_area, const CtagLastSeen *last_seen)
{
  run_jobs(&(Step){.search = search, .first = first_area}, grow_area, search->n_areas - first_area);
  list_candidates(search, first_area);
  identify_candidates(search, last_seen);
}

static void search_box(CtagSearch *search, CtagBox box, gboolean coarse, gboolean fine,
                       const CtagLastSeen *last_seen)
{
  box = ctag_luma_clip(&search->luma, vec2(box.left, box.top), vec2(box.right, box.bottom));
  if (search->blind || box.right <= box.left || box.bottom <= box.top)
    return;
  guint first_look = search->n_areas;
  split_into_areas(search, box, coarse, fine);
  search_areas(search, first_look, last_seen);
  if (search->taken->len == 0 && search->candidates->len < CROWD_OF_GROUPS)
    try_more_seeds(search, first_look, last_seen);

  guint second_look = search->n_areas;
  ctag_search_add_second_looks(search, first_look, ctag_box_pixels(box));
  search_areas(search, second_look, last_seen);
}

void ctag_search_window(CtagSearch *search, CtagBox box, const CtagPrediction *prediction)
{
  CtagLastSeen last_seen = ctag_prediction_last_seen(prediction);
  search_box(search, box, TRUE, TRUE, &last_seen);
}

void ctag_search_remove_flicker(CtagSearch *search)
{
  search->flickers = ctag_remove_flicker(&search->luma);
}

static gdouble total_score(const CtagSearch *search, guint first, guint end)
{
  gdouble score = 0;
  for (guint i = first; i < end; i++)
    score += ctag_search_finding(search, i)->lock.score;
  return score;
}

/* Stripes behind a tag pass for flicker, and removing them would put bands on it. So a frame with
 * bands is searched both ways, and the merging keeps the better finding of each tag. */
void ctag_search_frame(CtagSearch *search)
{
  search_box(search, search->luma.box, TRUE, TRUE, NULL);
  if (search->flickers || !ctag_remove_flicker(&search->luma))
    return;
  guint n_plain = search->findings->len;
  g_array_set_size(search->taken, 0);
  search_box(search, search->luma.box, TRUE, TRUE, NULL);
  search->flickers =
      total_score(search, n_plain, search->findings->len) > total_score(search, 0, n_plain);
  g_array_set_size(search->taken, 0);
  take_findings(search, 0);
}

void ctag_search_band(CtagSearch *search, guint turn)
{
  CtagBox box = search->luma.box;
  gint band = (gint)(turn % (N_BANDS + 1)),
       rows = (box.bottom - box.top + SLAB_ALIGNMENT - 1) / SLAB_ALIGNMENT;
  if (band < N_BANDS) {
    box.bottom = box.top + rows * (band + 1) / N_BANDS * SLAB_ALIGNMENT;
    box.top += rows * band / N_BANDS * SLAB_ALIGNMENT;
  }
  search_box(search, box, band == N_BANDS, band < N_BANDS, NULL);
}

static void identify_prediction(gpointer data, guint job, guint worker)
{
  const Step *step = data;
  CtagWorkspace *workspace = step->search->workspaces[worker];
  gint64 time = g_get_monotonic_time();
  workspace->fitter.luma = &step->search->luma;
  ctag_identify_locked(&workspace->fitter, step->search->settings, &step->predictions[job],
                       ctag_search_finding(step->search, step->first + job));
  book_time(workspace, CTAG_STAGE_TRACKING, time);
}

void ctag_search_predicted(CtagSearch *search, const CtagPrediction *predictions, guint n)
{
  Step step = {.search = search, .first = search->findings->len, .predictions = predictions};
  add_findings(search, n);
  run_jobs(&step, identify_prediction, n);
  take_findings(search, step.first);
}

void ctag_search_restore(CtagSearch *search, const GArray *findings, GArray *order)
{
  g_array_set_size(search->findings, 0);
  g_array_set_size(order, 0);
  add_findings(search, findings->len);
  for (guint i = 0; i < findings->len; i++) {
    CtagFinding *finding = ctag_search_finding(search, i);
    CtagColumn *columns = finding->tag.columns;
    *finding = g_array_index(findings, CtagFinding, i);
    finding->tag.columns =
        memcpy(columns, finding->tag.columns, finding->tag.n_columns * sizeof *columns);
    if (finding->sighting)
      finding->sighting = ctag_sighting_copy(finding->sighting, vec2(0, 0));
    g_array_append_val(order, i);
  }
}
