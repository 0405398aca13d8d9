/* Making a scene's tags, placing them, and writing them into a model. */
#include "scene/surface.h"

#include "tag/pattern.h"

/* The share of the bare shaft between two tags that each one draws, so that no joint shows. */
#define SHAFT_SHARE 0.7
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
                        .glare_width = 0.15,
                        .shadow_level = 0.5,
                        .shadow_angle = 0.5,
                        .finger_level = 0.5,
                        .finger_reach = 1};
}

CtagSceneTag ctag_scene_marker(const guint8 *cells, guint cells_across, gdouble side)
{
  CtagSceneTag marker = ctag_scene_tag(0, NULL, cells_across, side / G_PI);
  marker.cells = cells;
  marker.flat = TRUE;
  marker.height = side;
  marker.margin = 2 * side / cells_across;
  return marker;
}

void ctag_scene_tag_set_shape(CtagSceneTag *tag, CtagSceneShape shape)
{
  static const struct {
    gdouble narrowing; /* from the bottom of the bars to the top, in diameters */
    guint lobes;
    gdouble lobe_depth;
  } typical[] = {
      [CTAG_SCENE_CYLINDER] = {0},
      [CTAG_SCENE_CONE] = {.narrowing = 0.3},
      [CTAG_SCENE_OVAL] = {.lobes = 2, .lobe_depth = 0.12},
      [CTAG_SCENE_WAVY] = {.lobes = 5, .lobe_depth = 0.05},
      [CTAG_SCENE_FLAT] = {0},
  };
  G_STATIC_ASSERT(G_N_ELEMENTS(typical) == CTAG_SCENE_N_SHAPES);
  tag->flat = shape == CTAG_SCENE_FLAT;
  tag->taper = -typical[shape].narrowing * tag->diameter / (2 * tag->height);
  tag->lobes = typical[shape].lobes;
  tag->lobe_depth = typical[shape].lobe_depth;
}

gdouble ctag_scene_tag_ink_radius(const CtagSceneTag *tag)
{
  return tag->diameter / 2 + (tag->flat ? 0 : tag->print.lift);
}

/* Bent paper keeps its length in its middle layer, half its thickness below the ink. */
gdouble ctag_scene_tag_print_length(const CtagSceneTag *tag)
{
  gdouble radius = ctag_scene_tag_ink_radius(tag);
  gdouble bend = tag->flat ? 1 : radius / (radius - MIN(tag->print.thickness, radius) / 2);
  return G_PI * tag->diameter * tag->print_scale * bend;
}

gdouble ctag_scene_tag_ink_width(const CtagSceneTag *tag)
{
  return ctag_scene_tag_print_length(tag) / (CTAG_COLUMN_PITCH * tag->columns);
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
  gdouble to_front =
      ctag_scene_tag_ink_width(tag) / (placement->bar_width * vec3_length(pixel_step));

  Vec3 up = vec3_unit(vec3_cross(pixel_step, sight)), toward = vec3_scale(sight, -1);
  Mat3 upright = mat3_from_columns(toward, vec3_cross(up, toward), up);
  Mat3 turn = mat3_multiply(ctag_rotation_from_vector(vec3(0, placement->pitch, 0)),
                            ctag_rotation_from_vector(vec3(0, 0, -placement->yaw)));
  tag->pose =
      (Rigid){mat3_multiply(upright, turn),
              vec3_scale(sight, to_front + (tag->flat ? 0 : ctag_scene_tag_ink_radius(tag)))};
}

void ctag_scene_tag_mount(CtagSceneTag *tag, CtagSceneTag *first, gdouble distance, gdouble twist)
{
  Rigid seat = {ctag_rotation_from_vector(vec3(0, 0, twist)), vec3(0, 0, distance)};
  tag->pose = ctag_rigid_compose(&first->pose, &seat);
  Vec3 arm = vec3_sub(tag->pose.translation, first->pose.translation), spin = first->velocity.turn;
  Vec3 swing = vec3_cross(spin, arm);
  Vec3 pull = vec3_add(vec3_cross(first->acceleration.turn, arm), vec3_cross(spin, swing));
  tag->velocity = (CtagSceneRate){vec3_add(first->velocity.shift, swing), spin};
  tag->acceleration =
      (CtagSceneRate){vec3_add(first->acceleration.shift, pull), first->acceleration.turn};

  CtagSceneSurface own, other;
  ctag_scene_surface_init(&own, tag);
  ctag_scene_surface_init(&other, first);
  gdouble bare = fabs(distance) - own.paper_end - other.paper_end;
  tag->body_length = first->body_length = SHAFT_SHARE * MAX(bare, 0);
  tag->body_chroma = first->body_chroma;
}

static void add_moved_to_model(const CtagSceneTag *tag, const Rigid *motion, CtagModel *model)
{
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, tag);
  guint n = tag->columns * CTAG_CORNERS_PER_COLUMN;
  gdouble *corners = g_new(gdouble, 3 * n), base[3], axis[3];
  for (guint i = 0; i < n; i++) {
    Vec3 corner = ctag_scene_surface_corner(&surface, i / CTAG_CORNERS_PER_COLUMN,
                                            i % CTAG_CORNERS_PER_COLUMN);
    vec3_store(rigid_apply(motion, corner), corners + 3 * i);
  }
  vec3_store(motion->translation, base);
  vec3_store(mat3_apply(motion->rotation, vec3(0, 0, 1)), axis);
  ctag_model_set_tag(model, tag->id, base, axis, corners, 3 * n);
  g_free(corners);
}

void ctag_scene_tag_add_to_model(const CtagSceneTag *tag, CtagModel *model)
{
  add_moved_to_model(tag, &(Rigid){mat3_identity()}, model);
}

void ctag_scene_tag_add_to_body(const CtagSceneTag *tag, const CtagSceneTag *first,
                                CtagModel *model)
{
  Rigid to_first = ctag_rigid_invert(&first->pose);
  Rigid seat = ctag_rigid_compose(&to_first, &tag->pose);
  add_moved_to_model(tag, &seat, model);
}
