/* Shadows go, and bars stay. */
#include "detect/image/relight.h"

#define SIDE 240

/* Upright bars, crossed by a shadow's edge. `flags` is the bars' width, negated for light ones. */
static void test_shadow_across_bars(gconstpointer flags)
{
  static guint8 pixels[SIDE * SIDE];
  gint width = ABS(GPOINTER_TO_INT(flags)), pitch = width * 3 / 2;
  CtagLuma luma = {.kernels = ctag_kernels_best(), .inverted = GPOINTER_TO_INT(flags) < 0};
  for (gint y = 0; y < SIDE; y++)
    for (gint x = 0; x < SIDE; x++)
      pixels[y * SIDE + x] =
          ((x % pitch < width) != luma.inverted ? 80 : 240) / (y > 100 + x / 5 ? 4 : 1);
  ctag_luma_begin(&luma, &(CtagImage){pixels, SIDE, SIDE, SIDE}, (CtagBox){0, 0, SIDE, SIDE});
  CtagRelit relit;
  ctag_relit_init(&relit);
  ctag_relight(&relit, &luma, (CtagBox){11, 23, 230, 220}, 2.0 * width);

  guint astray = 0, total = 0;
  for (gint y = 50; y < 190; y++) {
    for (gint x = 64; x < 176; x += CTAG_LANES) {
      gfloat levels[CTAG_LANES];
      ctag_luma_sample(&relit.luma, vec2(x + 3.5, y), vec2(1, 0), CTAG_LANES, vec2(0, 0), 1,
                       levels);
      for (gint i = 0; i < CTAG_LANES; i++, total++)
        astray += fabs(levels[i] - ((x + i) % pitch < width ? 232 / 3.0 : 232)) > 3;
    }
  }
  /* The shadow covers half of them. */
  g_assert_cmpuint(astray, <, total / 50);
  ctag_relit_clear(&relit);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/relight/thin", GINT_TO_POINTER(6), test_shadow_across_bars);
  g_test_add_data_func("/relight/wide", GINT_TO_POINTER(20), test_shadow_across_bars);
  g_test_add_data_func("/relight/inverted", GINT_TO_POINTER(-12), test_shadow_across_bars);
  return g_test_run();
}
