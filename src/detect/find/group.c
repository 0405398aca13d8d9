#include "detect/find/group.h"

#include "tag/pattern.h"

#define SEED_SAMPLES 32
/* In pixels of the seed's level: the profile then spans three of its widest bars. */
#define SEED_SPACING 0.75
#define NEIGHBOUR_SAMPLES 48
#define MAX_VALLEYS 10
/* Ink is at most this share of the paper's level; glare and gamma both raise it. */
#define MAX_INK_SHARE 0.75
/* A long quadrilateral is at most 12 widths, or twice that when it is turned away. */
#define MAX_SEED_WIDTHS 26
/* The print has 0.5. Strips fanned out on a cone reach 1.3 at mid height; a missed column gives 2.
 */
#define MAX_SPACE_WIDTHS 1.55
/* Next to the outline a column is this much thinner than the one before. */
#define MIN_WIDTH_RATIO 0.22
#define MAX_WIDTH_RATIO 2.6
#define MIN_BAR_WIDTH 1.2
#define TINY_BAR_WIDTH 2.3
/* Neighbours fan out by up to 20 degrees. */
#define MIN_ALIGNMENT 0.94
/* The share of the height over which a neighbour must be followed; short quadrilaterals fail. */
#define MIN_NEIGHBOUR_LENGTH 0.24
#define MAX_BARE_IN_A_ROW 2
/* A second difference of gap heights that a straight band does not give, in heights. */
#define MIN_GAP_KINK 0.04
/* After this many, traces of that scale and direction are known to be a fence or a blind. */
#define MAX_ENDLESS_BARS 8
/* In profiles: what the seeds round a tag's outline waste, and what fitting a doubtful group costs.
 */
#define TAG_BONUS_WORK 100
#define CHECKING_WORK 120

void ctag_groups_init(CtagGroups *groups)
{
  groups->groups = g_array_new(FALSE, FALSE, sizeof(CtagGroup));
  groups->traces = g_array_new(FALSE, FALSE, sizeof(CtagTracedColumn));
  ctag_taken_map_init(&groups->taken);
}

void ctag_groups_clear(CtagGroups *groups)
{
  g_array_unref(groups->groups);
  g_array_unref(groups->traces);
  ctag_taken_map_clear(&groups->taken);
}

