#include "generate/run-graph.h"

/* Longer fields have so many runs that the largest dictionary leaves most of them free. */
#define LONGEST_OWNED_FIELD 4
/* About what the paper's heuristic reaches on its own. */
#define FULL_PERCENT 95

static void ban(CtagRunGraph *graph, guint32 run)
{
  graph->taken[run / CTAG_N_DIGITS] |= 1u << run % CTAG_N_DIGITS;
}

/* A run that reads the same upside down cannot tell which way is up. At a field of 4 their absence
 * leaves 992 vertices with one way in too many, and as many with one way out too many. A tag leaves
 * a vertex as often as it enters, so some runs must stay unused, and the fewest that do are those
 * made of two such symmetric pairs. */
static void ban_unusable_runs(CtagRunGraph *graph)
{
  guint half = graph->field / 2, half_bits = CTAG_DIGIT_BITS * half;
  if (graph->field % 2)
    return;
  for (guint32 start = 0; start < 1u << half_bits; start++) {
    ban(graph, start << half_bits | ctag_run_turned(start, half));
    if (graph->field == 4) {
      guint a = start / CTAG_N_DIGITS, b = start % CTAG_N_DIGITS;
      ban(graph, ctag_word_key((guint8[]){a, ctag_digit_turned(a), b, ctag_digit_turned(b)}, 4));
    }
  }
}

void ctag_run_graph_init(CtagRunGraph *graph, guint columns, guint field, guint capacity,
                         guint64 seed)
{
  *graph = (CtagRunGraph){.columns = columns, .field = field, .random = seed};
  graph->n_vertices = 1u << CTAG_DIGIT_BITS * (field - 1);
  graph->stride = 2 * columns + field + 2;
  graph->taken = g_new0(guint32, graph->n_vertices);
  graph->words = g_malloc0_n(2 * (gsize)capacity, graph->stride);
  if (field <= LONGEST_OWNED_FIELD)
    graph->owner = g_new0(guint32, graph->n_vertices * CTAG_N_DIGITS);
  ban_unusable_runs(graph);
}

void ctag_run_graph_clear(CtagRunGraph *graph)
{
  g_free(graph->taken);
  g_free(graph->owner);
  g_free(graph->words);
}

guint64 ctag_run_graph_random_allowance(CtagRunGraph *graph, guint64 temperature)
{
  guint tosses_before_a_head = __builtin_clz(ctag_run_graph_random(graph, G_MAXUINT32) | 1);
  return temperature * (16 * tosses_before_a_head + ctag_run_graph_random(graph, 16)) / 16;
}

gboolean ctag_run_graph_is_full_at(const CtagRunGraph *graph, guint count)
{
  return 100 * (guint64)count >
         FULL_PERCENT * (guint64)ctag_generator_bound(graph->columns, graph->field);
}

guint ctag_run_graph_random_digit(CtagRunGraph *graph, guint32 digits)
{
  for (guint skip = ctag_run_graph_random(graph, __builtin_popcount(digits)); skip > 0; skip--)
    digits &= digits - 1;
  return __builtin_ctz(digits);
}

void ctag_run_graph_wrap(const CtagRunGraph *graph, guint8 word[CTAG_WORD_SIZE])
{
  for (guint i = 0; i < graph->field + 2; i++)
    word[graph->columns + i] = word[i];
}

static void toggle_runs(CtagRunGraph *graph, const guint8 *word, guint n_runs)
{
  for (guint i = 0; i < n_runs; i++)
    ctag_run_graph_toggle(graph, graph->taken, ctag_word_key(word + i, graph->field));
}

static void set_owners(CtagRunGraph *graph, guint tag, gboolean owned)
{
  for (guint way = 0; graph->owner && way < 2; way++)
    for (guint i = 0; i < graph->columns; i++) {
      guint32 offset = (2 * tag + way) * graph->stride + i;
      graph->owner[ctag_word_key(graph->words + offset, graph->field)] = owned ? offset + 1 : 0;
    }
}

gboolean ctag_run_graph_claim(CtagRunGraph *graph, guint tag, const guint8 *word)
{
  guint n = graph->columns;
  for (guint i = 0; i < n; i++) {
    if (ctag_run_is_marked(graph->taken, ctag_word_key(word + i, graph->field))) {
      toggle_runs(graph, word, i);
      return FALSE;
    }
    toggle_runs(graph, word + i, 1);
  }
  guint8 *upright = graph->words + 2 * (gsize)tag * graph->stride,
         *turned = upright + graph->stride;
  for (guint i = 0; i < graph->stride; i++) {
    upright[i] = i < n ? word[i] : upright[i - n];
    turned[i] = i < n ? ctag_digit_turned(word[n - 1 - i]) : turned[i - n];
  }
  set_owners(graph, tag, TRUE);
  return TRUE;
}

void ctag_run_graph_release(CtagRunGraph *graph, guint tag)
{
  toggle_runs(graph, ctag_run_graph_word(graph, tag, 0), graph->columns);
  set_owners(graph, tag, FALSE);
}

gboolean ctag_run_graph_replace(CtagRunGraph *graph, guint tag, const guint8 *word)
{
  ctag_run_graph_release(graph, tag);
  if (ctag_run_graph_claim(graph, tag, word))
    return TRUE;
  ctag_run_graph_claim(graph, tag, ctag_run_graph_word(graph, tag, 0));
  return FALSE;
}

/* The fewest runs after which two trails that part at their start share a vertex again, or 0.
 * Comparing each vertex from its last digit lets most of them be skipped. */
static guint meeting_length(const CtagRunGraph *graph, const guint8 *a, const guint8 *b)
{
  guint span = graph->field - 1;
  for (guint length = graph->field; length < graph->columns;) {
    guint unmatched = span;
    while (unmatched > 0 && a[length + unmatched - 1] == b[length + unmatched - 1])
      unmatched--;
    if (unmatched == 0)
      return length;
    length += unmatched;
  }
  return 0;
}

gboolean ctag_run_graph_find_detour(CtagRunGraph *graph, const guint8 *trail, guint own,
                                    CtagDetour *detour)
{
  if (!graph->owner)
    return FALSE;
  const guint32 *owners = graph->owner + ctag_word_key(trail, graph->field - 1) * CTAG_N_DIGITS;
  guint shuffle = ctag_run_graph_random(graph, CTAG_N_DIGITS);
  for (guint i = 0; i < CTAG_N_DIGITS; i++) {
    guint32 owner = owners[i ^ shuffle];
    if (!owner)
      continue;
    const guint8 *word = graph->words + owner - 1;
    detour->length = meeting_length(graph, trail, word);
    if (detour->length && (detour->tag = (owner - 1) / (2 * graph->stride)) != own) {
      memcpy(detour->word, word, graph->columns + graph->field + 2);
      return TRUE;
    }
  }
  return FALSE;
}

void ctag_run_graph_splice(const CtagRunGraph *graph, const guint8 *head, const guint8 *tail,
                           guint length, guint8 word[CTAG_WORD_SIZE])
{
  memcpy(word, head, length);
  memcpy(word + length, tail + length, graph->columns - length);
  ctag_run_graph_wrap(graph, word);
}
