/* A frame that names no tag says why. */
#include <cairo.h>

#include "detect/trial.h"

#define FRAMES 16
#define PHOTOGRAPHS "/usr/lib/python3/dist-packages/skimage/data"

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

/* The tag moves by up to a column between the two fields. */
static void test_interlace(void)
{
  g_autoptr(Trial) trial = small_trial((Conditions){.gamma = 2.2});
  for (guint i = 0; i < FRAMES; i++) {
    trial_shuffle(trial);
    trial_render(trial);
    g_autofree guint8 *first = g_memdup2(trial->pixels, 320 * 320);
    trial->placement.pixel = vec2_step(trial->placement.pixel, vec2(cos(i), sin(i)), 5 + i % 8);
    trial_render(trial);
    for (gsize y = 0; y < 320; y += 2)
      memcpy(trial->pixels + 320 * y, first + 320 * y, 320);
    g_autoptr(CtagResult) result = trial_detect(trial);
    g_assert_cmpuint(ctag_result_get_hints(result), ==, CTAG_HINT_INTERLACED);
  }
}

/* Only the hints that speak of bars are wrong there. A drawing on white is overexposed. */
static void test_photographs_show_no_bars(void)
{
  g_autoptr(GDir) folder = g_dir_open(PHOTOGRAPHS, 0, NULL);
  if (!folder) {
    g_test_skip("python3-skimage is not installed");
    return;
  }
  g_autoptr(Trial) trial = small_trial((Conditions){0});
  guint n = 0, blamed = 0;
  for (const gchar *name; (name = g_dir_read_name(folder));) {
    g_autofree gchar *path = g_build_filename(PHOTOGRAPHS, name, NULL);
    cairo_surface_t *picture = cairo_image_surface_create_from_png(path);
    if (cairo_image_surface_get_height(picture) >= 200) {
      CtagImage green = {.data = cairo_image_surface_get_data(picture) + 1 +
                                 (G_BYTE_ORDER == G_BIG_ENDIAN),
                         .width = cairo_image_surface_get_width(picture),
                         .height = cairo_image_surface_get_height(picture),
                         .stride = cairo_image_surface_get_stride(picture),
                         .pixel_stride = 4};
      g_autoptr(CtagResult) result = ctag_detector_detect(trial->detector, &green, -1, NULL);
      n++;
      blamed +=
          (ctag_result_get_hints(result) & ~(CTAG_HINT_OVEREXPOSED | CTAG_HINT_LOW_CONTRAST)) != 0;
    }
    cairo_surface_destroy(picture);
  }
  g_test_message("%u of %u", blamed, n);
  g_assert_cmpuint(n, >=, 10);
  g_assert_cmpuint(10 * blamed, <, n);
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
  g_test_add_func("/hints/interlace", test_interlace);
  g_test_add_func("/hints/photographs", test_photographs_show_no_bars);
  return g_test_run();
}
