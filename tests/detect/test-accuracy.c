/* A quick seeded slice of the accuracy and false-report benchmarks. */
#include "detect/cases.h"
#include "detect/clutter.h"

#define FRAMES 20
#define SEED 100

static void test_case(gconstpointer data)
{
  const Case *wanted = data;
  g_auto(Tally) tally = {0};
  tally_run(&tally, &wanted->conditions, SEED, FRAMES);
  g_test_message("%u of %u found, %.4f mm, %.4f degrees", tally.found, tally.frames,
                 tally_quantile(&tally, ERROR_MM, 0.5), tally_quantile(&tally, ERROR_DEGREES, 0.5));
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpfloat(tally.found, >=, wanted->recall * FRAMES - 1e-9);
  if (wanted->conditions.size == SIZE_UNKNOWN) {
    g_assert_cmpuint(tally.posed, ==, 0);
    g_assert_cmpfloat(tally_quantile(&tally, ERROR_CORNER, 0.5), <, 0.6);
    return;
  }
  g_assert_cmpuint(tally.posed + 1, >=, tally.found);
  g_assert_cmpfloat(tally_quantile(&tally, ERROR_MM, 0.5), <, wanted->mm);
  g_assert_cmpfloat(tally_quantile(&tally, ERROR_DEGREES, 0.5), <, wanted->degrees);
}

static void test_covariance_is_honest(void)
{
  const Conditions mixed = {.width = 640,
                            .height = 480,
                            .bar = {5, 20},
                            .pitch = {0, 60},
                            .exposure = {0.25, 1},
                            .smear = {0, 4},
                            .inexact = TRUE};
  g_auto(Tally) tally = {0};
  tally_run(&tally, &mixed, SEED, 400);
  g_test_message("%u of %u covered", tally.covered, tally.posed);
  g_assert_cmpuint(tally.posed, >=, 390);
  g_assert_cmpfloat(tally.covered, >=, 0.9 * tally.posed);
  g_assert_cmpfloat(tally.covered, <=, 0.99 * tally.posed);
  /* Every report was right, so together they should have expected less than one error. */
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpfloat(tally.confidence, >, tally.found - 1.0);
  g_assert_cmpfloat(tally.confidence, <, tally.found);
}

static void test_covariance_covers_a_curved_model(void)
{
  const Conditions askew = {.width = 640, .height = 480, .skew = 6, .size = SIZE_BY_MODEL};
  g_auto(Tally) tally = {0};
  tally_run(&tally, &askew, SEED, 60);
  g_assert_cmpuint(tally.covered, >=, 45);
}

static void test_strangers_go_unnamed(void)
{
  const Conditions strangers = {.width = 480,
                                .height = 400,
                                .foreign = TRUE,
                                .bar = {3, 16},
                                .pitch = {0, 65},
                                .smear = {0, 8}};
  g_auto(Tally) tally = {0};
  tally_run(&tally, &strangers, SEED, 200);
  g_assert_cmpuint(tally.wrong, ==, 0);
}

static void test_clutter(void)
{
  g_autoptr(Trial) trial =
      trial_new(&(Conditions){.width = 640, .height = 480, .bar = {8, 16}}, SEED);
  g_auto(Tally) tally = {0};
  for (guint i = 0; i < 5 * N_CLUTTERS; i++) {
    memset(trial->pixels, 128, 640 * 480);
    clutter_draw(i % N_CLUTTERS, 1, trial->random, trial->pixels, 640, 480);
    g_autoptr(CtagResult) empty = trial_detect(trial);
    g_assert_cmpuint(ctag_result_get_n_tags(empty), ==, 0);

    /* Banded barcodes from wall to wall use up the search. */
    if (i % N_CLUTTERS == CLUTTER_BARCODES)
      continue;
    ctag_scene_set_backdrop(trial->scene, trial->pixels, 640, 480, 640);
    trial_shuffle(trial);
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    tally_add(&tally, trial, result);
  }
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpuint(tally.found + 1, >=, tally.frames);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  for (guint i = 0; i < n_cases; i++) {
    g_autofree gchar *path = g_strconcat("/accuracy/", cases[i].conditions.name, NULL);
    g_test_add_data_func(path, &cases[i], test_case);
  }
  g_test_add_func("/honesty/covariance", test_covariance_is_honest);
  g_test_add_func("/honesty/curved-model", test_covariance_covers_a_curved_model);
  g_test_add_func("/honesty/strangers", test_strangers_go_unnamed);
  g_test_add_func("/honesty/clutter", test_clutter);
  return g_test_run();
}
