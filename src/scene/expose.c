/* A moving tag's exposure. Smearing one sharp picture is right only when every part of it moves
 * alike, so a tag that turns is traced at several instants, and each is smeared until the next. */
#include "scene/finger.h"
#include "scene/layer.h"
#include "scene/shutter.h"

/* Points round and along the hull that are projected to find its extent. */
#define HULL_SIDES 24
#define HULL_RINGS 8
/* Pixels by which a part's smear may differ from that drawn, between two instants. */
#define SMEAR_TOLERANCE 1.5
#define MAX_INSTANTS 6
/* Pixels; bounds the cost of the blur when a tag passes close to the lens. */
#define LONGEST_SMEAR 100.0

typedef struct {
  Vec2 low, high;
} Box;

static void box_add(Box *box, Vec2 centre, gdouble radius)
{
  box->low = vec2(MIN(box->low.x, centre.x - radius), MIN(box->low.y, centre.y - radius));
  box->high = vec2(MAX(box->high.x, centre.x + radius), MAX(box->high.y, centre.y + radius));
}

/* Adds the object's hull; returns the share of it that is in front of the lens. */
static gdouble box_add_hull(Box *box, const CtagScene *scene, const CtagSceneSurface *surface)
{
  gdouble radius = surface->half_width / cos(G_PI / HULL_SIDES);
  guint in_front = 0;
  for (guint side = 0; side < HULL_SIDES; side++) {
    gdouble angle = 2 * G_PI * side / HULL_SIDES;
    Vec3 point = vec3(surface->tag->flat ? 0 : radius * cos(angle), radius * sin(angle), 0);
    for (guint ring = 0; ring <= HULL_RINGS; ring++) {
      Vec2 pixel;
      point.z = surface->object_end * (2.0 * ring / HULL_RINGS - 1);
      if (ctag_shutter_project(scene, surface->tag, point, &pixel)) {
        box_add(box, pixel, 1);
        in_front++;
      }
    }
  }
  return in_front / (HULL_SIDES * (HULL_RINGS + 1.0));
}

static gboolean box_add_tag(Box *box, const CtagScene *scene, const CtagSceneTag *tag)
{
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, tag);
  gdouble in_front = box_add_hull(box, scene, &surface);
  if (in_front == 0)
    return FALSE;
  if (in_front < 1)
    box_add(box, vec2(0, 0), MAX(scene->width, scene->height));
  CtagFinger finger;
  if (ctag_scene_surface_finger(&surface, scene, &finger)) {
    box_add(box, finger.knuckle, finger.radius + 1);
    box_add(box, finger.tip, finger.radius + 1);
  }
  return TRUE;
}

/* The pixels that the tags can touch, grown by `padding`. FALSE when none is in the frame. */
static gboolean find_extent(CtagLayer *layer, const CtagScene *scene, const CtagSceneTag *tags,
                            guint n_tags, gdouble padding)
{
  Box box = {{G_MAXDOUBLE, G_MAXDOUBLE}, {-G_MAXDOUBLE, -G_MAXDOUBLE}};
  for (guint i = 0; i < n_tags; i++)
    if (!box_add_tag(&box, scene, &tags[i]))
      return FALSE;
  gdouble left = MAX(box.low.x, 0) - padding, right = MIN(box.high.x, scene->width) + padding;
  gdouble top = MAX(box.low.y, 0) - padding, bottom = MIN(box.high.y, scene->height) + padding;
  if (!(left < scene->width && right > 0 && top < scene->height && bottom > 0))
    return FALSE;
  *layer = (CtagLayer){(gint)floor(left), (gint)floor(top),
                       CTAG_LAYER_BLOCK * (gint)ceil((right - floor(left)) / CTAG_LAYER_BLOCK),
                       CTAG_LAYER_BLOCK * (gint)ceil((bottom - floor(top)) / CTAG_LAYER_BLOCK)};
  return layer->width > 0 && layer->height > 0;
}

/* How far the picture of a point moves while the shutter is open. */
static Vec2 smear_of(const CtagScene *scene, const CtagSceneTag *tag, Vec3 point)
{
  Vec2 ends[2];
  for (guint i = 0; i < 2; i++) {
    CtagSceneTag then = ctag_shutter_advance(tag, (i - 0.5) * scene->imaging.exposure_time);
    if (!ctag_shutter_project(scene, &then, point, &ends[i]))
      return vec2(0, 0);
  }
  Vec2 smear = vec2_sub(ends[1], ends[0]);
  return vec2_scale(vec2_unit(smear), MIN(vec2_length(smear), LONGEST_SMEAR));
}

/* Returns the number of instants, and the smear from each to the next: that of the near side. */
static guint plan_instants(const CtagScene *scene, const CtagSceneTag *tag, Vec2 *step)
{
  *step = vec2(0, 0);
  if (scene->imaging.exposure_time <= 0)
    return 1;
  Vec3 eye = ctag_rigid_invert(&tag->pose).translation;
  Vec3 front = vec3_scale(vec3_unit(vec3(eye.x, eye.y, 0)), tag->flat ? 0 : tag->diameter / 2);
  Vec3 side = tag->flat ? vec3(0, G_PI * tag->diameter / 2, 0) : vec3(-front.y, front.x, 0);
  Vec2 smear = smear_of(scene, tag, front);
  gdouble unevenness = 0;
  for (guint i = 0; i < 4; i++) {
    Vec3 corner = vec3_step(vec3(0, 0, (i < 2 ? 0.5 : -0.5) * tag->height),
                            vec3_step(front, side, i % 2 ? 1 : -1), tag->flat ? 1 : G_SQRT2 / 2);
    unevenness = MAX(unevenness, vec2_distance(smear_of(scene, tag, corner), smear));
  }
  guint n = (guint)CLAMP(ceil(unevenness / SMEAR_TOLERANCE), 1, MAX_INSTANTS);
  *step = vec2_scale(smear, 1.0 / n);
  return n;
}

/* Makes the layer the mean of itself, which holds `n_before` instants, and one more. */
static void add_instant(CtagLayer *layer, const CtagScene *scene, const CtagSceneTag *tag,
                        guint n_before)
{
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, tag);
  CtagLayerPixel *before = layer->pixels;
  ctag_layer_trace(layer, scene, &surface);
  gfloat share = (gfloat)n_before / (gfloat)(n_before + 1);
  for (gsize i = 0; before && i < (gsize)layer->width * layer->height; i++) {
    CtagLayerPixel *pixel = &layer->pixels[i];
    pixel->light += share * (before[i].light - pixel->light);
    pixel->cover += share * (before[i].cover - pixel->cover);
    pixel->body += share * (before[i].body - pixel->body);
  }
  g_free(before);
}

gboolean ctag_layer_expose(CtagLayer *layer, const CtagScene *scene, const CtagSceneTag *tag)
{
  Vec2 step;
  guint n = plan_instants(scene, tag, &step);
  CtagSceneTag instants[MAX_INSTANTS];
  for (guint i = 0; i < n; i++)
    instants[i] = ctag_shutter_advance(tag, ((i + 0.5) / n - 0.5) * scene->imaging.exposure_time);
  Vec2 both = vec2(fabs(step.x) + fabs(tag->smear.x), fabs(step.y) + fabs(tag->smear.y));
  if (!find_extent(layer, scene, instants, n, ctag_layer_blur_reach(scene->imaging.defocus, both)))
    return FALSE;
  for (guint i = 0; i < n; i++)
    add_instant(layer, scene, &instants[i], i);
  ctag_layer_blur(layer, scene->imaging.defocus, tag->smear);
  ctag_layer_blur(layer, 0, step);
  return TRUE;
}
