#include "detect/find/group.h"

#include "detect/find/glare.h"
#include "detect/find/neighbours.h"
#include "detect/find/seed-bars.h"
#include "tag/pattern.h"

/* Of the bars at a seed, so many are followed. More costs time in clutter. */
#define BARS_PER_SEED 2
/* One bar is followed from at most so many seeds. */
#define TRIES_PER_BAR 2
/* The first stride along one, in widths and at least in px. */
#define FIRST_STRIDE 0.6
#define MIN_FIRST_STRIDE 2
/* A long quadrilateral is at most 12 widths, or twice that when it is turned away. */
#define MAX_SEED_WIDTHS 26
/* After this many longer ones, bars of that scale and direction are a fence or a blind. */
#define MAX_ENDLESS_BARS 8
/* No further seed is tried within this many widths of a column's middle, and lengths of its centre.
 */
#define TAKEN_WIDTHS 0.8
#define TAKEN_LENGTHS 0.55

/* A row of up to this share of a tag's columns may end at a seam, if its last column has at least
 * this share of the widest one's width. Thinner ones are at the outline. */
#define SEAM_ROW_SHARE 0.34
#define SEAM_WIDTH 0.65

/* A second difference of gap heights that a straight band does not give, in heights. */
#define MIN_GAP_KINK 0.04
/* In profiles: what the seeds round a tag waste, and what fitting a doubtful group costs. */
#define TAG_BONUS_WORK 100
#define CHECKING_WORK 120
/* When thrifty, a seed of this priority is tried until the allowed work is wasted. For others the
 * allowance goes with the square of theirs. */
#define USUAL_PRIORITY 200.0

void ctag_groups_init(CtagGroups *groups)
{
  groups->groups = g_array_new(FALSE, FALSE, sizeof(CtagGroup));
  groups->traces = g_array_new(FALSE, FALSE, sizeof(CtagTracedColumn));
  groups->suspects = g_array_new(FALSE, FALSE, sizeof(CtagSuspect));
  ctag_taken_map_init(&groups->taken);
}

void ctag_groups_clear(CtagGroups *groups)
{
  g_array_unref(groups->groups);
  g_array_unref(groups->traces);
  g_array_unref(groups->suspects);
  ctag_taken_map_clear(&groups->taken);
}

void ctag_groups_empty(CtagGroups *groups)
{
  g_array_set_size(groups->groups, 0);
  g_array_set_size(groups->traces, 0);
  g_array_set_size(groups->suspects, 0);
  ctag_taken_map_empty(&groups->taken);
}

gboolean ctag_group_covers(const CtagGroups *groups, const CtagGroup *group,
                           const CtagTracedColumn *traces, guint n)
{
  const CtagTracedColumn *own = ctag_group_traces(groups, group);
  for (guint i = 0; i < n; i++) {
    Vec2 centre = traces[i].bar.centre;
    if (!traces[i].whole)
      continue;
    if (centre.x < group->low.x || centre.x > group->high.x || centre.y < group->low.y ||
        centre.y > group->high.y)
      return FALSE;
    gboolean shared = FALSE;
    for (guint k = 0; k < group->count; k++)
      shared |= own[k].whole && vec2_distance(own[k].bar.centre, centre) < own[k].bar.width / 2;
    if (!shared)
      return FALSE;
  }
  return TRUE;
}

static void add_trace(CtagGroups *groups, CtagGroup *group, const CtagTracedColumn *trace)
{
  const CtagBar *bar = &trace->bar;
  g_array_append_val(groups->traces, *trace);
  group->count++;
  group->n_whole += trace->whole;
  Vec2 extent = vec2(fabs(bar->down.x) * bar->length / 2 + bar->width,
                     fabs(bar->down.y) * bar->length / 2 + bar->width);
  group->low = vec2(MIN(group->low.x, bar->centre.x - extent.x),
                    MIN(group->low.y, bar->centre.y - extent.y));
  group->high = vec2(MAX(group->high.x, bar->centre.x + extent.x),
                     MAX(group->high.y, bar->centre.y + extent.y));
  if (trace->whole) {
    CtagTaken area = {.centre = bar->centre,
                      .down = bar->down,
                      .half_width = TAKEN_WIDTHS * bar->width,
                      .half_length = TAKEN_LENGTHS * bar->length};
    ctag_taken_map_add(&groups->taken, &area);
  }
}

static void add_group(CtagGroups *groups, const CtagTracedColumn *row, guint n)
{
  CtagGroup group = {.first = groups->traces->len, .low = row->bar.centre, .high = row->bar.centre};
  for (guint i = 0; i < n; i++)
    add_trace(groups, &group, &row[i]);
  /* A second whole column is as good a sign as one more bar. */
  for (guint i = 0; i < n; i++)
    ctag_suspects_add(groups->suspects, &row[i].bar, group.count + (group.n_whole > 1));
  g_array_append_val(groups->groups, group);
}

/* Adds the row once more, with what lies beyond a seam at the end that `way` points to. */
static gboolean grow_past_seam(CtagGroups *groups, CtagTracer *tracer, guint max_columns,
                               const CtagTracedColumn *row, guint n, gdouble way)
{
  const CtagTracedColumn *last = way > 0 ? &row[n - 1] : row;
  if (n > SEAM_ROW_SHARE * max_columns || !last->whole ||
      last->bar.width < SEAM_WIDTH * ctag_widest_trace(row, n)->bar.width)
    return FALSE;
  CtagTracedColumn beyond[CTAG_MAX_COLUMNS], joined[CTAG_MAX_COLUMNS];
  guint n_beyond = ctag_trace_past_seam(tracer, last, way, max_columns - n, beyond);
  if (n_beyond == 0)
    return FALSE;
  memcpy(joined + (way > 0 ? 0 : n_beyond), row, n * sizeof *row);
  for (guint i = 0; i < n_beyond; i++)
    joined[way > 0 ? n + i : n_beyond - 1 - i] = beyond[i];
  joined[way > 0 ? n : n_beyond].past_seam = TRUE;
  add_group(groups, joined, n + n_beyond);
  return TRUE;
}

