/* Rays go through the corners of the pixels. The patch of print between four of them is measured
 * exactly, so edges need no supersampling; only outlines and strong curvature split a pixel. */
#include "draw/scene-layer.h"

/* Pixels between rays that go through the lens model; interpolating those between errs by under
 * 0.003 px at the edge of a strongly distorted frame. */
#define RAY_SPACING 4
/* Halvings of a pixel on an outline. */
#define MAX_SPLITS 2
/* Treating a patch as flat moves an edge by up to an eighth of the relative change in
 * foreshortening across it, in patch widths. */
#define MAX_FORESHORTENING_CHANGE 0.06
/* Points round and along the hull that are projected to find its extent. */
#define HULL_SIDES 24
#define HULL_RINGS 8
/* The highlight's standard deviation round the axis, radians. */
#define GLARE_WIDTH 0.15
#define FINGER_TONE 0.4
/* The end faces are darker than the side, so that the rim shows. */
#define END_SHADE 0.7

/* Toward the lamp, in the camera frame: above, left of and behind the camera. */
static const Vec3 lamp = {-0.36, -0.48, -0.8};

typedef struct {
  const CtagSurface *surface;
  const CtagSceneImaging *imaging;
  Vec3 lamp;        /* in the tag's frame */
  gdouble glare_at; /* round the girth */
} Tracer;

typedef struct {
  Vec3 ray;
  CtagHitPart part;
  Vec2 unrolled;
  gfloat facing; /* proportional to the cosine between the ray and the normal */
  gfloat light;
  gfloat glare;
} Sample;

/* The distance round the girth from b to a, the short way. */
static gdouble girth_between(const CtagSurface *surface, gdouble a, gdouble b)
{
  gdouble distance = a - b;
  if (surface->tag->flat || fabs(distance) < surface->girth / 2)
    return distance;
  return remainder(distance, surface->girth);
}

static Sample take_sample(const Tracer *tracer, Vec3 ray)
{
  const CtagSurface *surface = tracer->surface;
  CtagHit hit = ctag_surface_trace(surface, ray);
  Sample sample = {ray, hit.part, hit.unrolled};
  if (hit.part == CTAG_HIT_NOTHING)
    return sample;
  gdouble lit = vec3_dot(hit.normal, tracer->lamp);
  sample.facing = -vec3_dot(hit.normal, ray);
  sample.light = 1 - tracer->imaging->shading * (1 - MAX(lit, 0));
  if (surface->tag->glare > 0 && hit.part != CTAG_HIT_END) {
    gdouble angle = girth_between(surface, hit.unrolled.x, tracer->glare_at) / surface->radius;
    sample.glare = surface->tag->glare * exp(-square(angle / GLARE_WIDTH) / 2);
  }
  return sample;
}

static gdouble ink_between(const Tracer *tracer, const Sample *const corner[4])
{
  Vec2 patch[4], first = corner[0]->unrolled;
  for (guint i = 0; i < 4; i++) {
    Vec2 at = corner[i]->unrolled;
    patch[i] = vec2(first.x + girth_between(tracer->surface, at.x, first.x), at.y);
  }
  return ctag_surface_ink(tracer->surface, patch);
}

static gboolean is_curved(const Sample *const corner[4])
{
  gfloat least = corner[0]->facing, most = least;
  for (guint i = 1; i < 4; i++) {
    least = MIN(least, corner[i]->facing);
    most = MAX(most, corner[i]->facing);
  }
  return most - least > MAX_FORESHORTENING_CHANGE * most;
}

