/* Rays go through the corners of the pixels. The patch of print between four of them is measured
 * exactly, so edges need no supersampling; only outlines and strong curvature split a pixel.
 * A coarse grid of rays goes first, and only its blocks that hold an edge are traced further. */
#include "scene/finger.h"
#include "scene/layer.h"
#include "scene/light.h"
#include "scene/shutter.h"

#define BLOCK CTAG_LAYER_BLOCK
/* A block is searched for ink this share of its size beyond its corners, since its sides bow. */
#define BLOCK_SLACK 0.05
/* Halvings of a pixel on an outline. */
#define MAX_SPLITS 2
/* How far curvature may move an edge before its patch is split, in patch widths. */
#define EDGE_TOLERANCE 0.0075
/* A block is traced in full when the shade on it varies by more than this share. */
#define EVEN_SHADE 0.05
#define FINGER_TONE 0.4
/* The end faces are darker than the side, so that the rim shows. */
#define END_SHADE 0.7

typedef struct {
  const CtagSceneSurface *surface;
  const CtagSceneImaging *imaging;
  CtagLighting lighting;
} Tracer;

typedef struct {
  CtagRay ray;
  Vec2 unrolled;
  CtagHitPart part;
  gfloat facing; /* proportional to the cosine between the ray and the normal */
  CtagLit lit;
} Sample;

static CtagRay ray_between(const CtagRay *a, const CtagRay *b, gdouble share)
{
  return (CtagRay){vec3_lerp(a->eye, b->eye, share), vec3_lerp(a->direction, b->direction, share)};
}

static Sample take_sample(const Tracer *tracer, CtagRay ray)
{
  CtagHit hit = ctag_scene_surface_trace(tracer->surface, ray);
  Sample sample = {ray, hit.unrolled, hit.part};
  if (hit.part == CTAG_HIT_NOTHING)
    return sample;
  sample.facing = -vec3_dot(hit.normal, ray.direction);
  sample.lit =
      ctag_lighting_at(&tracer->lighting, &hit, vec3_step(ray.eye, ray.direction, hit.range));
  return sample;
}

static gdouble ink_between(const Tracer *tracer, const Sample *const corner[4], gdouble slack)
{
  Vec2 patch[4], first = corner[0]->unrolled;
  for (guint i = 0; i < 4; i++) {
    Vec2 at = corner[i]->unrolled;
    patch[i] = vec2(first.x + ctag_scene_surface_between(tracer->surface, at.x, first.x), at.y);
  }
  for (guint i = 0; slack > 0 && i < 2; i++) {
    Vec2 diagonal = vec2_sub(patch[i + 2], patch[i]);
    patch[i] = vec2_step(patch[i], diagonal, -slack);
    patch[i + 2] = vec2_step(patch[i + 2], diagonal, slack);
  }
  return ctag_scene_surface_ink(tracer->surface, patch);
}

static gboolean is_on_edge(gdouble ink)
{
  return ink > 1e-9 && ink < 1 - 1e-9;
}

static gboolean is_one_part(const Sample *const corner[4])
{
  CtagHitPart part = corner[0]->part;
  return corner[1]->part == part && corner[2]->part == part && corner[3]->part == part;
}

/* Whether treating the patch as flat may move an edge by more than a share of its width. */
static gboolean is_curved(const Sample *const corner[4], gdouble tolerance)
{
  gfloat least = corner[0]->facing, most = least;
  for (guint i = 1; i < 4; i++) {
    least = MIN(least, corner[i]->facing);
    most = MAX(most, corner[i]->facing);
  }
  return (most - least) / 8 > tolerance * most;
}

static gfloat light_from(const Tracer *tracer, const Sample *sample, gdouble ink)
{
  const CtagSceneImaging *imaging = tracer->imaging;
  gdouble tone = tracer->surface->tag->body_tone * (sample->part == CTAG_HIT_END ? END_SHADE : 1);
  if (sample->part == CTAG_HIT_PAPER)
    tone = imaging->paper +
           (tracer->surface->tag->print.inverted ? 1 - ink : ink) * (imaging->ink - imaging->paper);
  return tone * sample->lit.diffuse + sample->lit.glare;
}

