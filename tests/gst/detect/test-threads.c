/* Properties are set from two threads while a third streams and a fourth changes state. */
#include "gst/churn.h"

#define STATE_CHANGES 30

typedef struct {
  Churn *churn;
  guint32 seed;
  gint stop;
} Meddler;

static gpointer meddle(gpointer data)
{
  Meddler *meddler = data;
  g_autoptr(GRand) random = g_rand_new_with_seed(meddler->seed);
  while (!g_atomic_int_get(&meddler->stop)) {
    churn_change_property(meddler->churn, random);
    g_usleep(200);
  }
  return NULL;
}

static void test_properties_from_any_thread(void)
{
  g_autoptr(Churn) churn = churn_new();
  Meddler meddlers[] = {{churn, 1}, {churn, 2}};
  GThread *threads[G_N_ELEMENTS(meddlers)];
  for (guint i = 0; i < G_N_ELEMENTS(meddlers); i++)
    threads[i] = g_thread_new("meddler", meddle, &meddlers[i]);
  g_autoptr(GRand) random = g_rand_new_with_seed(3);
  for (guint i = 0; i < STATE_CHANGES; i++) {
    churn_wait(churn, 10);
    churn_change_state(churn, random);
  }
  for (guint i = 0; i < G_N_ELEMENTS(meddlers); i++) {
    g_atomic_int_set(&meddlers[i].stop, TRUE);
    g_thread_join(threads[i]);
  }
  g_assert_cmpint(g_atomic_int_get(&churn->frames_with_tags), >, 0);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/threads/properties-from-any-thread", test_properties_from_any_thread);
  return fixture_run();
}
