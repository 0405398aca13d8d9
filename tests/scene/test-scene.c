/* Where the renderer puts prints, and what it says of them. */
#include "fixture.h"
#include "geometry/wrap.h"
#include "scene/motion.h"
#include "scene/surface.h"

static guint count_columns(const CtagScene *scene, const CtagSceneTag *tags, guint n)
{
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, tags, n);
  return ctag_result_get_n_tags(truth) ? ctag_result_get_tag(truth, 0)->n_columns : 0;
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

static void test_frame_of_a_skewed_print(void)
{
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 30);
  tag.skew = 0.35;
  tag.print_scale = 0.9;
  tag.print.stretch = 0.1;
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, &tag);
  Vec3 top = ctag_scene_surface_corner(&surface, 0, 0);
  Vec3 bottom = ctag_scene_surface_corner(&surface, 0, 5);
  Vec2 a = vec2(15 * atan2(top.y, top.x), top.z),
       b = vec2(15 * atan2(bottom.y, bottom.x), bottom.z);
  g_assert_cmpfloat_with_epsilon(vec2_lerp(a, b, a.y / (a.y - b.y)).x, 0, 1e-9);
  g_assert_cmpfloat_with_epsilon(vec2_distance(a, b), 0.9 * 1.1 * tag.height, 1e-9);
}

/* The two are written apart, so that neither can hide a mistake of the other. */
static void test_agrees_with_the_library(void)
{
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 30);
  tag.skew = -0.3;
  tag.print_scale = 0.94;
  tag.print = (CtagScenePrint){.stretch = 0.02, .mirrored = TRUE};
  CtagWrapping wrapping = {
      .radius = 15,
      .height = tag.height,
      .columns = COLUMNS,
      .mirrored = TRUE,
      .flaws = {[CTAG_FLAW_SCALE] = -0.06, [CTAG_FLAW_STRETCH] = 0.02, [CTAG_FLAW_SKEW] = -0.3}};
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, &tag);
  for (guint i = 0; i < 8 * COLUMNS; i++)
    g_assert_cmpfloat(vec3_distance(ctag_scene_surface_corner(&surface, i / 8, i % 8),
                                    ctag_wrapping_corner(&wrapping, i / 8, codes[i / 8], i % 8)),
                      <, 1e-9);
}

static void test_straight_strip_keeps_its_size_on_a_cone(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, G_PI);
  tag.taper = -0.002;
  tag.print.straight = TRUE;
  check_edges(scene, &tag);
  tag.taper = 0.05;
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, &tag);
  g_assert_cmpfloat_with_epsilon(ctag_scene_surface_to_print(&surface, vec2(0, 0)).x, 0, 1e-9);
  gdouble chord = 30 * sin(ctag_scene_tag_ink_width(&tag) / 30);
  for (guint i = 0; i < 2 * COLUMNS; i++)
    g_assert_cmpfloat_with_epsilon(
        vec3_distance(ctag_scene_surface_corner(&surface, i / 2, i % 2 * 4),
                      ctag_scene_surface_corner(&surface, i / 2, i % 2 * 4 + 1)),
        chord, 0.01);
}

/* A pen of 9 mm, in paper of 0.1 mm on 0.02 mm of glue, from a printer that is 0.2% small. */
static void test_paper(void)
{
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 9);
  tag.print = (CtagScenePrint){.lift = 0.12, .thickness = 0.1};
  tag.print_scale = 0.998;
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, &tag);
  for (guint i = 0; i < COLUMNS; i++) {
    Vec3 top = ctag_scene_surface_corner(&surface, i, 0);
    Vec3 bottom = ctag_scene_surface_corner(&surface, i, 5);
    gdouble in_middle_layer = 0.998 * G_PI * 9 * i / COLUMNS / 4.57;
    g_assert_cmpfloat_with_epsilon(top.x, 4.62 * cos(in_middle_layer), 1e-9);
    g_assert_cmpfloat_with_epsilon(top.y, 4.62 * sin(in_middle_layer), 1e-9);
    g_assert_cmpfloat_with_epsilon(top.z, 0.998 * tag.height / 2, 1e-9);
    g_assert_cmpfloat_with_epsilon(bottom.z, -top.z, 1e-9);
  }

  tag.flat = TRUE;
  g_assert_cmpfloat_with_epsilon(ctag_scene_tag_print_length(&tag), 0.998 * G_PI * 9, 1e-9);

  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  for (CtagSceneShape shape = 0; shape < CTAG_SCENE_N_SHAPES; shape++) {
    tag = placed_tag(scene, shape, 0.2);
    tag.print = (CtagScenePrint){.lift = 0.5, .thickness = 0.4};
    check_edges(scene, &tag);
  }
}

static void test_mirrored_print(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_OVAL, -2 * G_PI * 3.3 / COLUMNS);
  tag.lobe_angle = 0.4;
  tag.print.mirrored = TRUE;
  check_edges(scene, &tag);
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, &tag, 1);
  const CtagTag *seen = ctag_result_get_tag(truth, 0);
  const CtagColumn *column = &seen->columns[seen->n_columns / 2];
  g_assert_cmpuint(column->index, ==, 3);
  g_assert_cmpfloat(column->corners[0].x, >, column->corners[1].x);
  g_assert_cmpfloat(column->corners[0].y, <, column->corners[5].y);
}

