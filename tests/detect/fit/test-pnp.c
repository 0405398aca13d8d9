/* Poses from corners alone. */
#include "detect/fit/pnp.h"
#include "scene/scene.h"
#include "support/random.h"

static const guint8 codes[12] = {3, 60, 9, 45, 24, 39, 18, 54, 1, 63, 27, 36};

/* Two columns are nearly a plane, which looks much the same tilted either way. */
static void test_pnp_picks_the_true_tilt(void)
{
  const gdouble matrix[9] = {1200, 0, 640, 0, 1200, 360, 0, 0, 1},
                distortion[4] = {-0.2, 0.05, 0.001, 0};
  g_autoptr(CtagCamera) camera =
      ctag_camera_new(1280, 720, matrix, CTAG_LENS_STANDARD, distortion, 4, NULL);
  g_autoptr(GRand) random = g_rand_new_with_seed(2);
  for (guint i = 0; i < 200; i++) {
    CtagSceneTag tag = ctag_scene_tag(0, codes, 12, 30);
    tag.flat = i % 2;
    Vec3 angles = random_vector(random, 0.9);
    ctag_scene_tag_place(&tag, camera,
                         &(CtagScenePlacement){
                             {400 + 2.0 * i, 300}, 12, 0.4 + angles.x / 2, angles.y, 3 * angles.z});
    g_autoptr(CtagModel) model = ctag_model_new(12);
    ctag_scene_tag_add_to_model(&tag, model);
    Vec3 points[16];
    Vec2 pixels[16];
    for (guint k = 0; k < 16; k++) {
      points[k] = vec3_load(ctag_model_get_corners(model, 0, NULL) + 3 * k);
      g_assert_true(
          ctag_camera_to_pixel(camera, rigid_apply(&tag.pose, points[k]), &pixels[k], NULL));
    }
    Rigid pose;
    gdouble rms;
    g_assert_true(ctag_pnp_solve(camera, points, pixels, 16, &pose, &rms));
    g_assert_cmpfloat(rms, <, 0.01);
    g_assert_cmpfloat(vec3_length(ctag_rotation_difference(pose.rotation, tag.pose.rotation)), <,
                      0.01);
  }
}

static void test_pnp_refuses_a_line(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(640, 480, 60, 1);
  const Vec3 points[4] = {{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {3, 0, 0}};
  const Vec2 pixels[4] = {{10, 10}, {20, 10}, {30, 10}, {40, 10}};
  Rigid pose;
  g_assert_false(ctag_pnp_solve(camera, points, pixels, 4, &pose, NULL));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/pnp/true-tilt", test_pnp_picks_the_true_tilt);
  g_test_add_func("/pnp/line", test_pnp_refuses_a_line);
  return g_test_run();
}
