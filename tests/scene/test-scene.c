#include "scene/scene.h"

#define WIDTH 400
#define HEIGHT 360
#define COLUMNS 12

static const guint8 codes[COLUMNS] = {3, 60, 9, 39, 24, 45, 18, 62, 1, 52, 27, 36};

static CtagScene *new_scene(CtagLens lens)
{
  const gdouble matrix[9] = {420, 0, 203.2, 0, 455, 175.3, 0, 0, 1};
  const gdouble distortion[4] = {-0.2, 0.06, 0.001, -0.001};
  g_autoptr(CtagCamera) camera = ctag_camera_new(WIDTH, HEIGHT, matrix, lens, distortion, 4, NULL);
  return ctag_scene_new(camera, WIDTH, HEIGHT, 7);
}

static CtagSceneTag placed_tag(const CtagScene *scene, CtagSceneShape shape, gdouble yaw)
{
  CtagSceneTag tag = ctag_scene_tag(4, codes, COLUMNS, 30);
  ctag_scene_tag_set_shape(&tag, shape);
  ctag_scene_tag_place(&tag, scene->camera, &(CtagScenePlacement){{215, 170}, 14, yaw, 0.2, 0.15});
  return tag;
}

static guint8 *render(CtagScene *scene, const CtagSceneTag *tag, guint frame)
{
  guint8 *pixels = g_malloc(WIDTH * HEIGHT);
  ctag_scene_render(scene, tag, 1, frame, pixels, WIDTH);
  return pixels;
}

static guint count_columns(const CtagScene *scene, const CtagSceneTag *tags, guint n)
{
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, tags, n);
  return ctag_result_get_n_tags(truth) ? ctag_result_get_tag(truth, 0)->n_columns : 0;
}

/* Where the straight edge from a to b crosses a row of the picture. */
static gdouble true_crossing(const CtagResult *truth, const Rigid *pose, Vec3 a, Vec3 b, gint row)
{
  CtagPoint pixel = {0};
  for (guint i = 0; i < 40; i++) {
    gdouble point[3];
    Vec3 middle = vec3_lerp(a, b, 0.5);
    vec3_store(rigid_apply(pose, middle), point);
    g_assert_true(ctag_result_project(truth, point, &pixel));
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

static void check_edges(CtagScene *scene, const CtagSceneTag *tag)
{
  static const guint edges[4][2] = {{0, 3}, {1, 2}, {6, 5}, {7, 4}};
  scene->imaging = (CtagSceneImaging){
      .paper = 1, .exposure = 1, .gamma = 1, .mirrored = scene->imaging.mirrored};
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
      gdouble expected = true_crossing(truth, &tag->pose, vec3_load(own + 3 * edges[k][0]),
                                       vec3_load(own + 3 * edges[k][1]), row);
      g_assert_cmpfloat_with_epsilon(drawn_crossing(pixels + row * WIDTH, (gint)lrint(expected)),
                                     expected, 0.01);
    }
  }
  g_assert_cmpuint(n_checked, >=, 4);
}

static void test_edges_lie_where_the_truth_says(void)
{
  for (guint variant = 0; variant < 4; variant++) {
    g_autoptr(CtagScene) scene = new_scene(variant % 2 ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD);
    scene->imaging.mirrored = variant >= 2;
    for (CtagSceneShape shape = CTAG_SCENE_CYLINDER; shape <= CTAG_SCENE_FLAT; shape++) {
      CtagSceneTag tag = placed_tag(scene, shape, 0.17 * variant);
      check_edges(scene, &tag);
    }
  }
}

static void test_badly_stuck_prints(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 0);
  tag.print_scale = 0.85;
  check_edges(scene, &tag);
  tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 2);
  tag.print_scale = 1.02;
  check_edges(scene, &tag);

  /* Askew, the print is a helix: its last column is higher than its first. */
  tag.print_scale = 1;
  tag.skew = 0.03;
  g_autoptr(CtagModel) model = ctag_model_new(COLUMNS);
  ctag_scene_tag_add_to_model(&tag, model);
  guint n_values;
  const gdouble *points = ctag_model_get_corners(model, tag.id, &n_values);
  g_assert_cmpfloat_with_epsilon(points[24 * 11 + 2] - points[2], G_PI * 30 * 11 / 12 * sin(0.03),
                                 1e-9);
}

