/* Puts seeds in the order in which they are tried. */
#include "detect/find/seeds.h"

/* Each better seed in the same cell costs this much priority, so that
 * one strong texture cannot use up the search. */
#define TURN_PENALTY 14
#define MAX_SEEDS_PER_CELL 12
/* The same for each doubling of the better seeds with the same scale and direction, so that a tag
 * stands out on a page of text. */
#define KIND_PENALTY 8

/* A stable counting sort by falling priority. */
static void sort_seeds(const GArray *from, GArray *to)
{
  guint starts[G_MAXUINT8 + 2] = {0};
  const CtagSeed *seeds = (const CtagSeed *)from->data;
  for (guint i = 0; i < from->len; i++)
    starts[G_MAXUINT8 - seeds[i].priority + 1]++;
  for (guint i = 1; i <= G_MAXUINT8; i++)
    starts[i] += starts[i - 1];
  g_array_set_size(to, from->len);
  for (guint i = 0; i < from->len; i++)
    g_array_index(to, CtagSeed, starts[G_MAXUINT8 - seeds[i].priority]++) = seeds[i];
}

void ctag_seeder_rank(CtagSeeder *seeder)
{
  sort_seeds(seeder->unsorted, seeder->seeds);
  guint kept = 0, kinds[CTAG_N_SEED_KINDS] = {0};
  for (guint i = 0; i < seeder->seeds->len; i++) {
    CtagSeed seed = g_array_index(seeder->seeds, CtagSeed, i);
    guint8 *turn = &g_array_index(seeder->cell_counts, guint8, seed.cell);
    if (*turn == MAX_SEEDS_PER_CELL)
      continue;

    gint penalty = TURN_PENALTY * (*turn)++ +
                   KIND_PENALTY * (gint)g_bit_storage(kinds[ctag_seed_kind(&seed)]++ / 2);
    seed.priority = MAX(seed.priority + G_MAXUINT8 - penalty, 0) / 2;
    g_array_index(seeder->unsorted, CtagSeed, kept++) = seed;
  }
  g_array_set_size(seeder->unsorted, kept);
  sort_seeds(seeder->unsorted, seeder->seeds);
}