void ctag_groups_empty(CtagGroups *groups)
{
  g_array_set_size(groups->groups, 0);
  g_array_set_size(groups->traces, 0);
  ctag_taken_map_empty(&groups->taken);
  groups->saw_tiny_bars = FALSE;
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

static CtagBar bar_from_valley(const CtagValley *valley, Vec2 middle, Vec2 step, gint n, Vec2 down)
{
  return (CtagBar){vec2_step(middle, step, (valley->start + valley->end - (n - 1)) / 2),
                   down,
                   (valley->end - valley->start) * vec2_length(step),
                   0,
                   valley->dark,
                   valley->light,
                   0};
}

/* `handedness` is -1 in mirrored video, where the next column lies to the left. */
static void complete_trace(CtagTracer *tracer, gdouble handedness, CtagTracedColumn *trace)
{
  gdouble ends[CTAG_N_ENDS];
  trace->right = vec2_scale(vec2_perp(trace->bar.down), handedness);
  trace->whole = FALSE;
  if (ctag_trace_find_ends(tracer, trace, ends))
    ctag_trace_measure(tracer, trace, ends);
}

static gboolean is_like(const CtagTracedColumn *trace, const CtagTracedColumn *reference)
{
  gdouble height = reference->bar.length, ratio = trace->bar.length / height;
  gdouble shift = vec2_dot(vec2_sub(trace->bar.centre, reference->bar.centre), reference->bar.down);
  return ratio > 0.75 && ratio < 1.33 &&
         fabs(shift) < 0.15 * height + 1.3 * MAX(trace->bar.width, reference->bar.width);
}

/* Whether a valley is only a thin or pale line before the next, which is then still close enough
 * to be the neighbour of a bar `width` samples wide. */
static gboolean is_rim(const CtagValley *valley, const CtagValley *next, gdouble width)
{
  gdouble own_area = (valley->end - valley->start) * (valley->light - valley->dark),
          next_area = (next->end - next->start) * (next->light - next->dark);
  return own_area < 0.4 * next_area && next->start - width / 2 < MAX_SPACE_WIDTHS * width;
}

/* The first bar beside `last`, at `along` px down from its centre. `way` is 1 for right. */
static gboolean find_bar_beside(CtagTracer *tracer, const CtagTracedColumn *last, gdouble way,
                                gdouble along, CtagBar *bar)
{
  gdouble width = last->bar.width, spacing = MAX(width / 11, 0.35);
  Vec2 step = vec2_scale(last->right, way * spacing);
  Vec2 start = last->whole ? ctag_trace_point(last, 0, along)
                           : vec2_step(last->bar.centre, last->bar.down, along);
  Vec2 middle = vec2_step(start, step, (NEIGHBOUR_SAMPLES - 1) / 2.0);
  gfloat profile[NEIGHBOUR_SAMPLES];
  CtagValley valleys[4];
  ctag_luma_sample(tracer->luma, middle, step, NEIGHBOUR_SAMPLES,
                   vec2_scale(last->bar.down, MAX(0.15 * width, 1)), 3, profile);
  tracer->work += 2;
  /* Whatever lies further out must not set the scale of this valley. */
  gfloat ceiling = last->bar.dark + 1.5 * (last->bar.light - last->bar.dark);
  for (gint i = 0; i < NEIGHBOUR_SAMPLES; i++)
    profile[i] = MIN(profile[i], ceiling);
  /* Shadows and the rims of separate strips make shallow valleys. */
  guint n = ctag_find_valleys(profile, NEIGHBOUR_SAMPLES, valleys, G_N_ELEMENTS(valleys)),
        first = 0;
  gdouble lightest_ink = (last->bar.dark + last->bar.light) / 2;
  while (first < n &&
         (valleys[first].dark > lightest_ink ||
          (first + 1 < n && is_rim(&valleys[first], &valleys[first + 1], width / spacing))))
    first++;
  if (first == n)
    return FALSE;
  CtagValley valley = valleys[first];
  *bar = bar_from_valley(&valley, middle, step, NEIGHBOUR_SAMPLES, last->bar.down);
  gdouble space = valley.start * spacing - width / 2;
  return space > -0.15 * width && space < MAX_SPACE_WIDTHS * MAX(width, bar->width) &&
         bar->width > MAX(MIN_WIDTH_RATIO * width, MIN_BAR_WIDTH) &&
         bar->width < MAX_WIDTH_RATIO * width;
}

/* `reference` is the nearest whole column. */
static gboolean find_neighbour(CtagTracer *tracer, gdouble handedness, const CtagTracedColumn *last,
                               const CtagTracedColumn *reference, gdouble way,
                               CtagTracedColumn *next)
{
  /* Every long quadrilateral covers the middle, unless the view shifts it or a finger hides it. */
  static const gdouble stations[] = {0, -0.27, 0.27};
  gdouble height = reference->bar.length, nearest = INFINITY, longest = 0;
  gboolean found = FALSE;
  gdouble level = vec2_dot(vec2_sub(reference->bar.centre, last->bar.centre), last->bar.down);
  for (guint i = 0; i < G_N_ELEMENTS(stations); i++) {
    CtagTracedColumn trace = {0};
    if (!find_bar_beside(tracer, last, way, level + stations[i] * height, &trace.bar) ||
        !ctag_bar_follow(tracer, height / 16, height, &trace.bar) ||
        trace.bar.length < MIN_NEIGHBOUR_LENGTH * height ||
        vec2_dot(trace.bar.down, last->bar.down) < MIN_ALIGNMENT)
      continue;
    gdouble distance = way * vec2_dot(vec2_sub(trace.bar.centre, last->bar.centre), last->right);
    gboolean is_same = fabs(distance - nearest) < 0.5 * last->bar.width;
    if (distance < 0.5 * last->bar.width || (distance > nearest && !is_same) ||
        (is_same && trace.bar.length < longest))
      continue;
    CtagBar bare = trace.bar;
    complete_trace(tracer, handedness, &trace);
    if (!trace.whole || !is_like(&trace, reference))
      trace = (CtagTracedColumn){.bar = bare, .right = trace.right};
    *next = trace;
    found = TRUE;
    nearest = distance;
    longest = trace.bar.length;
    if (trace.whole)
      break;
  }
  return found;
}

/* Appends the traces beside `first`, nearest first, and returns their number. */
static guint grow_one_way(CtagTracer *tracer, gdouble handedness, const CtagTracedColumn *first,
                          gdouble way, guint room, CtagTracedColumn *found)
{
  const CtagTracedColumn *last = first, *reference = first;
  guint count = 0;
  while (count < room && find_neighbour(tracer, handedness, last, reference, way, &found[count])) {
    last = &found[count++];
    reference = last->whole ? last : reference;
    if (count >= MAX_BARE_IN_A_ROW && !last->whole && !last[-1].whole)
      break;
  }
  return count;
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
    CtagTaken area = {bar->centre, bar->down, 0.8 * bar->width, 0.55 * bar->length};
    ctag_taken_map_add(&groups->taken, &area);
  }
}

static gboolean grow_group(CtagGroups *groups, CtagTracer *tracer, gdouble handedness,
                           guint max_columns, const CtagTracedColumn *first)
{
  CtagTracedColumn beside[CTAG_MAX_COLUMNS];
  guint n_left = grow_one_way(tracer, handedness, first, -1, max_columns - 1, beside);
  guint n_right =
      grow_one_way(tracer, handedness, first, 1, max_columns - 1 - n_left, beside + n_left);
  if (n_left + n_right == 0)
    return FALSE;
  CtagGroup group = {
      .first = groups->traces->len, .low = first->bar.centre, .high = first->bar.centre};
  for (guint i = n_left; i-- > 0;)
    add_trace(groups, &group, &beside[i]);
  add_trace(groups, &group, first);
  for (guint i = 0; i < n_right; i++)
    add_trace(groups, &group, &beside[n_left + i]);
  g_array_append_val(groups->groups, group);
  return TRUE;
}

