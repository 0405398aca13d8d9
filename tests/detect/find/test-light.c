/* Tags under a room's light, with a webcam's gamma and sharpening. */
#include "detect/trial.h"

#define FRAMES 24

typedef struct {
  Conditions conditions;
  guint least_posed;
} Case;

static const Case cases[] = {
    {{"shadow", .light.shadow = 0.85}, 23},
    {{"dapple", .light.dapple = 0.8}, 22},
    {{"flicker", .light.flicker = 0.8}, 23},
    {{"fog", .light.haze = 0.8}, 23},
    {{"fog-and-shadow", .light = {.shadow = 0.8, .haze = 0.3}}, 18},
    {{"overexposed", .exposure = {3, 6}}, 23},
    {{"highlight", .glare = 3}, 22},
    {{"small-in-shadow", .bar = {5, 7}, .defocus = {0.6, 0.9}, .light.shadow = 0.8}, 20},
    {{"small-in-fog", .bar = {5, 7}, .defocus = {0.6, 0.9}, .light.haze = 0.6}, 21},
    {{"inverted", .print.inverted = TRUE}, 24},
    {{"inverted-in-shadow", .print.inverted = TRUE, .light.shadow = 0.85}, 21},
    {{"strangers-in-shadow", .foreign = TRUE, .light = {.shadow = 0.85, .haze = 0.1}}, 0},
    {{"overexposed-strangers", .foreign = TRUE, .exposure = {3, 6}, .glare = 1}, 0},
};

static void test_case(gconstpointer data)
{
  const Case *c = data;
  Conditions conditions = c->conditions;
  conditions.width = 400;
  conditions.height = 360;
  conditions.gamma = 2.2;
  conditions.sharpening = 0.6;
  if (conditions.bar.high == 0)
    conditions.bar = (Range){9, 14};
  g_auto(Tally) tally = {0};
  guint frames = g_test_thorough() ? 10 * FRAMES : FRAMES;
  tally_run(&tally, &conditions, g_test_thorough() ? 2 : 1, frames);
  g_test_message("%u found and %u posed of %u, %u wrong", tally.found, tally.posed, frames,
                 tally.wrong);
  g_assert_cmpuint(tally.wrong, ==, 0);
  g_assert_cmpuint(tally.posed * FRAMES, >=, c->least_posed * frames);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_set_nonfatal_assertions();
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *path = g_strconcat("/light/", cases[i].conditions.name, NULL);
    g_test_add_data_func(path, &cases[i], test_case);
  }
  return g_test_run();
}
