/* Finds tags: first by the paper's heuristic search, then by repairing the runs that it leaves.
 *
 * The paper's heuristic uses up all vertices evenly. In a large graph that strands 4% of the runs,
 * one to a vertex, where they seldom close into tags. So to fill a large graph the digits get ranks
 * and the highest go first. The leftovers then share a few digits, and meet often. */
#include "generate/run-graph.h"

/* Steps of one search for a tag. At a field of 4 a trail closes once in about 30,000. */
#define SEARCH_STEPS 100000
/* Steps of all searches and repairs, at an effort of 1. */
#define TOTAL_STEPS 80000000
/* The same without a new tag, for each vertex: a small graph is soon exhausted. */
#define FRUITLESS_STEPS_PER_VERTEX 20000
/* Looking for a detour costs as much as this many steps of a search. */
#define DETOUR_STEPS 20
/* The vertices of leftover runs that one repair tries, in tag lengths. */
#define WALK_LENGTH 3
/* Keeping runs apart is given up after this many starts in a row lead nowhere, or after so
 * many steps, which leaves the rest for finding the tags at all. */
#define APART_STEPS (TOTAL_STEPS / 4)
#define APART_FAILURES 50
/* Ranks are used from this field up, when nearly all runs are wanted. */
#define RANKED_FIELD 4
#define N_RANKS (CTAG_N_DIGITS / 2)
/* The usual rise in the leftovers' total rank that a repair may bring. Less freezes them, and more
 * lets them scatter again. */
#define RANK_TEMPERATURE 4
/* Odd, so that it steps through every run once. */
#define SCATTER 0x9e3779b1u

typedef struct {
  CtagRunGraph *graph;
  guint wanted;
  guint32
      *crowded; /* like graph->taken: runs one slip away from a used one, or NULL to allow them */
  gboolean ranked;
  guint8 rank[CTAG_N_DIGITS]; /* all zero unless ranked */
  guint8 word[CTAG_WORD_SIZE];
  guint64 steps, search_end, budget;
  const CtagGeneratorOptions *options;
} Filler;

static guint32 open_digits(const Filler *filler, guint32 vertex)
{
  return ~(filler->graph->taken[vertex] | (filler->crowded ? filler->crowded[vertex] : 0));
}

static guint32 vertex_after(const CtagRunGraph *graph, guint32 vertex, guint digit)
{
  return (vertex * CTAG_N_DIGITS + digit) & (graph->n_vertices - 1);
}

/* The next column that leaves the most ways to go on, as in the paper, or has the highest rank. */
static guint most_promising(Filler *filler, guint32 vertex, guint32 digits)
{
  if ((digits & (digits - 1)) == 0)
    return __builtin_ctz(digits);
  guint32 best = 0;
  for (gint most = 0; digits; digits &= digits - 1) {
    guint digit = __builtin_ctz(digits);
    gint score =
        filler->ranked
            ? filler->rank[digit]
            : __builtin_popcount(open_digits(filler, vertex_after(filler->graph, vertex, digit)));
    if (score > most)
      best = 0;
    if (score >= most) {
      most = score;
      best |= 1u << digit;
    }
  }
  return ctag_run_graph_random_digit(filler->graph, best);
}

/* Takes the runs across the seam and makes the word a tag, or changes nothing. */
static gboolean close_word(Filler *filler, guint32 vertex)
{
  CtagRunGraph *graph = filler->graph;
  for (guint i = 0; i + 1 < graph->field; i++) {
    if (!(open_digits(filler, vertex) >> filler->word[i] & 1))
      return FALSE;
    vertex = vertex_after(graph, vertex, filler->word[i]);
  }
  guint n_held = graph->columns - graph->field + 1;
  ctag_run_graph_wrap(graph, filler->word);
  for (guint i = 0; i < n_held; i++)
    ctag_run_graph_toggle(graph, graph->taken, ctag_word_key(filler->word + i, graph->field));
  if (ctag_run_graph_claim(graph, graph->count, filler->word))
    return TRUE;
  for (guint i = 0; i < n_held; i++)
    ctag_run_graph_toggle(graph, graph->taken, ctag_word_key(filler->word + i, graph->field));
  return FALSE;
}