static void test_flawed_paper(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  for (guint side = 0; side < 4; side++) {
    CtagSceneTag tag = placed_tag(scene, CTAG_SCENE_CYLINDER, side * G_PI / 2);
    tag.print = (CtagScenePrint){.wrinkles = 0.3, .seam_lift = 0.6, .bulge = 1, .seed = side};
    check_edges(scene, &tag);
  }
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 30);
  tag.print.seam_lift = 1;
  CtagSceneSurface surface;
  ctag_scene_surface_init(&surface, &tag);
  Vec3 last = ctag_scene_surface_corner(&surface, COLUMNS - 1, 1);
  Vec3 first = ctag_scene_surface_corner(&surface, 0, 0);
  g_assert_cmpfloat_with_epsilon(hypot(last.x, last.y), 16, 0.05);
  g_assert_cmpfloat_with_epsilon(hypot(first.x, first.y), 15, 1e-3);
}

static gdouble total_light(CtagScene *scene, const CtagSceneTag *tag)
{
  g_autofree guint8 *pixels = render(scene, tag, 0);
  gdouble sum = 0;
  for (guint i = 0; i < WIDTH * HEIGHT; i++)
    sum += pixels[i] / 255.0;
  return sum;
}

/* Spread ink takes a strip of its own width from along every edge. Inverted, it gives the same. */
static void test_ink_spread(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(WIDTH, HEIGHT, 10, 1);
  g_autoptr(CtagScene) scene = ctag_scene_new(camera, WIDTH, HEIGHT, 1);
  scene->imaging = (CtagSceneImaging){.paper = 1, .exposure = 1, .gamma = 1};
  CtagSceneTag tag = ctag_scene_tag(0, codes, COLUMNS, 30);
  tag.flat = TRUE;
  ctag_scene_tag_place(&tag, camera, &(CtagScenePlacement){{199.5, 179.5}, 15, .roll = 0.1});
  g_autoptr(CtagResult) truth = ctag_scene_truth(scene, &tag, 1);
  gdouble perimeter = 0;
  for (guint i = 0; i < 8 * COLUMNS; i++) {
    const CtagPoint *quad = ctag_result_get_tag(truth, 0)->columns[i / 8].corners + (i & 4);
    perimeter += hypot(quad[i % 4].x - quad[(i + 1) % 4].x, quad[i % 4].y - quad[(i + 1) % 4].y);
  }
  for (gint sign = -1; sign <= 1; sign += 2) {
    tag.print = (CtagScenePrint){.inverted = sign > 0};
    gdouble exact = total_light(scene, &tag);
    tag.print.ink_spread = ctag_scene_tag_ink_width(&tag) * 0.2 / 15;
    g_assert_cmpfloat_with_epsilon((total_light(scene, &tag) - exact) / perimeter, sign * 0.2,
                                   0.003);
  }
}

/* Whatever the movement, one pose and the model give the corners of every tag on the shaft. */
static void test_a_body_in_the_hand(void)
{
  g_autoptr(CtagScene) scene = new_scene(CTAG_LENS_STANDARD);
  ctag_scene_use_webcam(scene);
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagScript script = {dictionary, 3, 2, .motion = CTAG_MOTION_HAND, 20, .spacing = 110};
  ctag_script_use_home_made_print(&script, 1);
  ctag_script_use_office_paper(&script, 1);
  g_autoptr(CtagModel) model = ctag_script_make_model(&script, scene);
  gdouble speed_squared = 0;
  for (guint frame = 0; frame < 100; frame++) {
    CtagSceneTag tags[2];
    ctag_script_play(&script, scene, 0.37 * frame, tags);
    Vec3 middle = vec3_lerp(tags[0].velocity.shift, tags[1].velocity.shift, 0.5);
    speed_squared += (square(middle.x) + square(middle.y)) / 100;
    g_autoptr(CtagResult) truth = ctag_scene_truth(scene, tags, 2);
    g_assert_cmpuint(ctag_result_get_n_tags(truth), ==, 2);
    for (guint i = 0; i < 2; i++) {
      const CtagTag *seen = ctag_result_get_tag(truth, i);
      const gdouble *corners = ctag_model_get_corners(model, seen->id, NULL);
      Vec2 pixel;
      ctag_scene_see(scene, ctag_script_find(&script, tags, 0),
                     vec3_load(corners + 24 * seen->columns[0].index), &pixel);
      g_assert_cmpfloat_with_epsilon(pixel.x, seen->columns[0].corners[0].x, 0.01);
      g_assert_cmpfloat_with_epsilon(pixel.y, seen->columns[0].corners[0].y, 0.01);
    }
  }
  g_assert_cmpfloat_with_epsilon(sqrt(speed_squared), CTAG_HAND_SPEED, 0.15 * CTAG_HAND_SPEED);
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

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/scene/edges", test_edges_lie_where_the_truth_says);
  g_test_add_func("/scene/badly-stuck", test_badly_stuck_prints);
  g_test_add_func("/scene/skewed-frame", test_frame_of_a_skewed_print);
  g_test_add_func("/scene/library", test_agrees_with_the_library);
  g_test_add_func("/scene/straight-strip", test_straight_strip_keeps_its_size_on_a_cone);
  g_test_add_func("/scene/paper", test_paper);
  g_test_add_func("/scene/mirrored-print", test_mirrored_print);
  g_test_add_func("/scene/flaws", test_flawed_paper);
  g_test_add_func("/scene/ink-spread", test_ink_spread);
  g_test_add_func("/scene/body", test_a_body_in_the_hand);
  g_test_add_func("/scene/placement", test_placement);
  g_test_add_func("/scene/covered", test_covered_columns_are_left_out);
  return g_test_run();
}