static CtagLayerPixel mean_of_corners(const Tracer *tracer, const Sample *const corner[4],
                                      gdouble ink)
{
  const CtagSceneImaging *imaging = tracer->imaging;
  gdouble body = tracer->surface->tag->body_tone;
  const gdouble tone[] = {[CTAG_HIT_PAPER] = imaging->paper + ink * (imaging->ink - imaging->paper),
                          [CTAG_HIT_BODY] = body,
                          [CTAG_HIT_END] = END_SHADE * body};
  gdouble light = 0, cover = 0, paper = 0;
  for (guint i = 0; i < 4; i++) {
    light += tone[corner[i]->part] * corner[i]->light + corner[i]->glare;
    cover += corner[i]->part != CTAG_HIT_NOTHING;
    paper += corner[i]->part == CTAG_HIT_PAPER;
  }
  return (CtagLayerPixel){light / 4, cover / 4, (cover - paper) / 4};
}

/* The corners go round the patch. */
static CtagLayerPixel shade_patch(const Tracer *tracer, const Sample *const corner[4], guint splits)
{
  CtagHitPart part = corner[0]->part;
  gboolean whole = corner[1]->part == part && corner[2]->part == part && corner[3]->part == part;
  if (whole && part == CTAG_HIT_NOTHING)
    return (CtagLayerPixel){0};
  gdouble ink = whole && part == CTAG_HIT_PAPER ? ink_between(tracer, corner) : 0;
  gboolean on_edge = ink > 1e-9 && ink < 1 - 1e-9;
  if (splits == MAX_SPLITS || (whole && !(on_edge && is_curved(corner))))
    return mean_of_corners(tracer, corner, ink);

  Sample side[4];
  for (guint i = 0; i < 4; i++)
    side[i] = take_sample(tracer, vec3_lerp(corner[i]->ray, corner[(i + 1) % 4]->ray, 0.5));
  Sample middle = take_sample(tracer, vec3_lerp(side[0].ray, side[2].ray, 0.5));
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

/* The rays, in the tag's frame, through every RAY_SPACING-th pixel corner of one row. */
static void aim_row(const CtagScene *scene, const CtagSceneTag *tag, const CtagLayer *layer, gint y,
                    Vec3 *rays, gint n)
{
  /* A pinhole's rays are linear on the plane z = 1, a fisheye's more nearly so on the sphere. */
  gboolean on_plane = ctag_camera_get_lens(scene->camera) == CTAG_LENS_STANDARD;
  for (gint i = 0; i < n; i++) {
    gdouble values[3];
    CtagPoint pixel = {layer->left + i * RAY_SPACING - 0.5, layer->top + y - 0.5};
    ctag_camera_unproject(scene->camera, &pixel, values);
    Vec3 ray = vec3_load(values);
    ray = on_plane ? vec3_scale(ray, 1 / MAX(ray.z, 1e-6)) : vec3_unit(ray);
    rays[i] = mat3_apply_transposed(tag->pose.rotation, ray);
  }
}

static void sample_row(const Tracer *tracer, const Vec3 *above, const Vec3 *below, gdouble down,
                       Sample *samples, gint n)
{
  for (gint first = 0, i = 0; first < n; first += RAY_SPACING, i++) {
    Vec3 left = vec3_lerp(above[i], below[i], down);
    Vec3 right = vec3_lerp(above[i + 1], below[i + 1], down);
    for (gint k = 0; k < MIN(RAY_SPACING, n - first); k++)
      samples[first + k] = take_sample(tracer, vec3_lerp(left, right, (gdouble)k / RAY_SPACING));
  }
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

void ctag_layer_trace(CtagLayer *layer, const CtagScene *scene, const CtagSurface *surface)
{
  const CtagSceneTag *tag = surface->tag;
  gdouble facing_angle = tag->flat ? 0 : atan2(surface->eye.y, surface->eye.x);
  Tracer tracer = {surface, &scene->imaging, mat3_apply_transposed(tag->pose.rotation, lamp),
                   (facing_angle + tag->glare_angle) * tag->diameter / 2};
  gint n_samples = layer->width + 1, n_rays = layer->width / RAY_SPACING + 2;
  g_autofree Vec3 *rays = g_new0(Vec3, 2 * n_rays);
  g_autofree Sample *samples = g_new0(Sample, 2 * n_samples);
  layer->pixels = g_new0(CtagLayerPixel, (gsize)layer->width * layer->height);

  aim_row(scene, tag, layer, 0, rays, n_rays);
  for (gint y = 0; y <= layer->height; y++) {
    gint band = y / RAY_SPACING;
    Vec3 *above = rays + band % 2 * n_rays, *below = rays + (band + 1) % 2 * n_rays;
    if (y % RAY_SPACING == 0)
      aim_row(scene, tag, layer, y + RAY_SPACING, below, n_rays);
    Sample *lower = samples + y % 2 * n_samples, *upper = samples + (y + 1) % 2 * n_samples;
    sample_row(&tracer, above, below, (gdouble)(y % RAY_SPACING) / RAY_SPACING, lower, n_samples);
    for (gint x = 0; y > 0 && x < layer->width; x++) {
      const Sample *const corner[4] = {upper + x, upper + x + 1, lower + x + 1, lower + x};
      layer->pixels[(gsize)(y - 1) * layer->width + x] = shade_patch(&tracer, corner, 0);
    }
  }
  CtagFinger finger;
  if (ctag_surface_finger(surface, scene->camera, &finger))
    draw_finger(layer, &finger);
}

typedef struct {
  Vec2 low, high;
} Box;

static void box_add(Box *box, Vec2 centre, gdouble radius)
{
  box->low = vec2(MIN(box->low.x, centre.x - radius), MIN(box->low.y, centre.y - radius));
  box->high = vec2(MAX(box->high.x, centre.x + radius), MAX(box->high.y, centre.y + radius));
}

/* Adds the object's hull; returns the share of it that is in front of the lens. */
static gdouble box_add_hull(Box *box, const CtagScene *scene, const CtagSurface *surface)
{
  gdouble radius = surface->half_width / cos(G_PI / HULL_SIDES);
  guint in_front = 0;
  for (guint side = 0; side < HULL_SIDES; side++) {
    gdouble angle = 2 * G_PI * side / HULL_SIDES;
    Vec3 point = vec3(surface->tag->flat ? 0 : radius * cos(angle), radius * sin(angle), 0);
    for (guint ring = 0; ring <= HULL_RINGS; ring++) {
      Vec2 pixel;
      point.z = surface->object_end * (2.0 * ring / HULL_RINGS - 1);
      if (ctag_scene_tag_project(surface->tag, scene->camera, point, &pixel)) {
        box_add(box, pixel, 1);
        in_front++;
      }
    }
  }
  return in_front / (HULL_SIDES * (HULL_RINGS + 1.0));
}

gboolean ctag_layer_find_extent(CtagLayer *layer, const CtagScene *scene,
                                const CtagSurface *surface, gdouble padding)
{
  Box box = {{G_MAXDOUBLE, G_MAXDOUBLE}, {-G_MAXDOUBLE, -G_MAXDOUBLE}};
  gdouble in_front = box_add_hull(&box, scene, surface);
  if (in_front == 0)
    return FALSE;
  if (in_front < 1)
    box_add(&box, vec2(0, 0), MAX(scene->width, scene->height));
  CtagFinger finger;
  if (ctag_surface_finger(surface, scene->camera, &finger)) {
    box_add(&box, finger.knuckle, finger.radius + 1);
    box_add(&box, finger.tip, finger.radius + 1);
  }
  gdouble left = MAX(box.low.x, 0) - padding, right = MIN(box.high.x, scene->width) + padding;
  gdouble top = MAX(box.low.y, 0) - padding, bottom = MIN(box.high.y, scene->height) + padding;
  if (!(left < scene->width && right > 0 && top < scene->height && bottom > 0))
    return FALSE;
  *layer = (CtagLayer){(gint)floor(left), (gint)floor(top), (gint)(ceil(right) - floor(left)),
                       (gint)(ceil(bottom) - floor(top))};
  return layer->width > 0 && layer->height > 0;
}
