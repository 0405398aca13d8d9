/* Making and placing a scene's tags, and saying what a perfect detector would report. */
#include "scene/surface.h"

#include "tag/pattern.h"

/* The cosine of 80 degrees: beyond that a bar is a sliver. */
#define MIN_FACING 0.1736
/* A ray that stops this share of the way short of a corner has met something else. */
#define RANGE_TOLERANCE 1e-5
/* White beyond the bars, in tag heights. */
#define DEFAULT_MARGIN 0.12

CtagSceneTag ctag_scene_tag(guint id, const guint8 *codes, guint columns, gdouble diameter)
{
  gdouble height = ctag_default_tag_height(diameter, columns);
  return (CtagSceneTag){.id = id,
                        .codes = codes,
                        .columns = columns,
                        .pose = {mat3_identity()},
                        .diameter = diameter,
                        .height = height,
                        .print_scale = 1,
                        .margin = DEFAULT_MARGIN * height,
                        .body_tone = 0.4,
                        .finger_level = 0.5,
                        .finger_reach = 1};
}

void ctag_scene_tag_set_shape(CtagSceneTag *tag, CtagSceneShape shape)
{
  static const struct {
    gdouble narrowing; /* from the bottom of the bars to the top, in diameters */
    guint lobes;
    gdouble lobe_depth;
  } typical[CTAG_SCENE_FLAT + 1] = {[CTAG_SCENE_CONE] = {0.3},
                                    [CTAG_SCENE_OVAL] = {0, 2, 0.12},
                                    [CTAG_SCENE_WAVY] = {0, 5, 0.05}};
  tag->flat = shape == CTAG_SCENE_FLAT;
  tag->taper = -typical[shape].narrowing * tag->diameter / (2 * tag->height);
  tag->lobes = typical[shape].lobes;
  tag->lobe_depth = typical[shape].lobe_depth;
}

static Vec3 ray_through(const CtagCamera *camera, Vec2 pixel)
{
  gdouble ray[3];
  ctag_camera_unproject(camera, &(CtagPoint){pixel.x, pixel.y}, ray);
  return vec3_unit(vec3_load(ray));
}

void ctag_scene_tag_place(CtagSceneTag *tag, const CtagCamera *camera,
                          const CtagScenePlacement *placement)
{
  Vec3 sight = ray_through(camera, placement->pixel);
  Vec2 across = vec2(cos(placement->roll), sin(placement->roll));
  Vec3 pixel_step = vec3_sub(ray_through(camera, vec2_add(placement->pixel, across)), sight);
  gdouble ink_width = G_PI * tag->diameter * tag->print_scale / (CTAG_COLUMN_PITCH * tag->columns);
  gdouble to_front = ink_width / (placement->bar_width * vec3_length(pixel_step));

  Vec3 up = vec3_unit(vec3_cross(pixel_step, sight)), toward = vec3_scale(sight, -1);
  Mat3 upright = mat3_from_columns(toward, vec3_cross(up, toward), up);
  Mat3 turn = mat3_multiply(ctag_rotation_from_vector(vec3(0, placement->pitch, 0)),
                            ctag_rotation_from_vector(vec3(0, 0, -placement->yaw)));
  tag->pose = (Rigid){mat3_multiply(upright, turn),
                      vec3_scale(sight, to_front + (tag->flat ? 0 : tag->diameter / 2))};
}

void ctag_scene_tag_add_to_model(const CtagSceneTag *tag, CtagModel *model)
{
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, tag);
  guint n = tag->columns * CTAG_CORNERS_PER_COLUMN;
  gdouble *corners = g_new(gdouble, 3 * n);
  for (guint i = 0; i < n; i++)
    vec3_store(ctag_scene_surface_corner(&surface, i / CTAG_CORNERS_PER_COLUMN,
                                         i % CTAG_CORNERS_PER_COLUMN),
               corners + 3 * i);
  ctag_model_set_tag(model, tag->id, (const gdouble[3]){0}, (const gdouble[3]){0, 0, 1}, corners,
                     3 * n);
  g_free(corners);
}

static gboolean faces_camera(const CtagSceneSurface *surface, Vec3 point)
{
  Vec3 ray = vec3_sub(point, surface->eye);
  CtagHit hit = ctag_scene_surface_trace(surface, ray);
  return hit.part == CTAG_HIT_PAPER && fabs(hit.range - 1) < RANGE_TOLERANCE &&
         -vec3_dot(hit.normal, vec3_unit(ray)) > MIN_FACING;
}

/* `surfaces` starts with the corner's own, and goes on with those drawn over it. */
static gboolean find_corner(const CtagScene *scene, const CtagSceneSurface *surfaces,
                            guint n_surfaces, Vec3 point, CtagPoint *found)
{
  Vec2 pixel;
  if (!faces_camera(surfaces, point) ||
      !ctag_scene_tag_project(surfaces->tag, scene->camera, point, &pixel) || pixel.x < 0 ||
      pixel.y < 0 || pixel.x > scene->width - 1 || pixel.y > scene->height - 1)
    return FALSE;
  Vec3 seen = rigid_apply(&surfaces->tag->pose, point);
  for (guint i = 0; i < n_surfaces; i++) {
    CtagFinger finger;
    if (ctag_scene_surface_finger(&surfaces[i], scene->camera, &finger) &&
        ctag_finger_distance(&finger, pixel) < 0)
      return FALSE;
    Vec3 ray = mat3_apply_transposed(surfaces[i].tag->pose.rotation, seen);
    if (i > 0 && ctag_scene_surface_trace(&surfaces[i], ray).part != CTAG_HIT_NOTHING)
      return FALSE;
  }
  *found = (CtagPoint){scene->imaging.mirrored ? scene->width - 1 - pixel.x : pixel.x, pixel.y};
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
