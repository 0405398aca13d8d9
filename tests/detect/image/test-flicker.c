/* Bands go, and a picture without them is left alone. */
#include "detect/image/flicker.h"

#define WIDTH 320
#define HEIGHT 400
#define STEP 20

/* Slanted blocks, so that no line has an edge all the way across. */
static gdouble unbanded(gint x, gint y)
{
  return 60 + ((x + y / 3) / 40 * 37 + (y + x / 2) / 50 * 71) % 180;
}

static gdouble gain_at(const CtagLuma *luma, gint x, gint y)
{
  return luma->plane.data[y * luma->plane.stride + x] / unbanded(x, y);
}

typedef struct {
  const gchar *path;
  Vec2 frequency; /* radians a pixel */
  gint pixel_stride;
} Case;

static void test_bands(gconstpointer data)
{
  const Case *c = data;
  g_autofree guint8 *pixels = g_malloc0((gsize)WIDTH * HEIGHT * c->pixel_stride);
  for (gint y = 0; y < HEIGHT; y++)
    for (gint x = 0; x < WIDTH; x++)
      pixels[(y * WIDTH + x) * c->pixel_stride] =
          (guint8)lround(unbanded(x, y) * (0.65 + 0.35 * sin(vec2_dot(c->frequency, vec2(x, y)))));
  CtagLuma luma = {.kernels = ctag_kernels_best()};
  ctag_luma_begin(&luma,
                  &(CtagImage){.data = pixels,
                               .width = WIDTH,
                               .height = HEIGHT,
                               .stride = (gssize)WIDTH * c->pixel_stride,
                               .pixel_stride = c->pixel_stride},
                  (CtagBox){.right = WIDTH, .bottom = HEIGHT});
  g_assert_cmpint(ctag_remove_flicker(&luma), ==, vec2_length(c->frequency) > 0);
  /* A slow trend may stay, so the gain is compared over half a band, where it was up to 3.3. */
  gdouble most = 0;
  for (gint y = 0; y < HEIGHT - STEP; y++)
    for (gint x = 0; x < WIDTH - STEP; x++)
      most = MAX(most, fabs(log(gain_at(&luma, x, y) / gain_at(&luma, x + STEP, y + STEP))));
  g_test_message("%.2f", exp(most));
  g_assert_cmpfloat(exp(most), <, 1.25);
  ctag_luma_clear(&luma);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  static const Case cases[] = {
      {.path = "/flicker/rows", .frequency.y = 0.2, .pixel_stride = 1},
      {.path = "/flicker/columns", .frequency.x = 0.15, .pixel_stride = 1},
      {.path = "/flicker/converted", .frequency.y = 0.1, .pixel_stride = 2},
      {.path = "/flicker/none", .pixel_stride = 1}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++)
    g_test_add_data_func(cases[i].path, &cases[i], test_bands);
  return g_test_run();
}