static CtagLayerPixel mean_of_corners(const Tracer *tracer, const Sample *const corner[4],
                                      gdouble ink)
{
  gdouble light = 0, cover = 0, paper = 0;
  for (guint i = 0; i < 4; i++) {
    light += light_from(tracer, corner[i], ink);
    cover += corner[i]->part != CTAG_HIT_NOTHING;
    paper += corner[i]->part == CTAG_HIT_PAPER;
  }
  return (CtagLayerPixel){light / 4, cover / 4, (cover - paper) / 4};
}

/* The corners go round the patch. */
static CtagLayerPixel shade_patch(const Tracer *tracer, const Sample *const corner[4], guint splits)
{
  CtagHitPart part = corner[0]->part;
  gboolean whole = is_one_part(corner);
  if (whole && part == CTAG_HIT_NOTHING)
    return (CtagLayerPixel){0};
  gdouble ink = whole && part == CTAG_HIT_PAPER ? ink_between(tracer, corner, 0) : 0;
  if (splits == MAX_SPLITS || (whole && !(is_on_edge(ink) && is_curved(corner, EDGE_TOLERANCE))))
    return mean_of_corners(tracer, corner, ink);

  Sample side[4];
  for (guint i = 0; i < 4; i++)
    side[i] = take_sample(tracer, ray_between(&corner[i]->ray, &corner[(i + 1) % 4]->ray, 0.5));
  Sample middle = take_sample(tracer, ray_between(&side[0].ray, &side[2].ray, 0.5));
  CtagLayerPixel sum = {0};
  for (guint i = 0; i < 4; i++) {
    const Sample *const quarter[4] = {corner[i], &side[i], &middle, &side[(i + 3) % 4]};
    CtagLayerPixel value = shade_patch(tracer, quarter, splits + 1);
    sum.light += value.light / 4;
    sum.cover += value.cover / 4;
    sum.body += value.body / 4;
  }
  return sum;
}

/* The ray, in the tag's frame, through a pixel's top-left corner. */
static CtagRay aim(const CtagScene *scene, const CtagSceneTag *tag, gint x, gint y)
{
  const CtagCamera *camera = scene->camera;
  Rigid pose = ctag_shutter_pose_at(tag, ctag_shutter_time_of(scene, vec2(x - 0.5, y - 0.5)));
  gdouble values[3];
  ctag_camera_unproject(camera, &(CtagPoint){x - 0.5, y - 0.5}, values);
  Vec3 ray = vec3_load(values);
  /* A pinhole's rays are linear on the plane z = 1, a fisheye's more nearly so on the sphere. */
  if (ctag_camera_get_lens(camera) == CTAG_LENS_STANDARD)
    ray = vec3_scale(ray, 1 / MAX(ray.z, 1e-6));
  return (CtagRay){mat3_apply_transposed(pose.rotation, vec3_scale(pose.translation, -1)),
                   mat3_apply_transposed(pose.rotation, ray)};
}

static gboolean is_evenly_lit(const Tracer *tracer, const Sample *const corner[4])
{
  for (guint i = 1; i < 4; i++)
    if (fabsf(corner[i]->lit.unshaded - corner[0]->lit.unshaded) > EVEN_SHADE)
      return FALSE;
  return tracer->surface->tag->glare <= 0;
}

/* Draws a block that holds no edge from its corners alone; FALSE for any other. */
static gboolean fill_block(const Tracer *tracer, const Sample *const corner[4],
                           CtagLayerPixel *pixels, gsize stride)
{
  CtagHitPart part = corner[0]->part;
  if (part == CTAG_HIT_NOTHING || !is_one_part(corner) || is_curved(corner, BLOCK_SLACK) ||
      !is_evenly_lit(tracer, corner))
    return FALSE;
  gdouble ink = part == CTAG_HIT_PAPER ? ink_between(tracer, corner, BLOCK_SLACK) : 0;
  if (is_on_edge(ink))
    return FALSE;
  Vec2 above = vec2(light_from(tracer, corner[0], ink), light_from(tracer, corner[1], ink));
  Vec2 below = vec2(light_from(tracer, corner[3], ink), light_from(tracer, corner[2], ink));
  for (guint y = 0; y < BLOCK; y++) {
    Vec2 ends = vec2_lerp(above, below, (y + 0.5) / BLOCK);
    for (guint x = 0; x < BLOCK; x++)
      pixels[y * stride + x] = (CtagLayerPixel){ends.x + (x + 0.5) / BLOCK * (ends.y - ends.x), 1,
                                                part != CTAG_HIT_PAPER};
  }
  return TRUE;
}

