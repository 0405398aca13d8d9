#include "scene/shutter.h"

/* Seconds to which the time of a point's row is found, and the most rounds that this may take. */
#define TIME_TOLERANCE 1e-9
#define MAX_ROUNDS 16

gdouble ctag_shutter_time_of(const CtagScene *scene, Vec2 pixel)
{
  Vec2 share = vec2((pixel.x + 0.5) / scene->width - 0.5, (pixel.y + 0.5) / scene->height - 0.5);
  /* Points far outside the frame have no row, and must not be sent far into the future. */
  return vec2_dot(scene->imaging.readout, vec2(CLAMP(share.x, -1, 1), CLAMP(share.y, -1, 1)));
}

static CtagSceneRate velocity_at(const CtagSceneTag *tag, gdouble time)
{
  return (CtagSceneRate){vec3_step(tag->velocity.shift, tag->acceleration.shift, time),
                         vec3_step(tag->velocity.turn, tag->acceleration.turn, time)};
}

Rigid ctag_shutter_pose_at(const CtagSceneTag *tag, gdouble time)
{
  if (time == 0)
    return tag->pose;
  CtagSceneRate mean = velocity_at(tag, time / 2);
  return (Rigid){
      mat3_multiply(ctag_rotation_from_vector(vec3_scale(mean.turn, time)), tag->pose.rotation),
      vec3_step(tag->pose.translation, mean.shift, time)};
}

CtagSceneTag ctag_shutter_advance(const CtagSceneTag *tag, gdouble time)
{
  CtagSceneTag later = *tag;
  later.pose = ctag_shutter_pose_at(tag, time);
  later.velocity = velocity_at(tag, time);
  return later;
}

gboolean ctag_shutter_project(const CtagScene *scene, const CtagSceneTag *tag, Vec3 point,
                              Vec2 *pixel)
{
  gdouble time = 0;
  for (guint round = 0; round < MAX_ROUNDS; round++) {
    Rigid pose = ctag_shutter_pose_at(tag, time);
    gdouble seen[3], before = time;
    CtagPoint at = {0};
    vec3_store(rigid_apply(&pose, point), seen);
    gboolean in_front = ctag_camera_project(scene->camera, seen, &at);
    *pixel = vec2(at.x, at.y);
    if (!in_front)
      return FALSE;
    time = ctag_shutter_time_of(scene, *pixel);
    if (fabs(time - before) < TIME_TOLERANCE)
      break;
  }
  return TRUE;
}
