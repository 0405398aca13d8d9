#include "scene/light.h"

#include "scene/chance.h"

/* The width of a hard shadow's edge, mm. */
#define PENUMBRA 0.6
/* From one patch of dapple to the next, mm. */
#define DAPPLE_SHORTEST 21.0
#define DAPPLE_LONGEST 48.0

/* Toward the lamp, in the camera frame: above, left of and behind the camera. */
static const Vec3 lamp = {-0.36, -0.48, -0.8};

/* The shadow is cast from beside the camera, so that its edge curves round the object. */
static void cast_shadow(CtagLighting *lighting)
{
  const CtagSceneTag *tag = lighting->surface->tag;
  Vec3 eye = lighting->surface->eye;
  Vec3 front = tag->flat ? vec3(1, 0, 0) : vec3_unit(vec3(eye.x, eye.y, 0));
  Vec3 across = vec3_step(vec3(0, 0, -cos(tag->shadow_angle)), vec3(-front.y, front.x, 0),
                          sin(tag->shadow_angle));
  lighting->shadow_edge = vec3_step(vec3(0, 0, (0.5 - tag->shadow_level) * tag->height), front,
                                    tag->flat ? 0 : tag->diameter / 2);
  lighting->into_shadow =
      vec3_scale(vec3_step(across, front, 0.3 * cos(tag->shadow_angle)), 1 / PENUMBRA);
}

/* Waves that run across the lamp's beam, fixed in the room. */
static void scatter_dapple(CtagLighting *lighting, guint64 state)
{
  const CtagSceneTag *tag = lighting->surface->tag;
  Vec3 u = vec3_any_normal(lamp), v = vec3_cross(lamp, u);
  for (guint i = 0; i < CTAG_DAPPLE_WAVES; i++) {
    gdouble angle = G_PI * (i + chance_between(&state, 0, 1)) / CTAG_DAPPLE_WAVES;
    gdouble length = chance_between(&state, DAPPLE_SHORTEST, DAPPLE_LONGEST);
    Vec3 wave = vec3_scale(vec3_step(vec3_scale(u, cos(angle)), v, sin(angle)), 2 * G_PI / length);
    lighting->waves[i] = mat3_apply_transposed(tag->pose.rotation, wave);
    lighting->phases[i] =
        chance_between(&state, 0, 2 * G_PI) + vec3_dot(wave, tag->pose.translation);
  }
}

void ctag_lighting_init(CtagLighting *lighting, const CtagScene *scene,
                        const CtagSceneSurface *surface)
{
  const CtagSceneTag *tag = surface->tag;
  gdouble glare_angle = (tag->flat ? 0 : atan2(surface->eye.y, surface->eye.x)) + tag->glare_angle;
  *lighting =
      (CtagLighting){surface, &scene->imaging, mat3_apply_transposed(tag->pose.rotation, lamp),
                     (tag->print.mirrored ? -glare_angle : glare_angle) * tag->diameter / 2};
  cast_shadow(lighting);
  scatter_dapple(lighting, scene->seed);
}

/* From 0 at -0.5 to 1 at 0.5. */
static gdouble soft_step(gdouble x)
{
  gdouble t = CLAMP(x + 0.5, 0, 1);
  return t * t * (3 - 2 * t);
}

static gdouble unshaded_share(const CtagLighting *lighting, Vec3 point)
{
  const CtagSceneLight *light = &lighting->imaging->light;
  gdouble share = 1;
  if (light->shadow > 0)
    share -= light->shadow *
             soft_step(vec3_dot(vec3_sub(point, lighting->shadow_edge), lighting->into_shadow));
  if (light->dapple > 0) {
    gdouble sum = 0;
    for (guint i = 0; i < CTAG_DAPPLE_WAVES; i++)
      sum += sinf((gfloat)(vec3_dot(lighting->waves[i], point) + lighting->phases[i]));
    share *= 1 - light->dapple * soft_step(sum / 2);
  }
  return share;
}

CtagLit ctag_lighting_at(const CtagLighting *lighting, const CtagHit *hit, Vec3 point)
{
  const CtagSceneSurface *surface = lighting->surface;
  gdouble facing_lamp = vec3_dot(hit->normal, lighting->lamp);
  CtagLit lit = {unshaded_share(lighting, point)};
  lit.diffuse = lit.unshaded * (1 - lighting->imaging->shading * (1 - MAX(facing_lamp, 0)));
  if (surface->tag->glare > 0 && hit->part != CTAG_HIT_END) {
    gdouble angle =
        ctag_scene_surface_between(surface, hit->unrolled.x, lighting->glare_at) / surface->radius;
    lit.glare =
        lit.unshaded * surface->tag->glare * exp(-square(angle / surface->tag->glare_width) / 2);
  }
  return lit;
}