static gboolean look_like_neighbours(const CtagValley *left, const CtagValley *right)
{
  gfloat a = left->end - left->start, b = right->end - right->start,
         space = right->start - left->end;
  gfloat contrast = MAX(left->light - left->dark, right->light - right->dark);
  return MAX(a, b) < MAX_WIDTH_RATIO * MIN(a, b) && space < 1.2F * MAX(a, b) &&
         fabsf(left->dark - right->dark) < 0.8F * contrast;
}

/* The bars at a seed that have a neighbour, widest first. */
static guint find_seed_bars(CtagTracer *tracer, const CtagSeed *seed, CtagBar bars[MAX_VALLEYS])
{
  Vec2 middle = vec2(seed->x, seed->y), across = ctag_seed_across(seed), down = vec2_perp(across);
  gdouble scale = 1 << seed->level;
  Vec2 step = vec2_scale(across, SEED_SPACING * scale);
  gfloat profile[SEED_SAMPLES];
  CtagValley valleys[MAX_VALLEYS];
  ctag_luma_sample(tracer->luma, middle, step, SEED_SAMPLES, vec2_scale(down, scale), 3, profile);
  tracer->work += 2;
  guint n = ctag_find_valleys(profile, SEED_SAMPLES, valleys, MAX_VALLEYS), count = 0;
  for (guint i = 0; i < n; i++) {
    CtagBar bar = bar_from_valley(&valleys[i], middle, step, SEED_SAMPLES, down);
    gboolean has_neighbour = (i > 0 && look_like_neighbours(&valleys[i - 1], &valleys[i])) ||
                             (i + 1 < n && look_like_neighbours(&valleys[i], &valleys[i + 1]));
    if (!has_neighbour || bar.dark > MAX_INK_SHARE * bar.light ||
        bar.width < (seed->level ? 1.6 * scale : MIN_BAR_WIDTH))
      continue;
    guint at = count++;
    for (; at > 0 && bars[at - 1].width < bar.width; at--)
      bars[at] = bars[at - 1];
    bars[at] = bar;
  }
  return count;
}

/* Inked and shaped like a long quadrilateral, but too thin to read. */
static gboolean is_tiny(const CtagBar *bar)
{
  return bar->width < TINY_BAR_WIDTH && bar->length > 4.5 * bar->width &&
         bar->length < 12 * bar->width && bar->dark < 0.62 * bar->light;
}

static gboolean try_seed(CtagGroups *groups, const CtagSettings *settings, CtagTracer *tracer,
                         const CtagSeed *seed)
{
  if (ctag_taken_map_holds(&groups->taken, vec2(seed->x, seed->y)))
    return FALSE;
  gdouble handedness = settings->mirrored ? -1 : 1;
  CtagBar bars[MAX_VALLEYS];
  guint n = find_seed_bars(tracer, seed, bars);
  for (guint i = 0; i < MIN(n, 2); i++) {
    CtagTracedColumn trace = {.bar = bars[i]};
    if (ctag_taken_map_holds(&groups->taken, bars[i].centre))
      return FALSE;
    if (!ctag_bar_follow(tracer, MAX(0.6 * bars[i].width, 2), MAX_SEED_WIDTHS * bars[i].width,
                         &trace.bar))
      continue;
    groups->saw_tiny_bars |= n >= 2 && is_tiny(&trace.bar);
    complete_trace(tracer, handedness, &trace);
    if (trace.whole && grow_group(groups, tracer, handedness, settings->columns, &trace))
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
                      const GArray *seeds, guint allowed_work)
{
  CtagTracer tracer = {.luma = luma};
  guint endless[CTAG_N_SEED_KINDS] = {0};
  for (guint i = 0; i < seeds->len && tracer.work < allowed_work; i++) {
    const CtagSeed *seed = &g_array_index(seeds, CtagSeed, i);
    guint before = tracer.work, *endless_of_kind = &endless[ctag_seed_kind(seed)];
    if (*endless_of_kind >= MAX_ENDLESS_BARS)
      continue;
    tracer.endless = 0;
    gboolean grown = try_seed(groups, settings, &tracer, seed);
    *endless_of_kind += tracer.endless;
    if (!grown)
      continue;
    /* Likely tags are free, so that their number is not limited; doubtful ones cost what their
     * later check will. */
    const CtagGroup *group = &g_array_index(groups->groups, CtagGroup, groups->groups->len - 1);
    if (is_likely_tag(groups, group))
      allowed_work += tracer.work - before + TAG_BONUS_WORK;
    else
      tracer.work += CHECKING_WORK;
  }
}
