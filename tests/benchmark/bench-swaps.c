/* Counts wrong reports in videos whose tags are swapped, and fails on any. */
#include "benchmark/table.h"
#include "detect/swaps.h"

#define N_TAKES 5
#define N_VIDEOS 14
#define N_SEEDS 5

int main(int argc, char **argv)
{
  gint first_seed = 101;
  const GOptionEntry entries[] = {{.long_name = "seed",
                                   .arg = G_OPTION_ARG_INT,
                                   .arg_data = &first_seed,
                                   .description = "The first seed"},
                                  {0}};
  if (!options_parse(entries, &argc, &argv))
    return 2;
  guint wrong = 0;
  table_begin("Swapped tags", "| Scene | Reports | Found | Wrong |");
  for (const SwapKind *kind = swap_kinds; kind < swap_kinds + N_SWAP_KINDS; kind++) {
    g_auto(Tally) tally = {0};
    for (guint32 i = 0; i < N_SEEDS; i++)
      swaps_run(&tally, kind, first_seed + i, N_TAKES, N_VIDEOS);
    g_print("| `%s` | %u |", kind->name, tally.found + tally.wrong);
    table_number(percent(tally.found, tally.frames), 1, "%");
    g_print(" %u |\n", tally.wrong);
    wrong += tally.wrong;
  }
  return wrong > 0;
}
