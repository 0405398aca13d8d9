/* Which pixels a search reads, and how. */
#include "detect/trial.h"

#define WIDTH 640
#define HEIGHT 480

static Trial *trial_at(gdouble x, gdouble y, gdouble bar_width)
{
  Trial *trial =
      trial_new(&(Conditions){.width = WIDTH, .height = HEIGHT, .defocus = {0.5, 0.5}}, 3);
  trial->placement = (CtagScenePlacement){{x, y}, bar_width, 1, 0.2, 0.3};
  trial_render(trial);
  return trial;
}

static guint count_tags(Trial *trial, const CtagImage *image)
{
  g_autoptr(CtagResult) result = ctag_detector_detect(trial->detector, image, -1, NULL);
  return ctag_result_get_n_tags(result);
}

static void test_region_keeps_the_frames_coordinates(gconstpointer pixel_stride)
{
  guint step = GPOINTER_TO_UINT(pixel_stride);
  g_autoptr(Trial) trial = trial_at(430, 300, 10);
  g_autoptr(CtagResult) whole = trial_detect(trial);
  /* The memory ends with the region, so that the sanitizers catch a read past it. */
  const guint left = 331, top = 187, width = 201, height = 229;
  gsize first = (top * WIDTH + left) * step,
        end = ((top + height - 1) * WIDTH + left + width) * step;
  g_autofree guint8 *pixels = g_malloc0(end);
  for (gsize i = first; i < end; i += step)
    pixels[i] = trial->pixels[i / step];
  ctag_detector_set_roi(trial->detector, left, top, width, height);
  g_autoptr(CtagResult) part = ctag_detector_detect(
      trial->detector, &(CtagImage){pixels, WIDTH, HEIGHT, (gssize)WIDTH * step, step}, -1, NULL);
  g_assert_cmpuint(ctag_result_get_n_tags(part), ==, 1);
  const CtagTag *found = ctag_result_get_tag(part, 0), *expected = ctag_result_get_tag(whole, 0);
  g_assert_cmpuint(found->id, ==, expected->id);
  g_assert_cmpfloat_with_epsilon(found->center.x, expected->center.x, 0.2);
  g_assert_cmpfloat_with_epsilon(found->center.y, expected->center.y, 0.2);
  g_assert_cmpfloat(vec3_distance(vec3_load(found->pose.tvec), vec3_load(expected->pose.tvec)), <,
                    0.3);
}

static void test_nothing_is_found_outside_the_region(void)
{
  static const guint regions[][4] = {{0, 0, 380, HEIGHT},
                                     {425, 295, 10, 10},
                                     {WIDTH, 0, 50, 50},
                                     {630, 470, 500, 500},
                                     {0, 290, WIDTH, 17}};
  g_autoptr(Trial) trial = trial_at(430, 300, 10);
  for (guint i = 0; i < G_N_ELEMENTS(regions); i++) {
    ctag_detector_set_roi(trial->detector, regions[i][0], regions[i][1], regions[i][2],
                          regions[i][3]);
    g_assert_cmpuint(count_tags(trial, &trial->image), ==, 0);
  }
  ctag_detector_set_roi(trial->detector, 0, 0, 0, 0);
  g_assert_cmpuint(count_tags(trial, &trial->image), ==, 1);
}

/* A small bright tag is put at many places of a large, nearly black 12-bit frame with a hot pixel
 * in every row. */
static void test_depth_of_words(void)
{
  enum { SIDE = 1600, PATCH_WIDTH = 32, PATCH_HEIGHT = 64 };
  g_autoptr(Trial) trial = trial_at(100, 100, 3.4);
  trial->placement.roll = 0;
  trial_render(trial);
  ctag_detector_set_camera(trial->detector, NULL);
  g_autofree guint16 *words = g_new(guint16, SIDE * SIDE);
  const CtagImage image = {
      (guint8 *)words,
      SIDE,
      SIDE,
      2 * SIDE,
      0,
      G_BYTE_ORDER == G_BIG_ENDIAN ? CTAG_PIXEL_GRAY16_BE : CTAG_PIXEL_GRAY16_LE};
  for (guint place = 0; place < 8; place++) {
    for (guint i = 0; i < SIDE * SIDE; i++)
      words[i] = i % SIDE == 7 ? G_MAXUINT16 : 20;
    guint16 *corner = words + (400 + 5 * place) * (SIDE + 1);
    for (guint y = 0; y < PATCH_HEIGHT; y++)
      for (guint x = 0; x < PATCH_WIDTH; x++)
        corner[y * SIDE + x] =
            trial->pixels[(100 - PATCH_HEIGHT / 2 + y) * WIDTH + 100 - PATCH_WIDTH / 2 + x] << 4;
    g_assert_cmpuint(count_tags(trial, &image), ==, 1);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/region/grey", GUINT_TO_POINTER(1),
                       test_region_keeps_the_frames_coordinates);
  g_test_add_data_func("/region/converted", GUINT_TO_POINTER(2),
                       test_region_keeps_the_frames_coordinates);
  g_test_add_func("/region/outside", test_nothing_is_found_outside_the_region);
  g_test_add_func("/words/depth", test_depth_of_words);
  return g_test_run();
}
