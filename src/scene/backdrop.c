/* The default backdrop: a lit wall with panels and out-of-focus lights, so that a detector has
 * edges and blobs to reject. Sizes are shares of the frame's height. */
#include "scene/layer.h"

#define N_PANELS 14
#define N_LIGHTS 22

typedef struct {
  Vec2 centre;
  Vec2 half_size; /* of the straight part */
  Vec2 direction;
  gdouble rounding;
  gdouble softness;
  gdouble level;
  gdouble opacity;
} Patch;

static void paint_patch(gfloat *levels, guint width, guint height, const Patch *patch)
{
  gdouble reach = (vec2_length(patch->half_size) + patch->rounding + patch->softness) * height;
  Vec2 centre = vec2(patch->centre.x * width, patch->centre.y * height);
  guint right = (guint)MIN(centre.x + reach, width), bottom = (guint)MIN(centre.y + reach, height);
  gdouble per_pixel = 1.0 / height, hardness = 1 / patch->softness;
  for (guint y = (guint)MAX(centre.y - reach, 0); y < bottom; y++) {
    for (guint x = (guint)MAX(centre.x - reach, 0); x < right; x++) {
      Vec2 offset = vec2_scale(vec2_sub(vec2(x, y), centre), per_pixel);
      gdouble along = fabs(vec2_dot(offset, patch->direction)) - patch->half_size.x;
      gdouble across = fabs(vec2_cross(offset, patch->direction)) - patch->half_size.y;
      gdouble outside = vec2_length(vec2(MAX(along, 0), MAX(across, 0))) - patch->rounding;
      gdouble t = CLAMP(0.5 - outside * hardness, 0, 1);
      gfloat *level = &levels[(gsize)y * width + x];
      *level += patch->opacity * t * t * (3 - 2 * t) * (patch->level - *level);
    }
  }
}

static Patch random_patch(GRand *random, gboolean is_light)
{
  Patch patch = {.direction = {1, 0}};
  patch.centre.x = g_rand_double(random);
  patch.centre.y = g_rand_double(random);
  if (is_light) {
    patch.rounding = g_rand_double_range(random, 0.015, 0.07);
    patch.softness = patch.rounding / 3;
    patch.level = 235;
    patch.opacity = g_rand_double_range(random, 0.08, 0.35);
    return patch;
  }
  gdouble angle = g_rand_double_range(random, 0, G_PI);
  patch.direction = vec2(cos(angle), sin(angle));
  patch.half_size.x = g_rand_double_range(random, 0.05, 0.25);
  patch.half_size.y = g_rand_double_range(random, 0, 0.1);
  patch.rounding = 0.015;
  patch.softness = g_rand_double_range(random, 0.004, 0.03);
  patch.level = g_rand_double_range(random, 20, 170);
  patch.opacity = 0.45;
  return patch;
}

guint8 *ctag_scene_paint_backdrop(guint width, guint height, guint32 seed)
{
  gsize n = (gsize)width * height;
  g_autoptr(GRand) random = g_rand_new_with_seed(seed);
  g_autofree gfloat *levels = g_new0(gfloat, n);
  for (guint y = 0; y < height; y++)
    for (guint x = 0; x < width; x++)
      levels[(gsize)y * width + x] =
          135 - 90 * square((gdouble)x / width - 0.4) - 90 * square((gdouble)y / height - 0.25);
  for (guint i = 0; i < N_PANELS + N_LIGHTS; i++) {
    Patch patch = random_patch(random, i >= N_PANELS);
    paint_patch(levels, width, height, &patch);
  }
  guint8 *pixels = g_malloc(n);
  for (gsize i = 0; i < n; i++)
    pixels[i] = (guint8)levels[i];
  return pixels;
}

void ctag_scene_set_backdrop(CtagScene *scene, const guint8 *pixels, guint width, guint height,
                             gsize stride)
{
  g_return_if_fail(pixels && width > 0 && height > 0);
  guint8 *to = scene->backdrop = g_realloc_n(scene->backdrop, scene->width, scene->height);
  for (guint y = 0; y < scene->height; y++) {
    gdouble from_y = CLAMP((y + 0.5) * height / scene->height - 0.5, 0, height - 1);
    guint row = (guint)from_y;
    const guint8 *above = pixels + row * stride, *below = above + (row + 1 < height ? stride : 0);
    for (guint x = 0; x < scene->width; x++) {
      gdouble from_x = CLAMP((x + 0.5) * width / scene->width - 0.5, 0, width - 1);
      guint left = (guint)from_x, right = MIN(left + 1, width - 1);
      Vec2 pair =
          vec2_lerp(vec2(above[left], above[right]), vec2(below[left], below[right]), from_y - row);
      *to++ = (guint8)lrint(pair.x + (from_x - left) * (pair.y - pair.x));
    }
  }
}