/* Depth first. The word has `length` digits and ends in `run`, which is held during the call. */
static gboolean extend_word(Filler *filler, guint length, guint32 run)
{
  CtagRunGraph *graph = filler->graph;
  guint32 vertex = run & (graph->n_vertices - 1);
  filler->steps++;
  ctag_run_graph_toggle(graph, graph->taken, run);
  if (length == graph->columns && close_word(filler, vertex))
    return TRUE;
  guint32 digits = length < graph->columns ? open_digits(filler, vertex) : 0;
  while (digits && filler->steps < filler->search_end) {
    guint digit = most_promising(filler, vertex, digits);
    digits ^= 1u << digit;
    filler->word[length] = digit;
    if (extend_word(filler, length + 1, vertex * CTAG_N_DIGITS + digit))
      return TRUE;
  }
  ctag_run_graph_toggle(graph, graph->taken, run);
  return FALSE;
}

static void write_digits(guint32 key, guint length, guint8 *word)
{
  for (guint i = length; i-- > 0; key /= CTAG_N_DIGITS)
    word[i] = key % CTAG_N_DIGITS;
}

static gboolean is_open(const Filler *filler, guint32 run)
{
  return open_digits(filler, run / CTAG_N_DIGITS) >> run % CTAG_N_DIGITS & 1;
}

static gboolean add_tag_through(Filler *filler, guint32 run)
{
  CtagRunGraph *graph = filler->graph;
  if (graph->count == filler->wanted || !is_open(filler, run))
    return FALSE;
  write_digits(run, graph->field, filler->word);
  filler->search_end = filler->steps + SEARCH_STEPS;
  if (!extend_word(filler, graph->field, run))
    return FALSE;
  graph->count++;
  if (filler->options->progress)
    filler->options->progress("Finding tags", (gdouble)graph->count / filler->wanted,
                              filler->options->user_data);
  return TRUE;
}

/* One slip moves an edge by a level, or both edges by a level in opposite directions. */
static gboolean is_one_slip(guint a, guint b)
{
  gint left = (gint)(a >> 2 & 3) - (gint)(b >> 2 & 3), right = (gint)(a & 3) - (gint)(b & 3);
  return a >> 4 == b >> 4 && left * left + left * right + right * right == 1;
}

static void mark_crowded(Filler *filler)
{
  const CtagRunGraph *graph = filler->graph;
  for (guint column = 0; column < graph->columns; column++) {
    const guint8 *digits = filler->word + column;
    guint32 run = ctag_word_key(digits, graph->field);
    for (guint i = 0; i < graph->field; i++)
      for (guint other = 0; other < CTAG_N_DIGITS; other++) {
        guint32 near = run ^ (digits[i] ^ other) << CTAG_DIGIT_BITS * (graph->field - 1 - i);
        if (is_one_slip(digits[i], other) && !ctag_run_is_marked(filler->crowded, near))
          ctag_run_graph_toggle(graph, filler->crowded, near);
      }
  }
}

static gboolean is_finished(const Filler *filler)
{
  return filler->graph->count == filler->wanted || filler->steps >= filler->budget;
}

static guint highest_rank(const Filler *filler, guint32 run)
{
  guint highest = 0;
  for (guint i = 0; i < filler->graph->field; i++, run /= CTAG_N_DIGITS)
    highest = MAX(highest, filler->rank[run % CTAG_N_DIGITS]);
  return highest;
}

/* Starts a search from every free run of a rank, in a scattered order. */
static void search_all(Filler *filler, guint rank)
{
  guint32 n_runs = filler->graph->n_vertices * CTAG_N_DIGITS;
  guint32 start = ctag_run_graph_random(filler->graph, n_runs);
  for (guint32 i = 0, failures = 0; i < n_runs && !is_finished(filler); i++) {
    guint32 scattered = (start + i) * SCATTER % n_runs,
            run = scattered ^ scattered >> CTAG_DIGIT_BITS;
    if (!is_open(filler, run) || highest_rank(filler, run) != rank)
      continue;
    failures = add_tag_through(filler, run) ? 0 : failures + 1;
    if (filler->crowded && failures == 0)
      mark_crowded(filler);
    if (filler->crowded && (failures == APART_FAILURES ||
                            filler->steps > (guint64)APART_STEPS * filler->options->effort))
      return;
  }
}

