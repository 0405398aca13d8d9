/* Puts a frame together: backdrop, layers, the sensor's response and its noise. */
#include "scene/layer.h"

/* Canvas steps to a grey level; the range to 511 lets a highlight stay saturated under noise. */
#define CANVAS_STEPS 128
/* Enough for tails out to 3.7 standard deviations, and few enough to stay in the cache. */
#define QUANTILE_BITS 12
#define N_QUANTILES (1 << QUANTILE_BITS)
#define DRAWS_PER_WORD (64 / QUANTILE_BITS)

static gfloat *normal_quantiles(void)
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

CtagScene *ctag_scene_new(CtagCamera *camera, guint width, guint height, guint32 seed)
{
  CtagScene *scene = g_new(CtagScene, 1);
  *scene = (CtagScene){
      .imaging =
          {.paper = 0.9, .ink = 0.06, .shading = 0.4, .exposure = 1, .gamma = 1, .defocus = 0.7},
      .camera = ctag_camera_ref(camera),
      .width = width,
      .height = height,
      .seed = seed,
      .quantiles = normal_quantiles(),
  };
  return scene;
}

void ctag_scene_free(CtagScene *scene)
{
  ctag_camera_unref(scene->camera);
  g_free(scene->backdrop);
  g_free(scene->canvas);
  g_free(scene->quantiles);
  g_free(scene);
}

static void lay_backdrop(CtagScene *scene)
{
  gsize n = (gsize)scene->width * scene->height;
  if (!scene->backdrop)
    scene->backdrop = ctag_scene_paint_backdrop(scene->width, scene->height, scene->seed);
  if (!scene->canvas)
    scene->canvas = g_new(guint16, n);
  gfloat gain = CANVAS_STEPS * pow(scene->imaging.exposure, 1 / scene->imaging.gamma);
  guint16 *restrict canvas = scene->canvas;
  const guint8 *restrict backdrop = scene->backdrop;
  for (gsize i = 0; i < n; i++)
    canvas[i] = (guint16)MIN(gain * backdrop[i], (gfloat)G_MAXUINT16);
}

/* Light adds up before the sensor's gamma, so blurred edges shift as they do in a real camera. */
static void lay_layer(CtagScene *scene, const CtagLayer *layer)
{
  const gfloat white = 255 * CANVAS_STEPS, gamma = scene->imaging.gamma, unseen = 1e-5F;
  gint right = MIN(layer->left + layer->width, (gint)scene->width);
  gint bottom = MIN(layer->top + layer->height, (gint)scene->height);
  for (gint y = MAX(layer->top, 0); y < bottom; y++) {
    const CtagLayerPixel *row = layer->pixels + (gsize)(y - layer->top) * layer->width;
    guint16 *canvas = scene->canvas + (gsize)y * scene->width;
    for (gint x = MAX(layer->left, 0); x < right; x++) {
      CtagLayerPixel pixel = row[x - layer->left];
      if (pixel.cover < unseen)
        continue;
      gfloat light = pixel.light * scene->imaging.exposure;
      if (pixel.cover < 1 - unseen)
        light += (1 - pixel.cover) * powf(canvas[x] / white, gamma);
      gfloat level = white * (gamma == 1 ? light : powf(light, 1 / gamma)) + 0.5F;
      canvas[x] = (guint16)MIN(level, (gfloat)G_MAXUINT16);
    }
  }
}

