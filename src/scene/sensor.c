#include "scene/sensor.h"

#include "scene/chance.h"

/* Enough for tails out to 3.7 standard deviations, and few enough to stay in the cache. */
#define QUANTILE_BITS 12
#define N_QUANTILES (1 << QUANTILE_BITS)
#define DRAWS_PER_WORD (64 / QUANTILE_BITS)
/* Dark bands of a flickering lamp in a frame, and how many of them pass from one to the next. */
#define FLICKER_BANDS 7
#define FLICKER_DRIFT 0.37
/* The unsharp mask's weights add up to this along each side; its standard deviation is 1 px. */
#define MASK_SUM 16
#define MASK_REACH 2

gfloat *ctag_sensor_new_quantiles(void)
{
  gfloat *quantiles = g_new(gfloat, N_QUANTILES);
  gdouble x = 0;
  for (guint i = N_QUANTILES / 2; i < N_QUANTILES; i++) {
    for (guint newton = 0; newton < 4; newton++)
      x -= (erfc(-x / G_SQRT2) / 2 - (i + 0.5) / N_QUANTILES) * sqrt(2 * G_PI) * exp(x * x / 2);
    quantiles[i] = x;
    quantiles[N_QUANTILES - 1 - i] = -x;
  }
  return quantiles;
}

static void add_flicker(CtagScene *scene, guint64 frame)
{
  const CtagSceneImaging *imaging = &scene->imaging;
  gboolean across = fabs(imaging->readout.x) > fabs(imaging->readout.y);
  guint n = across ? scene->width : scene->height;
  g_autofree gfloat *gains = g_new0(gfloat, n);
  for (guint i = 0; i < n; i++) {
    gdouble bands = FLICKER_BANDS * (gdouble)i / n + FLICKER_DRIFT * (gdouble)(frame + scene->seed);
    gains[i] = pow(1 - imaging->light.flicker * square(sin(G_PI * bands)), 1 / imaging->gamma);
  }
  guint16 *canvas = scene->canvas;
  for (guint y = 0; y < scene->height; y++)
    for (guint x = 0; x < scene->width; x++, canvas++)
      *canvas = (guint16)(*canvas * gains[across ? x : y]);
}

static void digitise(const CtagScene *scene, guint64 frame, guint8 *pixels, gsize stride)
{
  gint32 offsets[N_QUANTILES];
  for (guint i = 0; i < N_QUANTILES; i++)
    offsets[i] =
        (gint32)lrint(CTAG_CANVAS_STEPS * (scene->imaging.noise * scene->quantiles[i] + 0.5));
  gsize width = scene->width;
  g_autofree gint32 *noise = g_new0(gint32, width + DRAWS_PER_WORD);
  guint64 state = scene->seed;
  state = chance_next(&state) ^ frame;
  state = chance_next(&state);
  for (gsize y = 0; y < scene->height; y++) {
    for (gsize x = 0; x < width && (y == 0 || scene->imaging.noise > 0); x += DRAWS_PER_WORD) {
      guint64 word = chance_next(&state);
      for (guint i = 0; i < DRAWS_PER_WORD; i++)
        noise[x + i] = offsets[(word >> (i * QUANTILE_BITS)) % N_QUANTILES];
    }
    const guint16 *restrict canvas = scene->canvas + y * width;
    guint8 *restrict row = pixels + y * stride;
    for (gsize x = 0; x < width; x++)
      row[x] = (guint8)CLAMP((canvas[x] + noise[x]) / CTAG_CANVAS_STEPS, 0, 255);
    for (gsize x = 0; scene->imaging.mirrored && x < width / 2; x++) {
      guint8 left = row[x];
      row[x] = row[width - 1 - x];
      row[width - 1 - x] = left;
    }
  }
}

static inline guint16 mask(guint a, guint b, guint c, guint d, guint e)
{
  return (guint16)(a + 4 * b + 6 * c + 4 * d + e);
}

/* A camera sharpens what it has already clipped and bent with its gamma, noise and all. */
static void sharpen(const CtagScene *scene, guint8 *pixels, gsize stride)
{
  gssize width = scene->width, height = scene->height;
  g_autofree guint8 *plain = g_memdup2(pixels, stride * (height - 1) + width);
  g_autofree guint16 *padded = g_new0(guint16, width + 2 * MASK_REACH);
  guint16 *restrict sums = padded + MASK_REACH;
  gfloat gain = scene->imaging.sharpening;
  for (gssize y = 0; y < height; y++) {
    const guint8 *rows[2 * MASK_REACH + 1];
    for (gssize i = 0; i <= 2 * MASK_REACH; i++)
      rows[i] = plain + CLAMP(y + i - MASK_REACH, 0, height - 1) * stride;
    for (gssize x = 0; x < width; x++)
      sums[x] = mask(rows[0][x], rows[1][x], rows[2][x], rows[3][x], rows[4][x]);
    sums[-2] = sums[-1] = sums[0];
    sums[width + 1] = sums[width] = sums[width - 1];
    guint8 *restrict row = pixels + y * stride;
    for (gssize x = 0; x < width; x++) {
      gfloat around = mask(sums[x - 2], sums[x - 1], sums[x], sums[x + 1], sums[x + 2]);
      gint level = (gint)(row[x] + gain * (row[x] - around / (MASK_SUM * MASK_SUM)) + 0.5F);
      row[x] = (guint8)CLAMP(level, 0, 255);
    }
  }
}

void ctag_sensor_read_out(CtagScene *scene, guint64 frame, guint8 *pixels, gsize stride)
{
  if (scene->imaging.light.flicker > 0)
    add_flicker(scene, frame);
  digitise(scene, frame, pixels, stride);
  if (scene->imaging.sharpening > 0)
    sharpen(scene, pixels, stride);
}
