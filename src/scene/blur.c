/* Defocus and motion blur. Both kernels are symmetric, so neither moves an edge. */
#include "scene/layer.h"

/* Standard deviations at which the Gaussian is cut off. */
#define GAUSSIAN_REACH 3.5
/* Blurs smaller than this many pixels do not change an 8-bit picture. */
#define NEGLIGIBLE_BLUR 0.1
/* Points per pixel of a smear's length. */
#define SMEAR_DENSITY 4
#define CHANNELS ((gint)(sizeof(CtagLayerPixel) / sizeof(gfloat)))

/* Weights for the offsets from -reach to reach. */
typedef struct {
  gint reach_x, reach_y;
  gfloat *weights;
} Kernel;

static void add_scaled(gfloat *restrict sum, const gfloat *restrict term, gfloat weight, gint n)
{
  for (gint i = 0; i < n; i++)
    sum[i] += weight * term[i];
}

static void convolve(CtagLayer *layer, const Kernel *kernel)
{
  gint width = layer->width, height = layer->height;
  CtagLayerPixel *blurred = g_new0(CtagLayerPixel, (gsize)width * height);
  for (gint y = 0; y < height; y++) {
    const gfloat *weight = kernel->weights;
    for (gint from = y - kernel->reach_y; from <= y + kernel->reach_y; from++) {
      for (gint dx = -kernel->reach_x; dx <= kernel->reach_x; dx++, weight++) {
        if (*weight == 0 || from < 0 || from >= height || ABS(dx) >= width)
          continue;
        add_scaled((gfloat *)(blurred + (gsize)y * width + MAX(-dx, 0)),
                   (const gfloat *)(layer->pixels + (gsize)from * width + MAX(dx, 0)), *weight,
                   CHANNELS * (width - ABS(dx)));
      }
    }
  }
  g_free(layer->pixels);
  layer->pixels = blurred;
}

static void blur_gaussian(CtagLayer *layer, gdouble sigma)
{
  gint reach = (gint)ceil(GAUSSIAN_REACH * sigma);
  gfloat *weights = g_new0(gfloat, 2 * reach + 1);
  gdouble total = 0;
  for (gint i = -reach; i <= reach; i++)
    total += exp(-square(i / sigma) / 2);
  for (gint i = -reach; i <= reach; i++)
    weights[i + reach] = exp(-square(i / sigma) / 2) / total;
  convolve(layer, &(Kernel){reach, 0, weights});
  convolve(layer, &(Kernel){0, reach, weights});
  g_free(weights);
}

static void blur_along(CtagLayer *layer, Vec2 smear)
{
  Kernel kernel = {(gint)(fabs(smear.x) / 2) + 1, (gint)(fabs(smear.y) / 2) + 1};
  gint side = 2 * kernel.reach_x + 1, n = (gint)ceil(SMEAR_DENSITY * vec2_length(smear));
  kernel.weights = g_new0(gfloat, (gsize)side * (2 * kernel.reach_y + 1));
  for (gint i = 0; i < n; i++) {
    Vec2 at = vec2_step(vec2(kernel.reach_x, kernel.reach_y), smear, (i + 0.5) / n - 0.5);
    gint x = (gint)at.x, y = (gint)at.y;
    for (gint row = y; row <= y + 1; row++)
      for (gint column = x; column <= x + 1; column++)
        kernel.weights[row * side + column] +=
            (1 - fabs(at.x - column)) * (1 - fabs(at.y - row)) / n;
  }
  convolve(layer, &kernel);
  g_free(kernel.weights);
}

gdouble ctag_layer_blur_reach(gdouble defocus, Vec2 smear)
{
  return GAUSSIAN_REACH * defocus + MAX(fabs(smear.x), fabs(smear.y)) / 2 + 2;
}

void ctag_layer_blur(CtagLayer *layer, gdouble defocus, Vec2 smear)
{
  if (defocus > NEGLIGIBLE_BLUR)
    blur_gaussian(layer, defocus);
  if (vec2_length(smear) > NEGLIGIBLE_BLUR)
    blur_along(layer, smear);
}
