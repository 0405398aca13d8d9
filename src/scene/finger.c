#include "scene/finger.h"

#include "scene/shutter.h"

gboolean ctag_scene_surface_finger(const CtagSceneSurface *surface, const CtagScene *scene,
                                   CtagFinger *finger)
{
  const CtagSceneTag *tag = surface->tag;
  if (tag->finger_width <= 0)
    return FALSE;
  gdouble radius = tag->finger_width * tag->height / 2;
  gdouble half = tag->flat ? surface->half_width : surface->radius;
  Vec3 front = tag->flat ? vec3(1, 0, 0) : vec3_unit(vec3(surface->eye.x, surface->eye.y, 0));
  Vec3 inward = vec3_scale(vec3(-front.y, front.x, 0), copysign(1, tag->finger_reach));
  Vec3 middle = vec3_step(vec3(0, 0, (0.5 - tag->finger_level) * tag->height), front,
                          tag->flat ? 0 : surface->radius);
  Vec3 tip = vec3_step(middle, inward, (2 * fabs(tag->finger_reach) - 1) * half - radius);
  Vec2 side;
  if (!ctag_shutter_project(scene, tag, tip, &finger->tip) ||
      !ctag_shutter_project(scene, tag, vec3_step(tip, inward, -radius), &side) ||
      !ctag_shutter_project(scene, tag, vec3_step(middle, inward, -half - 4 * radius),
                            &finger->knuckle))
    return FALSE;
  finger->radius = vec2_distance(side, finger->tip);
  return TRUE;
}

gdouble ctag_finger_distance(const CtagFinger *finger, Vec2 pixel)
{
  Vec2 bone = vec2_sub(finger->tip, finger->knuckle);
  gdouble along = vec2_dot(vec2_sub(pixel, finger->knuckle), bone) / (vec2_dot(bone, bone) + 1e-9);
  return vec2_distance(pixel, vec2_step(finger->knuckle, bone, CLAMP(along, 0, 1))) -
         finger->radius;
}