static gboolean grow_group(CtagGroups *groups, CtagTracer *tracer, guint max_columns,
                           const CtagTracedColumn *first)
{
  CtagTracedColumn beside[CTAG_MAX_COLUMNS];
  guint n_left = ctag_trace_neighbours(tracer, first, -1, max_columns - 1, beside);
  guint n_right =
      ctag_trace_neighbours(tracer, first, 1, max_columns - 1 - n_left, beside + n_left);
  guint n_row = n_left + 1 + n_right;
  if (n_row == 1)
    return FALSE;
  CtagTracedColumn row[CTAG_MAX_COLUMNS];
  for (guint i = 0; i < n_left + n_right; i++)
    row[i < n_left ? n_left - 1 - i : i + 1] = beside[i];
  row[n_left] = *first;
  for (guint with_hidden = 0; with_hidden < 2; with_hidden++) {
    guint n = ctag_mend_glare(row, n_row, max_columns, with_hidden, beside);
    if (n > 0)
      add_group(groups, beside, n);
  }
  if (!grow_past_seam(groups, tracer, max_columns, row, n_row, -1))
    grow_past_seam(groups, tracer, max_columns, row, n_row, 1);
  return TRUE;
}

static gboolean try_seed(CtagGroups *groups, const CtagSettings *settings, CtagTracer *tracer,
                         const CtagSeed *seed, gdouble least_depth)
{
  if (ctag_taken_map_holds(&groups->taken, vec2(seed->x, seed->y)))
    return FALSE;

  CtagBar bars[CTAG_MAX_SEED_BARS];
  guint n = ctag_seed_bars(tracer, seed, bars);
  for (guint i = 0; i < MIN(n, BARS_PER_SEED); i++) {
    CtagTracedColumn trace = {.bar = bars[i]};
    if (ctag_taken_map_holds(&groups->taken, bars[i].centre))
      return FALSE;
    if (ctag_bar_depth(&bars[i]) < least_depth)
      continue;
    const CtagSuspect *tried = ctag_suspects_find(groups->suspects, &bars[i]);
    if (tried && tried->tries >= TRIES_PER_BAR)
      continue;
    if (!ctag_bar_follow(tracer, MAX(FIRST_STRIDE * bars[i].width, MIN_FIRST_STRIDE),
                         MAX_SEED_WIDTHS * bars[i].width, &trace.bar))
      continue;
    ctag_suspects_add(groups->suspects, &trace.bar, 0);
    ctag_trace_complete(tracer, &trace, NULL);
    if (trace.whole && grow_group(groups, tracer, settings->columns, &trace))
      return TRUE;
  }
  return FALSE;
}

/* Three columns or more, whose gaps are not all in one line as a barcode's would be. */
static gboolean is_likely_tag(const CtagGroups *groups, const CtagGroup *group)
{
  const CtagTracedColumn *traces = ctag_group_traces(groups, group);
  gdouble gaps[CTAG_MAX_COLUMNS], kink = 0;
  for (guint i = 0, n = 0; i < group->count; i++) {
    if (!traces[i].whole)
      continue;
    gaps[n++] = (traces[i].end[0][1] + traces[i].end[1][1]) / (2 * traces[i].bar.length);
    if (n >= 3)
      kink = MAX(kink, fabs(gaps[n - 1] - 2 * gaps[n - 2] + gaps[n - 3]));
  }
  return kink > MIN_GAP_KINK;
}

void ctag_groups_grow(CtagGroups *groups, const CtagSettings *settings, CtagLuma *luma,
                      const GArray *seeds, CtagEffort *effort)
{
  CtagTracer tracer = {.luma = luma,
                       .handedness = ctag_settings_reverse_columns(settings) ? -1 : 1};
  for (; effort->next_seed < seeds->len; effort->next_seed++) {
    const CtagSeed *seed = &g_array_index(seeds, CtagSeed, effort->next_seed);
    if (effort->wasted >=
        effort->allowed * (effort->thrifty ? square(seed->priority / USUAL_PRIORITY) : 1))
      break;
    guint8 *endless_of_kind = &effort->endless[ctag_seed_kind(seed)];
    if (*endless_of_kind >= MAX_ENDLESS_BARS)
      continue;
    tracer.endless = tracer.work = 0;
    gboolean grown =
        try_seed(groups, settings, &tracer, seed, CTAG_LEAST_DEPTH_SHARE * effort->tag_depth);
    *endless_of_kind += tracer.endless;
    const CtagGroup *group =
        grown ? &g_array_index(groups->groups, CtagGroup, groups->groups->len - 1) : NULL;
    /* Likely tags are free, so that their number is not limited; doubtful ones cost what their
     * later check will. */
    if (group && is_likely_tag(groups, group)) {
      const CtagBar *bar = &ctag_widest_trace(ctag_group_traces(groups, group), group->count)->bar;
      effort->wasted -= TAG_BONUS_WORK;
      effort->tag_depth = ctag_fainter_depth(effort->tag_depth, ctag_bar_depth(bar));
    } else {
      effort->wasted += (gint)tracer.work + (grown ? CHECKING_WORK : 0);
    }
  }
}