/* A random walk along free runs. Every vertex that one enters has another that leaves. */
static void walk_leftovers(Filler *filler, guint8 *walk, guint length)
{
  CtagRunGraph *graph = filler->graph;
  guint32 vertex = ctag_run_graph_random(graph, graph->n_vertices);
  while (!open_digits(filler, vertex))
    vertex = (vertex + 1) % graph->n_vertices;
  write_digits(vertex, graph->field - 1, walk);
  for (guint i = graph->field - 1; i < length; i++) {
    walk[i] = ctag_run_graph_random_digit(graph, open_digits(filler, vertex));
    vertex = vertex_after(graph, vertex, walk[i]);
  }
}

static gboolean keeps_ranks_low(Filler *filler, const guint8 *leftover, const CtagDetour *detour)
{
  gint rise = 0;
  for (guint i = 0; i < detour->length; i++)
    rise += filler->rank[detour->word[i]] - filler->rank[leftover[i]];
  return rise <= (gint)ctag_run_graph_random_allowance(filler->graph, RANK_TEMPERATURE);
}

/* Sends a tag along free runs instead of a stretch of its own. As many runs are left over as
 * before, but they are others, and these may close into a tag. */
static void repair(Filler *filler)
{
  CtagRunGraph *graph = filler->graph;
  guint8 walk[(WALK_LENGTH + 1) * CTAG_WORD_SIZE] = {0}, word[CTAG_WORD_SIZE];
  guint n_starts = WALK_LENGTH * graph->columns;
  walk_leftovers(filler, walk, n_starts + graph->columns + graph->field);
  for (guint start = 0; start < n_starts; start++) {
    CtagDetour detour;
    filler->steps += DETOUR_STEPS;
    if (!ctag_run_graph_find_detour(graph, walk + start, G_MAXUINT, &detour) ||
        !keeps_ranks_low(filler, walk + start, &detour))
      continue;
    ctag_run_graph_splice(graph, walk + start, detour.word, detour.length, word);
    if (!ctag_run_graph_replace(graph, detour.tag, word))
      continue;
    for (guint i = 0; i < detour.length; i++)
      if (add_tag_through(filler, ctag_word_key(detour.word + i, graph->field)))
        return;
    start += detour.length;
  }
}

/* A random order, in which a digit and its turned form share a place. */
static void assign_ranks(Filler *filler)
{
  filler->ranked = TRUE;
  guint32 unranked = (1u << N_RANKS) - 1;
  for (guint rank = 0; rank < N_RANKS; rank++) {
    guint digit = ctag_run_graph_random_digit(filler->graph, unranked);
    unranked ^= 1u << digit;
    filler->rank[digit] = filler->rank[ctag_digit_turned(digit)] = rank;
  }
}

void ctag_run_graph_fill(CtagRunGraph *graph, guint wanted, const CtagGeneratorOptions *options)
{
  Filler filler = {.graph = graph,
                   .wanted = wanted,
                   .options = options,
                   .budget = (guint64)TOTAL_STEPS * options->effort};
  if (wanted <= ctag_generator_bound(graph->columns, graph->field) / 2) {
    filler.crowded = g_new0(guint32, graph->n_vertices);
    search_all(&filler, 0);
    g_clear_pointer(&filler.crowded, g_free);
  }
  if (graph->field >= RANKED_FIELD && ctag_run_graph_is_full_at(graph, wanted))
    assign_ranks(&filler);
  for (guint rank = filler.ranked ? N_RANKS : 1; rank-- > 0;)
    search_all(&filler, rank);

  guint64 patience = (guint64)FRUITLESS_STEPS_PER_VERTEX * graph->n_vertices * options->effort;
  for (guint64 last_gain = filler.steps;
       !is_finished(&filler) && filler.steps - last_gain < patience;) {
    guint before = graph->count;
    repair(&filler);
    if (graph->count > before)
      last_gain = filler.steps;
  }
}
