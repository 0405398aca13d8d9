/* A dictionary in the making. Runs of `field` columns are the edges of a graph whose vertices are
 * runs one column shorter, and a tag is a closed trail. Taking a run also takes it upside down. */
#pragma once

#include "generate/generator.h"
#include "tag/digit.h"
#include "tag/dimensions.h"

/* Room for a tag's digits and the wrap of its longest window. */
#define CTAG_WORD_SIZE (CTAG_MAX_COLUMNS + CTAG_MAX_FIELD + 2)

typedef struct {
  guint columns, field, count;
  guint32 n_vertices;
  guint32 *taken; /* by vertex: a bit for each next digit whose run is used or unusable */
  guint32
      *owner; /* by run: its offset in `words` plus 1, or 0. NULL for fields too long to fill. */
  /* Each tag both ways up, each repeated so that it can be read whole from any column. */
  guint8 *words;
  guint stride;
  guint64 random;
} CtagRunGraph;

/* A way through some tag that leaves a trail at its start and meets it again. */
typedef struct {
  guint tag;
  guint length;                /* in runs, the same along both */
  guint8 word[CTAG_WORD_SIZE]; /* the tag, from the vertex where they part */
} CtagDetour;

void ctag_run_graph_init(CtagRunGraph *graph, guint columns, guint field, guint capacity,
                         guint64 seed);
void ctag_run_graph_clear(CtagRunGraph *graph);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CtagRunGraph, ctag_run_graph_clear)

/* SplitMix64. GRand's sequence depends on an environment variable. */
static inline guint32 ctag_run_graph_random(CtagRunGraph *graph, guint32 n)
{
  guint64 z = graph->random += 0x9e3779b97f4a7c15u;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
  z = (z ^ z >> 27) * 0x94d049bb133111ebu;
  return ((z ^ z >> 31) >> 32) * n >> 32;
}

/* How much worse a move may make things under Metropolis's rule: an exponential variate, with the
 * chance halving at each multiple of the temperature. */
guint64 ctag_run_graph_random_allowance(CtagRunGraph *graph, guint64 temperature);

/* Whether so many tags use nearly all runs. */
gboolean ctag_run_graph_is_full_at(const CtagRunGraph *graph, guint count);

/* One of the digits in a mask that is not empty. */
guint ctag_run_graph_random_digit(CtagRunGraph *graph, guint32 digits);

static inline guint64 ctag_word_key(const guint8 *word, guint length)
{
  guint64 key = 0;
  for (guint i = 0; i < length; i++)
    key = key << CTAG_DIGIT_BITS | word[i];
  return key;
}

static inline const guint8 *ctag_run_graph_word(const CtagRunGraph *graph, guint tag, guint column)
{
  return graph->words + 2 * (gsize)tag * graph->stride + column;
}

/* Flips a run's bit, both ways up, in an array like `taken`. */
static inline void ctag_run_graph_toggle(const CtagRunGraph *graph, guint32 *masks, guint32 run)
{
  guint32 turned = ctag_run_turned(run, graph->field);
  masks[run / CTAG_N_DIGITS] ^= 1u << run % CTAG_N_DIGITS;
  masks[turned / CTAG_N_DIGITS] ^= 1u << turned % CTAG_N_DIGITS;
}

static inline gboolean ctag_run_is_marked(const guint32 *masks, guint32 run)
{
  return masks[run / CTAG_N_DIGITS] >> run % CTAG_N_DIGITS & 1;
}

/* Repeats a word's first digits after its last. */
void ctag_run_graph_wrap(const CtagRunGraph *graph, guint8 word[CTAG_WORD_SIZE]);

/* Makes a wrapped word a tag, if all its runs are free and distinct. */
gboolean ctag_run_graph_claim(CtagRunGraph *graph, guint tag, const guint8 *word);
void ctag_run_graph_release(CtagRunGraph *graph, guint tag);

/* Gives a tag another word, or leaves it as it was. */
gboolean ctag_run_graph_replace(CtagRunGraph *graph, guint tag, const guint8 *word);

/* Looks for a detour from a trail of `columns` runs, given as its digits, in any tag but `own`. */
gboolean ctag_run_graph_find_detour(CtagRunGraph *graph, const guint8 *trail, guint own,
                                    CtagDetour *detour);

/* The wrapped word that follows `head` for `length` runs and `tail` from there. */
void ctag_run_graph_splice(const CtagRunGraph *graph, const guint8 *head, const guint8 *tail,
                           guint length, guint8 word[CTAG_WORD_SIZE]);

/* The generator's two stages. The first stops at `wanted` tags, or when it finds no more. */
void ctag_run_graph_fill(CtagRunGraph *graph, guint wanted, const CtagGeneratorOptions *options);
void ctag_run_graph_spread(CtagRunGraph *graph, const CtagGeneratorOptions *options);