static void trace_block(const Tracer *tracer, const Sample *const corner[4], CtagLayerPixel *pixels,
                        gsize stride)
{
  Sample samples[BLOCK + 1][BLOCK + 1];
  for (guint y = 0; y <= BLOCK; y++) {
    CtagRay left = ray_between(&corner[0]->ray, &corner[3]->ray, (gdouble)y / BLOCK);
    CtagRay right = ray_between(&corner[1]->ray, &corner[2]->ray, (gdouble)y / BLOCK);
    for (guint x = 0; x <= BLOCK; x++)
      samples[y][x] = x % BLOCK == 0 && y % BLOCK == 0
                          ? *corner[y ? 3 - x / BLOCK : x / BLOCK]
                          : take_sample(tracer, ray_between(&left, &right, (gdouble)x / BLOCK));
  }
  for (guint y = 0; y < BLOCK; y++) {
    for (guint x = 0; x < BLOCK; x++) {
      const Sample *const around[4] = {&samples[y][x], &samples[y][x + 1], &samples[y + 1][x + 1],
                                       &samples[y + 1][x]};
      pixels[y * stride + x] = shade_patch(tracer, around, 0);
    }
  }
}

/* A corner of the outline can reach into a block between its rays, so its neighbours count too. */
static gboolean is_near_object(const Sample *block, gssize stride)
{
  for (gint y = -1; y <= 2; y++)
    for (gint x = -1; x <= 2; x++)
      if (block[y * stride + x].part != CTAG_HIT_NOTHING)
        return TRUE;
  return FALSE;
}

static void draw_finger(CtagLayer *layer, const CtagFinger *finger)
{
  for (gint y = 0; y < layer->height; y++) {
    for (gint x = 0; x < layer->width; x++) {
      gdouble outside = ctag_finger_distance(finger, vec2(layer->left + x, layer->top + y));
      if (outside >= 0.5)
        continue;
      gdouble cover = MIN(0.5 - outside, 1);
      gdouble roundness = sqrt(MAX(1 - square(1 + outside / finger->radius), 0));
      CtagLayerPixel *pixel = &layer->pixels[(gsize)y * layer->width + x];
      pixel->light += cover * (FINGER_TONE * (0.5 + 0.5 * roundness) - pixel->light);
      pixel->cover += cover * (1 - pixel->cover);
      pixel->body *= 1 - cover;
    }
  }
}

void ctag_layer_trace(CtagLayer *layer, const CtagScene *scene, const CtagSceneSurface *surface)
{
  const CtagSceneTag *tag = surface->tag;
  Tracer tracer = {surface, &scene->imaging};
  ctag_lighting_init(&tracer.lighting, scene, surface);
  /* The grid runs one block past the layer on every side. */
  gint across = layer->width / BLOCK + 3, down = layer->height / BLOCK + 3;
  Sample *grid = g_new0(Sample, (gsize)across * down);
  for (gint y = 0; y < down; y++)
    for (gint x = 0; x < across; x++)
      grid[(gsize)y * across + x] = take_sample(
          &tracer, aim(scene, tag, layer->left + (x - 1) * BLOCK, layer->top + (y - 1) * BLOCK));

  layer->pixels = g_new0(CtagLayerPixel, (gsize)layer->width * layer->height);
  for (gint y = 0; y < layer->height; y += BLOCK) {
    for (gint x = 0; x < layer->width; x += BLOCK) {
      const Sample *block = grid + (gsize)(y / BLOCK + 1) * across + x / BLOCK + 1;
      const Sample *const corner[4] = {block, block + 1, block + across + 1, block + across};
      CtagLayerPixel *pixels = layer->pixels + (gsize)y * layer->width + x;
      if (is_near_object(block, across) && !fill_block(&tracer, corner, pixels, layer->width))
        trace_block(&tracer, corner, pixels, layer->width);
    }
  }
  g_free(grid);
  CtagFinger finger;
  if (ctag_scene_surface_finger(surface, scene, &finger))
    draw_finger(layer, &finger);
}
