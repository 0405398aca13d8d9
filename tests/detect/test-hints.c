/* A frame that names no tag says why. */
#include "detect/trial.h"

#define FRAMES 16

typedef struct {
  Conditions conditions;
  CtagHints hint;
  guint least_hinted;
} Case;

static const Case cases[] = {
    {{"faint", .light.haze = 0.97, .noise = 2}, CTAG_HINT_LOW_CONTRAST, 14},
    {{"dark", .exposure = {0.02, 0.03}}, CTAG_HINT_LOW_CONTRAST, 14},
    {{"overexposed", .exposure = {17, 20}, .gamma = 2.2}, CTAG_HINT_OVEREXPOSED, 14},
    {{"out-of-focus", .defocus = {3.8, 4.5}}, CTAG_HINT_BLURRED, 13},
    {{"smeared", .smear = {15, 30}}, CTAG_HINT_BLURRED, 8},
    {{"bars-of-2-px", .bar = {1.7, 2}, .defocus = {0.4, 0.6}}, CTAG_HINT_TOO_SMALL, 14},
    {{"inverted", .print.inverted = TRUE}, CTAG_HINT_INVERTED, 15},
    {{"mirrored-print", .print.mirrored = TRUE}, CTAG_HINT_MIRRORED, 15},
    {{"stranger", .foreign = TRUE, .gamma = 2.2}, CTAG_HINT_UNKNOWN_BARS, 15},
};

static Trial *small_trial(Conditions conditions)
{
  conditions.width = conditions.height = 320;
  if (conditions.bar.high == 0)
    conditions.bar = (Range){9, 12};
  Trial *trial = trial_new(&conditions, 1);
  ctag_detector_set_inverted(trial->detector, FALSE);
  ctag_detector_set_mirrored_print(trial->detector, FALSE);
  return trial;
}

static void test_case(gconstpointer data)
{
  const Case *c = data;
  g_autoptr(Trial) trial = small_trial(c->conditions);
  guint named = 0, hinted = 0;
  for (guint i = 0; i < FRAMES; i++) {
    trial_shuffle(trial);
    trial_render(trial);
    g_autoptr(CtagResult) result = trial_detect(trial);
    named += ctag_result_get_n_tags(result);
    hinted += ctag_result_get_n_tags(result) == 0 && (ctag_result_get_hints(result) & c->hint);
  }
  g_test_message("%u named and %u hinted of %u", named, hinted, FRAMES);
  g_assert_cmpuint(named, <, FRAMES / 2);
  g_assert_cmpuint(named + hinted, >=, c->least_hinted);
}

static void test_backdrops_give_no_hint(void)
{
  guint hinted = 0;
  for (guint32 seed = 1; seed <= FRAMES; seed++) {
    g_autoptr(Trial) trial = trial_new(&(Conditions){.width = 320, .height = 320}, seed);
    ctag_scene_render(trial->scene, NULL, 0, 0, trial->pixels, 320);
    if (seed == FRAMES)
      memset(trial->pixels, 128, 320 * 320);
    g_autoptr(CtagResult) result = trial_detect(trial);
    hinted += ctag_result_get_hints(result) != CTAG_HINT_NONE;
  }
  g_assert_cmpuint(hinted, ==, 0);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_set_nonfatal_assertions();
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *path = g_strconcat("/hints/", cases[i].conditions.name, NULL);
    g_test_add_data_func(path, &cases[i], test_case);
  }
  g_test_add_func("/hints/none", test_backdrops_give_no_hint);
  return g_test_run();
}
