/* 100,000 frames with 1,000 changes of state and 5,000 of properties must leave memory flat. */
#include <malloc.h>
#include <unistd.h>

#include "benchmark/table.h"
#include "gst/churn.h"
#include "gst/studio.h"

#define ROUNDS 1000
#define FRAMES_PER_ROUND 100
#define PROPERTIES_PER_ROUND 5
#define REPORTS 10
/* Kilobytes of heap that may be gained after the first report. A leak of one smallest allocation
 * in each frame would be 2,800. */
#define MAX_GROWTH 256
/* And by which its peak may rise in the second half of a run, with frames in flight. */
#define MAX_PEAK_GROWTH 1024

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
  g_print("| %d | %d | %ld | %ld | %u |\n", g_atomic_int_get(&churn->frames),
          g_atomic_int_get(&churn->frames_with_tags), usage.heap, usage.resident,
          usage.descriptors);
  return usage;
}

static void test_soak(void)
{
  g_autoptr(Churn) churn = churn_new();
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  Usage first = {0}, last = {0};
  table_begin("soak", "| Frames | With tags | Heap, kB | Resident, kB | Descriptors |");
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

static void count_frame(GstBuffer *buffer, gpointer frames)
{
  g_atomic_int_inc((gint *)frames);
}

/* One run, so that all that a fusion keeps counts. Cameras come and go, and settings change. */
static void test_fusion(void)
{
  gint frames = 0;
  g_autofree gchar *path = studio_write_rig(), *properties = g_strconcat("rig=", path, NULL);
  g_autoptr(GstElement) pipeline = studio_pipeline_new(properties, count_frame, &frames);
  for (guint camera = 0; camera < N_RIG_CAMERAS; camera++)
    studio_plug(pipeline, camera, (Playback){.film = camera, .loops = TRUE});
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  glong peaks[2] = {0};
  for (gint round = 1; round <= ROUNDS; round++) {
    while (g_atomic_int_get(&frames) < round * FRAMES_PER_ROUND)
      g_usleep(1000);
    if (round % (ROUNDS / REPORTS) == 0) {
      studio_unplug(pipeline, 2);
      studio_plug(pipeline, 2, (Playback){.film = FILM_THIRD, .loops = TRUE});
    }
    gst_child_proxy_set(GST_CHILD_PROXY(pipeline), "fuse::reference", round % 2 ? TAG_ID : -1,
                        "fuse::smoothing", round % 3 / 2.0, NULL);
    assert_not_posted(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_ERROR);
    peaks[round > ROUNDS / 2] = MAX(peaks[round > ROUNDS / 2], measure().heap);
  }
  gst_element_set_state(pipeline, GST_STATE_NULL);
  g_print("The heap's peaks in each half: %ld and %ld kB\n", peaks[0], peaks[1]);
  g_assert_cmpint(peaks[1] - peaks[0], <, MAX_PEAK_GROWTH);
  studio_clear();
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/soak", test_soak);
  g_test_add_func("/soak-fusion", test_fusion);
  return fixture_run();
}