/* SplitMix64. GRand would take longer over a frame than all the rest. */
static guint64 next_random(guint64 *state)
{
  guint64 z = *state += 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

static void read_out(const CtagScene *scene, guint64 frame, guint8 *pixels, gsize stride)
{
  gint32 offsets[N_QUANTILES];
  for (guint i = 0; i < N_QUANTILES; i++)
    offsets[i] = (gint32)lrint(CANVAS_STEPS * (scene->imaging.noise * scene->quantiles[i] + 0.5));
  gsize width = scene->width;
  g_autofree gint32 *noise = g_new0(gint32, width + DRAWS_PER_WORD);
  guint64 state = scene->seed;
  state = next_random(&state) ^ frame;
  state = next_random(&state);
  for (gsize y = 0; y < scene->height; y++) {
    for (gsize x = 0; x < width && (y == 0 || scene->imaging.noise > 0); x += DRAWS_PER_WORD) {
      guint64 word = next_random(&state);
      for (guint i = 0; i < DRAWS_PER_WORD; i++)
        noise[x + i] = offsets[(word >> (i * QUANTILE_BITS)) % N_QUANTILES];
    }
    const guint16 *restrict canvas = scene->canvas + y * width;
    guint8 *restrict row = pixels + y * stride;
    for (gsize x = 0; x < width; x++)
      row[x] = (guint8)CLAMP((canvas[x] + noise[x]) / CANVAS_STEPS, 0, 255);
    for (gsize x = 0; scene->imaging.mirrored && x < width / 2; x++) {
      guint8 left = row[x];
      row[x] = row[width - 1 - x];
      row[width - 1 - x] = left;
    }
  }
}

/* A wash from deep blue at the top left to teal at the bottom right. */
static void tint_backdrop(const CtagScene *scene, const CtagSceneChroma *chroma)
{
  guint width = (scene->width + 1) / 2, height = (scene->height + 1) / 2;
  gfloat per_column = 0.5F / width, per_row = 0.5F / height;
  for (guint y = 0; y < height; y++) {
    for (gint x = 0; x < (gint)width; x++) {
      gfloat along = x * per_column + y * per_row;
      chroma->cb[y * chroma->stride + x] = (guint8)(152 - 14 * along);
      chroma->cr[y * chroma->stride + x] = (guint8)(122 - 14 * along);
    }
  }
}

static void tint_layer(const CtagScene *scene, const CtagLayer *layer, Vec2 body,
                       const CtagSceneChroma *chroma)
{
  gint right = MIN(layer->left + layer->width, (gint)scene->width);
  gint bottom = MIN(layer->top + layer->height, (gint)scene->height);
  for (gint y = MAX(layer->top, 0); y < bottom; y++) {
    for (gint x = MAX(layer->left, 0); y % 2 == 0 && x < right; x++) {
      gint shown = scene->imaging.mirrored ? (gint)scene->width - 1 - x : x;
      if (shown % 2)
        continue;
      CtagLayerPixel p = layer->pixels[(gsize)(y - layer->top) * layer->width + x - layer->left];
      gsize at = y / 2 * chroma->stride + shown / 2;
      chroma->cb[at] = (guint8)(128.5 + (1 - p.cover) * (chroma->cb[at] - 128) + p.body * body.x);
      chroma->cr[at] = (guint8)(128.5 + (1 - p.cover) * (chroma->cr[at] - 128) + p.body * body.y);
    }
  }
}

void ctag_scene_render(CtagScene *scene, const CtagSceneTag *tags, guint n_tags, guint64 frame,
                       guint8 *pixels, gsize stride)
{
  ctag_scene_render_colour(scene, tags, n_tags, frame, pixels, stride, NULL);
}

void ctag_scene_render_colour(CtagScene *scene, const CtagSceneTag *tags, guint n_tags,
                              guint64 frame, guint8 *pixels, gsize stride,
                              const CtagSceneChroma *chroma)
{
  lay_backdrop(scene);
  if (chroma)
    tint_backdrop(scene, chroma);
  for (guint i = 0; i < n_tags; i++) {
    CtagSceneSurface surface;
    CtagLayer layer;
    ctag_scene_surface_init(&surface, &tags[i]);
    if (!ctag_layer_find_extent(&layer, scene, &surface,
                                ctag_layer_blur_reach(scene->imaging.defocus, tags[i].smear)))
      continue;
    ctag_layer_trace(&layer, scene, &surface);
    ctag_layer_blur(&layer, scene->imaging.defocus, tags[i].smear);
    lay_layer(scene, &layer);
    if (chroma)
      tint_layer(scene, &layer, tags[i].body_chroma, chroma);
    g_free(layer.pixels);
  }
  read_out(scene, frame, pixels, stride);
}
