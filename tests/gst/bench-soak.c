/* 100,000 frames with 1,000 changes of state and 5,000 of properties must leave memory flat. */
#include <malloc.h>
#include <unistd.h>

#include "gst/churn.h"

#define ROUNDS 1000
#define FRAMES_PER_ROUND 100
#define PROPERTIES_PER_ROUND 5
#define REPORTS 10
/* Kilobytes of heap that may be gained after the first report. A leak of one smallest allocation
 * in each frame would be 2,800. */
#define MAX_GROWTH 256

typedef struct {
  glong heap, resident; /* kilobytes */
  guint descriptors;
} Usage;

static Usage measure(void)
{
  struct mallinfo2 heap = mallinfo2();
  Usage usage = {.heap = (glong)((heap.uordblks + heap.hblkhd) / 1024)};
  g_autofree gchar *statm = NULL;
  g_assert_true(g_file_get_contents("/proc/self/statm", &statm, NULL, NULL));
  usage.resident = strtol(strchr(statm, ' '), NULL, 10) * sysconf(_SC_PAGESIZE) / 1024;
  g_autoptr(GDir) descriptors = g_dir_open("/proc/self/fd", 0, NULL);
  while (g_dir_read_name(descriptors))
    usage.descriptors++;
  return usage;
}

/* Measured in READY, where frames in flight do not count, with the elements still alive. */
static Usage measure_at_rest(Churn *churn)
{
  gst_element_set_state(churn->pipeline, GST_STATE_READY);
  Usage usage = measure();
  gst_element_set_state(churn->pipeline, GST_STATE_PLAYING);
  g_print("%8d %10d %9ld %12ld %12u\n", g_atomic_int_get(&churn->frames),
          g_atomic_int_get(&churn->frames_with_tags), usage.heap, usage.resident,
          usage.descriptors);
  return usage;
}

static void test_soak(void)
{
  g_autoptr(Churn) churn = churn_new();
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  Usage first = {0}, last = {0};
  g_print("\n  frames  with tags   heap kB  resident kB  descriptors\n");
  for (guint round = 1; round <= ROUNDS; round++) {
    for (guint i = 0; i < PROPERTIES_PER_ROUND; i++) {
      churn_wait(churn, FRAMES_PER_ROUND / PROPERTIES_PER_ROUND);
      churn_change_property(churn, random);
    }
    churn_change_state(churn, random);
    if (round % (ROUNDS / REPORTS) == 0)
      last = measure_at_rest(churn);
    if (round == ROUNDS / REPORTS)
      first = last;
  }
  g_assert_cmpint(last.heap - first.heap, <, MAX_GROWTH);
  g_assert_cmpuint(last.descriptors, ==, first.descriptors);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/soak", test_soak);
  return fixture_run();
}
