/* Moves tags away from each other by simulated annealing, through valid dictionaries only. */
#include "generate/confusion.h"
#include "generate/run-graph.h"

/* Windows of the field's length and of one and two columns more. */
#define N_LENGTHS 3
/* Each further column multiplies a pair's weight by this. There are about as many times fewer
 * close pairs, so every length has a say. */
#define LENGTH_WEIGHT 16
/* Comparisons of two windows at an effort of 1. */
#define TOTAL_WORK 1500000000
/* With work for fewer sums of the whole risk than this, too little is left for moves. */
#define SUMS_TO_AFFORD 8
/* Proposing a move, and handling each window that it changes, cost as much as so many. */
#define MOVE_WORK 200
#define WINDOW_WORK 150
/* More than this many moves for each column, at an effort of 1, improve little. */
#define MOVES_PER_COLUMN 2000
/* The temperature is in 65536ths of the mean risk of a column, and falls by one part in COOLING at
 * each stage. The range covers the point at which dictionaries freeze. */
#define FIRST_TEMPERATURE 180000
#define N_STAGES 40
#define COOLING 26

typedef struct {
  CtagConfusion *confusion;
  guint64 before, after;
} Change;

typedef struct {
  CtagRunGraph *graph;
  CtagConfusion *confusion[N_LENGTHS]; /* NULL for a length that does not count */
  guint64 risk, work, moves;
  guint temperature;
  Change changes[2 * N_LENGTHS * CTAG_MAX_COLUMNS];
  guint n_changes;
} Annealer;

/* Lists the windows that differ. Two tags that trade a stretch also trade most of its windows. */
static void list_changes(Annealer *annealer, guint n_tags, const guint8 *const before[],
                         const guint8 *const after[])
{
  annealer->n_changes = 0;
  for (guint extra = 0; extra < N_LENGTHS; extra++) {
    guint length = annealer->graph->field + extra;
    for (guint column = 0; annealer->confusion[extra] && column < annealer->graph->columns;
         column++)
      for (guint i = 0; i < n_tags; i++) {
        Change change = {annealer->confusion[extra], ctag_word_key(before[i] + column, length),
                         ctag_word_key(after[i] + column, length)};
        if (change.after != change.before &&
            change.after != ctag_word_key(before[n_tags - 1 - i] + column, length))
          annealer->changes[annealer->n_changes++] = change;
      }
  }
}

static guint64 draw_allowance(Annealer *annealer)
{
  CtagRunGraph *graph = annealer->graph;
  guint64 mean_risk = annealer->risk / ((guint64)graph->count * graph->columns);
  return ctag_run_graph_random_allowance(graph, mean_risk * annealer->temperature >> 16);
}

/* Applies the listed changes if Metropolis's rule accepts them. */
static gboolean try_changes(Annealer *annealer)
{
  const Change *changes = annealer->changes;
  guint64 limit = annealer->risk + draw_allowance(annealer), risk = annealer->risk;
  guint n = annealer->n_changes, added = 0;
  annealer->work += WINDOW_WORK * n;
  for (guint i = 0; i < n; i++) {
    ctag_confusion_remove(changes[i].confusion, changes[i].before);
    risk -= ctag_confusion_risk(changes[i].confusion, changes[i].before, &annealer->work);
  }
  for (; added < n && risk <= limit; added++) {
    risk += ctag_confusion_risk(changes[added].confusion, changes[added].after, &annealer->work);
    ctag_confusion_add(changes[added].confusion, changes[added].after);
  }
  if (risk <= limit) {
    annealer->risk = risk;
    return TRUE;
  }
  while (added-- > 0)
    ctag_confusion_remove(changes[added].confusion, changes[added].after);
  for (guint i = 0; i < n; i++)
    ctag_confusion_add(changes[i].confusion, changes[i].before);
  return FALSE;
}

/* Gives one column another code, where that makes only free runs. */
static void try_recode(Annealer *annealer, guint tag, const guint8 *word)
{
  CtagRunGraph *graph = annealer->graph;
  guint32 digits = ~graph->taken[ctag_word_key(word, graph->field - 1)];
  if (!digits)
    return;
  guint8 recoded[CTAG_WORD_SIZE];
  memcpy(recoded, word, graph->columns);
  recoded[graph->field - 1] = ctag_run_graph_random_digit(graph, digits);
  ctag_run_graph_wrap(graph, recoded);
  for (guint i = 1; i < graph->field; i++)
    if (ctag_run_is_marked(graph->taken, ctag_word_key(recoded + i, graph->field)))
      return;
  if (!ctag_run_graph_replace(graph, tag, recoded))
    return;
  list_changes(annealer, 1, &word, (const guint8 *[]){recoded});
  if (!try_changes(annealer))
    ctag_run_graph_replace(graph, tag, word);
}

