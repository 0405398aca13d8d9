/* What a perfect detector would report. */
#include "scene/finger.h"
#include "scene/shutter.h"
#include "tag/pattern.h"

/* The cosine of 80 degrees: beyond that a bar is a sliver. */
#define MIN_FACING 0.1736
/* A ray that stops this share of the way short of a corner has met something else. */
#define RANGE_TOLERANCE 1e-5

static Vec2 as_shown(const CtagScene *scene, Vec2 pixel)
{
  return vec2(scene->imaging.mirrored ? scene->width - 1 - pixel.x : pixel.x, pixel.y);
}

gboolean ctag_scene_see(const CtagScene *scene, const CtagSceneTag *tag, Vec3 point, Vec2 *pixel)
{
  gboolean in_front = ctag_shutter_project(scene, tag, point, pixel);
  *pixel = as_shown(scene, *pixel);
  return in_front;
}

/* The ray from the camera to a point of its own frame, in the frame that the tag has at a time. */
static CtagRay ray_to(const CtagSceneTag *tag, gdouble time, Vec3 seen)
{
  Rigid pose = ctag_shutter_pose_at(tag, time);
  return (CtagRay){ctag_rigid_invert(&pose).translation,
                   mat3_apply_transposed(pose.rotation, seen)};
}

static gboolean ends_on_paper(const CtagSceneSurface *surface, CtagRay ray)
{
  CtagHit hit = ctag_scene_surface_trace(surface, ray);
  return hit.part == CTAG_HIT_PAPER && fabs(hit.range - 1) < RANGE_TOLERANCE &&
         -vec3_dot(hit.normal, vec3_unit(ray.direction)) > MIN_FACING;
}

/* `surfaces` starts with the corner's own, and goes on with those drawn over it. */
static gboolean find_corner(const CtagScene *scene, const CtagSceneSurface *surfaces,
                            guint n_surfaces, Vec3 point, CtagPoint *found)
{
  Vec2 pixel;
  if (!ctag_shutter_project(scene, surfaces->tag, point, &pixel) || pixel.x < 0 || pixel.y < 0 ||
      pixel.x > scene->width - 1 || pixel.y > scene->height - 1)
    return FALSE;
  gdouble time = ctag_shutter_time_of(scene, pixel);
  Rigid pose = ctag_shutter_pose_at(surfaces->tag, time);
  Vec3 seen = rigid_apply(&pose, point);
  for (guint i = 0; i < n_surfaces; i++) {
    CtagRay ray = ray_to(surfaces[i].tag, time, seen);
    if (i == 0 ? !ends_on_paper(surfaces, ray)
               : ctag_scene_surface_trace(&surfaces[i], ray).part != CTAG_HIT_NOTHING)
      return FALSE;
    CtagFinger finger;
    if (ctag_scene_surface_finger(&surfaces[i], scene, &finger) &&
        ctag_finger_distance(&finger, pixel) < 0)
      return FALSE;
  }
  pixel = as_shown(scene, pixel);
  *found = (CtagPoint){pixel.x, pixel.y};
  return TRUE;
}

static gboolean find_column(const CtagScene *scene, const CtagSceneSurface *surfaces,
                            guint n_surfaces, guint index, CtagColumn *column)
{
  column->index = index;
  for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
    if (!find_corner(scene, surfaces, n_surfaces, ctag_scene_surface_corner(surfaces, index, k),
                     &column->corners[k]))
      return FALSE;
  return !ctag_scene_surface_column_is_tucked(surfaces, index);
}

static CtagPose true_pose(const Rigid *motion)
{
  CtagPose pose = {.calibrated = TRUE};
  vec3_store(ctag_rotation_to_vector(motion->rotation), pose.rvec);
  vec3_store(motion->translation, pose.tvec);
  ctag_rotation_to_quaternion(motion->rotation, pose.quaternion);
  vec3_store(motion->translation, pose.position);
  vec3_store(mat3_apply(motion->rotation, vec3(0, 0, 1)), pose.axis);
  return pose;
}

static void add_true_tag(CtagResult *truth, const CtagScene *scene,
                         const CtagSceneSurface *surfaces, guint n_surfaces)
{
  const CtagSceneTag *drawn = surfaces->tag;
  CtagColumn columns[CTAG_MAX_COLUMNS];
  CtagTag tag = {drawn->id, 1, .columns = columns, .has_pose = TRUE, true_pose(&drawn->pose)};
  for (guint i = 0; i < MIN(drawn->columns, CTAG_MAX_COLUMNS); i++)
    tag.n_columns += find_column(scene, surfaces, n_surfaces, i, &columns[tag.n_columns]);
  guint n_corners = tag.n_columns * CTAG_CORNERS_PER_COLUMN;
  for (guint i = 0; i < n_corners; i++) {
    CtagPoint corner = columns[i / CTAG_CORNERS_PER_COLUMN].corners[i % CTAG_CORNERS_PER_COLUMN];
    tag.center.x += corner.x / n_corners;
    tag.center.y += corner.y / n_corners;
  }
  if (tag.n_columns > 0)
    ctag_result_add_tag(truth, &tag);
}

CtagResult *ctag_scene_truth(const CtagScene *scene, const CtagSceneTag *tags, guint n_tags)
{
  g_autofree CtagSceneSurface *surfaces = g_new(CtagSceneSurface, n_tags);
  for (guint i = 0; i < n_tags; i++)
    ctag_scene_surface_init(&surfaces[i], &tags[i]);
  CtagResult *truth =
      ctag_result_new(scene->width, scene->height, scene->camera, scene->imaging.mirrored);
  for (guint i = 0; i < n_tags; i++)
    add_true_tag(truth, scene, surfaces + i, n_tags - i);
  return truth;
}
