#include "generate/generator.h"

#include "generate/run-graph.h"

/* Pairs of runs that no dictionary with a field of 4 can use; see ban_unusable_runs(). */
#define UNBALANCED_RUNS 496

guint ctag_generator_bound(guint columns, guint field)
{
  guint n_runs = 1u << CTAG_DIGIT_BITS * field;
  guint n_symmetric = field % 2 ? 0 : 1u << CTAG_DIGIT_BITS * field / 2;
  return ((n_runs - n_symmetric) / 2 - (field == 4 ? UNBALANCED_RUNS : 0)) / columns;
}

static gboolean check_options(const CtagGeneratorOptions *options, GError **error)
{
  guint columns = options->columns, field = options->field;
  if (!ctag_dictionary_check_dimensions(MAX(options->count, 1), columns, field, error))
    return FALSE;
  guint bound = ctag_generator_bound(columns, field);
  if (MAX(options->count, 1) <= bound)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
              "%uc%uf has room for at most %u tags; a longer field or fewer columns give more",
              columns, field, bound);
  return FALSE;
}

static CtagDictionary *to_dictionary(const CtagRunGraph *graph, GError **error)
{
  gsize n_codes = (gsize)graph->count * graph->columns;
  guint8 *codes = g_malloc(n_codes);
  for (gsize i = 0; i < n_codes; i++)
    codes[i] =
        ctag_digit_to_code(*ctag_run_graph_word(graph, i / graph->columns, i % graph->columns));
  CtagDictionary *dictionary =
      ctag_dictionary_new(codes, n_codes, graph->columns, graph->field, error);
  g_free(codes);
  return dictionary;
}

CtagDictionary *ctag_generate(const CtagGeneratorOptions *options, GError **error)
{
  g_return_val_if_fail(options->effort > 0, NULL);
  if (!check_options(options, error))
    return NULL;
  guint most = MIN(ctag_generator_bound(options->columns, options->field),
                   CTAG_MAX_CODES / options->columns);
  guint wanted = options->count ? options->count : most;
  g_auto(CtagRunGraph) graph;
  ctag_run_graph_init(&graph, options->columns, options->field, wanted, options->seed);
  ctag_run_graph_fill(&graph, wanted, options);
  if (graph.count < MAX(options->count, 1)) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT,
                "only %u of %u tags were found; ask for fewer, or try more effort or another seed",
                graph.count, wanted);
    return NULL;
  }
  ctag_run_graph_spread(&graph, options);
  return to_dictionary(&graph, error);
}
