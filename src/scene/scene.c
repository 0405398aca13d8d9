/* Puts a frame together: backdrop, layers, stray light and the sensor's response. */
#include "scene/layer.h"
#include "scene/sensor.h"

/* The brightness of stray light, in units of white. */
#define HAZE_LIGHT 0.75
#define WHITE (255.0F * CTAG_CANVAS_STEPS)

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
      .quantiles = ctag_sensor_new_quantiles(),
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

void ctag_scene_use_webcam(CtagScene *scene)
{
  CtagSceneImaging *imaging = &scene->imaging;
  imaging->gamma = 2.2;
  imaging->defocus = 0.9;
  imaging->noise = 2;
  imaging->sharpening = 0.6;
  imaging->exposure_time = 0.008;
  imaging->readout = vec2(0, 0.028);
}

/* What reaches the sensor of the light from something that covers this share of a pixel. */
static gfloat through_lens(const CtagSceneImaging *imaging, gfloat light, gfloat cover)
{
  return (light + imaging->light.haze * (HAZE_LIGHT * cover - light)) * imaging->exposure;
}

static guint16 to_canvas(gfloat light, gfloat gamma)
{
  gfloat level = WHITE * (gamma == 1 ? light : powf(light, 1 / gamma)) + 0.5F;
  return (guint16)MIN(level, (gfloat)G_MAXUINT16);
}

static void lay_backdrop(CtagScene *scene)
{
  gsize n = (gsize)scene->width * scene->height;
  if (!scene->backdrop)
    scene->backdrop = ctag_scene_paint_backdrop(scene->width, scene->height, scene->seed);
  if (!scene->canvas)
    scene->canvas = g_new(guint16, n);
  gfloat gamma = scene->imaging.gamma;
  guint16 levels[256];
  for (guint i = 0; i < G_N_ELEMENTS(levels); i++)
    levels[i] = to_canvas(through_lens(&scene->imaging, powf(i / 255.0F, gamma), 1), gamma);
  guint16 *restrict canvas = scene->canvas;
  const guint8 *restrict backdrop = scene->backdrop;
  for (gsize i = 0; i < n; i++)
    canvas[i] = levels[backdrop[i]];
}

/* Light adds up before the sensor's gamma, so blurred edges shift as they do in a real camera. */
static void lay_layer(CtagScene *scene, const CtagLayer *layer)
{
  const gfloat gamma = scene->imaging.gamma, unseen = 1e-5F;
  gint right = MIN(layer->left + layer->width, (gint)scene->width);
  gint bottom = MIN(layer->top + layer->height, (gint)scene->height);
  for (gint y = MAX(layer->top, 0); y < bottom; y++) {
    const CtagLayerPixel *row = layer->pixels + (gsize)(y - layer->top) * layer->width;
    guint16 *canvas = scene->canvas + (gsize)y * scene->width;
    for (gint x = MAX(layer->left, 0); x < right; x++) {
      CtagLayerPixel pixel = row[x - layer->left];
      if (pixel.cover < unseen)
        continue;
      gfloat light = through_lens(&scene->imaging, pixel.light, pixel.cover);
      if (pixel.cover < 1 - unseen)
        light += (1 - pixel.cover) * powf(canvas[x] / WHITE, gamma);
      canvas[x] = to_canvas(light, gamma);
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
    CtagLayer layer;
    if (!ctag_layer_expose(&layer, scene, &tags[i]))
      continue;
    lay_layer(scene, &layer);
    if (chroma)
      tint_layer(scene, &layer, tags[i].body_chroma, chroma);
    g_free(layer.pixels);
  }
  ctag_sensor_read_out(scene, frame, pixels, stride);
}
