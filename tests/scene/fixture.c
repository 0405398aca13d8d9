#include "fixture.h"

#include "scene/surface.h"

const guint8 codes[COLUMNS] = {3, 60, 9, 39, 24, 45, 18, 62, 1, 52, 27, 36};

CtagScene *new_scene(CtagLens lens)
{
  const gdouble matrix[9] = {420, 0, 203.2, 0, 455, 175.3, 0, 0, 1};
  const gdouble distortion[4] = {-0.2, 0.06, 0.001, -0.001};
  g_autoptr(CtagCamera) camera = ctag_camera_new(WIDTH, HEIGHT, matrix, lens, distortion, 4, NULL);
  return ctag_scene_new(camera, WIDTH, HEIGHT, 7);
}

CtagSceneTag placed_tag(const CtagScene *scene, CtagSceneShape shape, gdouble yaw)
{
  CtagSceneTag tag = ctag_scene_tag(4, codes, COLUMNS, 30);
  ctag_scene_tag_set_shape(&tag, shape);
  ctag_scene_tag_place(&tag, scene->camera, &(CtagScenePlacement){{215, 170}, 14, yaw, 0.2, 0.15});
  return tag;
}

guint8 *render(CtagScene *scene, const CtagSceneTag *tag, guint frame)
{
  guint8 *pixels = g_malloc(WIDTH * HEIGHT);
  ctag_scene_render(scene, tag, 1, frame, pixels, WIDTH);
  return pixels;
}

/* Where the edge from a to b crosses a row of the picture. It runs straight under any relief. */
static gdouble true_crossing(const CtagScene *scene, const CtagSceneTag *tag, Vec3 a, Vec3 b,
                             gint row)
{
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, tag);
  Vec2 pixel = {0};
  for (guint i = 0; i < 40; i++) {
    Vec3 middle = vec3_lerp(a, b, 0.5), point = middle;
    if (surface.relief.n_bumps > 0) {
      Vec2 out = vec2_unit(vec2(middle.x, middle.y));
      out = vec2_scale(out, surface.radius + ctag_relief_height(&surface.relief, out, middle.z));
      point = vec3(out.x, out.y, middle.z);
    }
    g_assert_true(ctag_scene_see(scene, tag, point, &pixel));
    *(pixel.y < row ? &a : &b) = middle;
  }
  return pixel.x;
}

/* The same from the ink in five pixels of a black-on-white picture. */
static gdouble drawn_crossing(const guint8 *row, gint near)
{
  gdouble white = 0;
  for (gint x = near - 2; x <= near + 2; x++)
    white += row[x] / 255.0;
  return row[near - 2] > row[near + 2] ? near - 2.5 + white : near + 2.5 - white;
}

void check_edges(CtagScene *scene, const CtagSceneTag *tag)
{
  static const guint edges[4][2] = {{0, 3}, {1, 2}, {6, 5}, {7, 4}};
  scene->imaging = (CtagSceneImaging){.paper = 1,
                                      .exposure = 1,
                                      .gamma = 1,
                                      .mirrored = scene->imaging.mirrored,
                                      .readout = scene->imaging.readout};
  gdouble tolerance = tag->print.wrinkles > 0 ? 0.03 : 0.01;
  g_autofree guint8 *pixels = render(scene, tag, 0);
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, tag, 1);
  g_autoptr(CtagModel) model = ctag_model_new(COLUMNS);
  ctag_scene_tag_add_to_model(tag, model);
  guint n_values, n_checked = 0;
  const gdouble *points = ctag_model_get_corners(model, tag->id, &n_values);
  const CtagTag *seen = ctag_result_get_tag(truth, 0);
  for (guint i = 0; i < seen->n_columns; i++) {
    const CtagColumn *column = &seen->columns[i];
    if (fabs(column->corners[0].x - column->corners[1].x) < 10)
      continue;
    for (guint k = 0; k < 4; k++, n_checked++) {
      const gdouble *own = points + 24 * column->index;
      gint row = (gint)((column->corners[edges[k][0]].y + column->corners[edges[k][1]].y) / 2);
      gdouble expected = true_crossing(scene, tag, vec3_load(own + 3 * edges[k][0]),
                                       vec3_load(own + 3 * edges[k][1]), row);
      g_assert_cmpfloat_with_epsilon(drawn_crossing(pixels + row * WIDTH, (gint)lrint(expected)),
                                     expected, tolerance);
    }
  }
  g_assert_cmpuint(n_checked, >=, 4);
}