/* Where two tags part and meet again, they trade the stretch between. That needs no free run. */
static void try_trade(Annealer *annealer, guint tag, const guint8 *word)
{
  CtagRunGraph *graph = annealer->graph;
  CtagDetour other;
  if (!ctag_run_graph_find_detour(graph, word, tag, &other))
    return;
  guint8 first[CTAG_WORD_SIZE], second[CTAG_WORD_SIZE];
  ctag_run_graph_splice(graph, other.word, word, other.length, first);
  ctag_run_graph_splice(graph, word, other.word, other.length, second);
  list_changes(annealer, 2, (const guint8 *[]){word, other.word},
               (const guint8 *[]){first, second});
  if (!try_changes(annealer))
    return;
  ctag_run_graph_release(graph, tag);
  ctag_run_graph_release(graph, other.tag);
  ctag_run_graph_claim(graph, tag, first);
  ctag_run_graph_claim(graph, other.tag, second);
}

static void try_move(Annealer *annealer)
{
  CtagRunGraph *graph = annealer->graph;
  guint tag = ctag_run_graph_random(graph, graph->count);
  guint column = ctag_run_graph_random(graph, graph->columns);
  guint8 word[CTAG_WORD_SIZE];
  memcpy(word, ctag_run_graph_word(graph, tag, column), graph->columns);
  ctag_run_graph_wrap(graph, word);
  annealer->work += MOVE_WORK;
  (annealer->moves++ % 2 ? try_recode : try_trade)(annealer, tag, word);
}

static void add_foreign(CtagConfusion *confusion, guint length, const CtagDictionary *dictionary)
{
  for (guint id = 0; id < ctag_dictionary_get_count(dictionary); id++) {
    guint columns;
    const guint8 *codes = ctag_dictionary_get_codes(dictionary, id, &columns);
    for (guint column = 0; column < columns; column++) {
      guint8 digits[CTAG_MAX_WINDOW];
      for (guint i = 0; i < length; i++)
        digits[i] = ctag_digit_from_code(codes[(column + i) % columns]);
      ctag_confusion_add_foreign(confusion, ctag_word_key(digits, length));
    }
  }
}

static void add_windows(Annealer *annealer, guint extra, guint weight,
                        const CtagGeneratorOptions *options)
{
  const CtagRunGraph *graph = annealer->graph;
  guint length = graph->field + extra;
  CtagConfusion *confusion = annealer->confusion[extra] = ctag_confusion_new(length, weight);
  /* Nearly every run of another dictionary's own field is in use, so those cannot be avoided. */
  for (guint i = 0; i < options->n_avoid; i++)
    if (length > ctag_dictionary_get_field(options->avoid[i]))
      add_foreign(confusion, length, options->avoid[i]);
  for (guint tag = 0; tag < graph->count; tag++)
    for (guint column = 0; column < graph->columns; column++) {
      guint64 window = ctag_word_key(ctag_run_graph_word(graph, tag, column), length);
      annealer->risk += ctag_confusion_risk(confusion, window, &annealer->work);
      ctag_confusion_add(confusion, window);
    }
}

/* Merely adding up the risk compares each window with all that have the same halves. */
guint ctag_generator_effort_to_spread(guint count, guint columns, guint field)
{
  guint64 n_windows = (guint64)count * columns;
  return 1 + SUMS_TO_AFFORD * (n_windows * n_windows >> field) / TOTAL_WORK;
}

void ctag_run_graph_spread(CtagRunGraph *graph, const CtagGeneratorOptions *options)
{
  guint64 n_columns = (guint64)graph->count * graph->columns;
  guint64 budget = (guint64)TOTAL_WORK * options->effort;
  guint64 most_moves = MOVES_PER_COLUMN * n_columns * options->effort;
  if (options->effort < ctag_generator_effort_to_spread(graph->count, graph->columns, graph->field))
    return;

  Annealer annealer = {.graph = graph, .temperature = FIRST_TEMPERATURE};
  /* With nearly all runs in use, it hardly matters which. */
  gboolean full = ctag_run_graph_is_full_at(graph, graph->count);
  for (guint extra = 0, weight = 1; extra < N_LENGTHS; extra++, weight *= LENGTH_WEIGHT)
    if (extra > 0 || !full)
      add_windows(&annealer, extra, weight, options);

  for (guint stage = 1; stage <= N_STAGES; stage++) {
    while (annealer.risk > 0 && annealer.work < budget / N_STAGES * stage &&
           annealer.moves < most_moves / N_STAGES * stage)
      try_move(&annealer);
    annealer.temperature -= annealer.temperature / COOLING;
    if (options->progress)
      options->progress("Spreading them", (gdouble)stage / N_STAGES, options->user_data);
  }
  for (guint extra = 0; extra < N_LENGTHS; extra++)
    g_clear_pointer(&annealer.confusion[extra], ctag_confusion_free);
}