static void test_placement(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 30);
  gdouble middle_of_column_3 = 2 * G_PI * (3 + 1 / 3.0) / COLUMNS;
  ctag_scene_tag_place(&tag, scene->camera,
                       &(CtagScenePlacement){{203, 175}, 6, middle_of_column_3});
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, &tag, 1);
  const CtagTag *seen = ctag_result_get_tag(truth, 0);
  g_assert_cmpuint(seen->n_columns, ==, 5);
  g_assert_cmpuint(seen->columns[2].index, ==, 3);
  const CtagPoint *corners = seen->columns[2].corners;
  g_assert_cmpfloat_with_epsilon(corners[0].x, 200, 0.1);
  g_assert_cmpfloat_with_epsilon(corners[1].x, 206, 0.1);
  g_assert_cmpfloat(corners[0].y, <, corners[5].y);
}

static void test_covered_columns_are_left_out(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tags[2] = {placed_tag(scene, CTAG_SCENE_CYLINDER, 1)};
  guint uncovered = count_columns(scene, tags, 1);
  tags[1] = tags[0];
  tags[1].pose.translation.x += 15;
  g_assert_cmpuint(count_columns(scene, tags, 2), <, uncovered);
  tags[0].finger_width = 0.25;
  tags[0].finger_level = 0;
  tags[0].finger_reach = 0.5;
  g_assert_cmpuint(count_columns(scene, tags, 1), <, uncovered);
  g_assert_cmpuint(count_columns(scene, tags, 1), >, 0);
  tags[0].pose.translation.z *= -1;
  g_assert_cmpuint(count_columns(scene, tags, 1), ==, 0);
}

static void test_noise_is_seeded_and_sized(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1);
  scene->imaging.noise = 3;
  g_autofree guint8 *first = render(scene, &tag, 0);
  g_autofree guint8 *second = render(scene, &tag, 1);
  g_autofree guint8 *again = render(scene, &tag, 0);
  g_assert_cmpmem(first, WIDTH * HEIGHT, again, WIDTH * HEIGHT);
  gdouble variance = 0;
  for (guint i = 0; i < WIDTH * HEIGHT; i++)
    variance += square(first[i] - second[i]) / (2 * WIDTH * HEIGHT);
  g_assert_cmpfloat_with_epsilon(sqrt(variance), 3, 0.05);
}

/* The centre and the horizontal variance of the light in a picture. */
static Vec3 moments(const guint8 *pixels)
{
  Vec3 sum = {0};
  gdouble total = 0;
  for (guint y = 0; y < HEIGHT; y++) {
    for (guint x = 0; x < WIDTH; x++) {
      sum = vec3_step(sum, vec3(x, y, x * x), pixels[y * WIDTH + x]);
      total += pixels[y * WIDTH + x];
    }
  }
  return vec3(sum.x / total, sum.y / total, sum.z / total - square(sum.x / total));
}

static void test_blur_spreads_light_without_moving_it(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  ctag_scene_set_backdrop(scene, (const guint8[]){0}, 1, 1, 1);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, 1);
  scene->imaging.defocus = 0;
  g_autofree guint8 *sharp = render(scene, &tag, 0);
  scene->imaging.defocus = 2;
  tag.smear = vec2(12, 5);
  g_autofree guint8 *blurred = render(scene, &tag, 0);
  Vec3 change = vec3_sub(moments(blurred), moments(sharp));
  g_assert_cmpfloat(hypot(change.x, change.y), <, 0.03);
  g_assert_cmpfloat_with_epsilon(change.z, 2 * 2 + 12 * 12 / 12.0, 1);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/scene/edges", test_edges_lie_where_the_truth_says);
  g_test_add_func("/scene/badly-stuck", test_badly_stuck_prints);
  g_test_add_func("/scene/placement", test_placement);
  g_test_add_func("/scene/covered", test_covered_columns_are_left_out);
  g_test_add_func("/scene/noise", test_noise_is_seeded_and_sized);
  g_test_add_func("/scene/blur", test_blur_spreads_light_without_moving_it);
  return g_test_run();
}
