/* The measurement of one edge. */
#include "detect/image/probe.h"

#define WIDTH 128
#define HEIGHT 64

static void test_probe_finds_a_blurred_edge(void)
{
  static guint8 pixels[WIDTH * HEIGHT];
  CtagLuma luma = {.kernels = ctag_kernels_best()};
  ctag_luma_begin(&luma, &(CtagImage){pixels, WIDTH, HEIGHT, WIDTH},
                  (CtagBox){0, 0, WIDTH, HEIGHT});
  for (guint i = 0; i < 20; i++) {
    gdouble edge = 100 + 0.13 * i, blur = 0.7 + 0.1 * i;
    for (guint k = 0; k < WIDTH * HEIGHT; k++)
      pixels[k] = (guint8)lround(40 + 80 * erfc((edge - k % WIDTH) / (blur * G_SQRT2)));
    CtagProbe probes[2] = {{{101, 50}, {1, 0}, {0, 10}, 4, 5, CTAG_FAR, CTAG_FAR, .blur = 1.2F}};
    probes[1] = probes[0];
    probes[1].outward.x = -1;
    ctag_probes_zoom(&luma, probes, 2);
    g_assert_true(probes[0].found);
    g_assert_cmpfloat_with_epsilon(probes[0].at.x, edge, 0.04);
    g_assert_cmpfloat_with_epsilon(probes[0].blur, blur, 0.15 * blur + 0.1);
    g_assert_false(probes[1].found);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/probe/blurred-edge", test_probe_finds_a_blurred_edge);
  return g_test_run();
}
