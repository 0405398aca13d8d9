/* Rotations, least squares, PnP, shapes and the pose filter. */
#include "detect/fit/pnp.h"
#include "math/linear.h"
#include "math/statistics.h"
#include "pose/filter.h"
#include "pose/surface.h"
#include "scene/scene.h"

static const guint8 codes[12] = {3, 60, 9, 45, 24, 39, 18, 54, 1, 63, 27, 36};

static Vec3 random_vector(GRand *random, gdouble size)
{
  return vec3(g_rand_double_range(random, -size, size), g_rand_double_range(random, -size, size),
              g_rand_double_range(random, -size, size));
}

static gdouble angle_between(Mat3 a, Mat3 b)
{
  return vec3_length(ctag_rotation_difference(a, b));
}

static void test_rotations(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  Vec3 turned = mat3_apply(ctag_rotation_from_vector(vec3(0, 0, G_PI_2)), vec3(1, 0, 0));
  g_assert_cmpfloat(vec3_distance(turned, vec3(0, 1, 0)), <, 1e-12);
  for (guint i = 0; i < 200; i++) {
    gdouble angle = i == 0 ? 0 : i == 1 ? G_PI - 1e-9 : g_rand_double_range(random, 0, G_PI);
    Vec3 vector = vec3_scale(vec3_unit(random_vector(random, 1)), angle), from[5], to[5];
    Rigid motion = {ctag_rotation_from_vector(vector), random_vector(random, 100)};
    g_assert_cmpfloat(vec3_distance(ctag_rotation_to_vector(motion.rotation), vector), <, 1e-9);
    for (guint k = 0; k < 5; k++) {
      from[k] = random_vector(random, 10);
      to[k] = rigid_apply(&motion, from[k]);
    }
    Rigid found = ctag_rigid_align(from, to, 5), back = ctag_rigid_invert(&motion),
          none = ctag_rigid_compose(&back, &found);
    g_assert_cmpfloat(angle_between(none.rotation, mat3_identity()) + vec3_length(none.translation),
                      <, 1e-8);
  }
}

static void test_linear_algebra(void)
{
  gdouble factor[9] = {4, 2, 0, 2, 5, 1, 0, 1, 3}, solution[3] = {8, 15, 11};
  g_assert_true(ctag_cholesky_factor(factor, 3));
  ctag_cholesky_solve(factor, 3, solution);
  g_assert_cmpfloat(vec3_distance(vec3_load(solution), vec3(1, 2, 3)), <, 1e-12);
  gdouble indefinite[4] = {1, 2, 2, 1}, copy[4] = {1, 2, 2, 1}, values[2], vectors[4];
  g_assert_false(ctag_cholesky_factor(copy, 2));
  ctag_symmetric_eigen(indefinite, 2, values, vectors);
  g_assert_cmpfloat(fabs(values[0] + 1) + fabs(values[1] - 3) + fabs(vectors[2] - vectors[3]), <,
                    1e-12);
}

static void test_median(void)
{
  g_assert_cmpfloat(ctag_median((gdouble[]){9, 1, 7, 3, 3, 8, 2}, 7), ==, 3);
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint round = 0; round < 2000; round++) {
    gdouble values[60], reordered[60];
    guint n = 1 + round % 60, below = 0, above = 0;
    for (guint i = 0; i < n; i++) {
      gint level = g_rand_int_range(random, -2, 2 + (gint)round % 47);
      reordered[i] = values[i] = level == 1 ? INFINITY : level;
    }
    gdouble median = ctag_median(reordered, n);
    for (guint i = 0; i < n; i++) {
      below += values[i] < median;
      above += values[i] > median;
    }
    g_assert_cmpuint(below, <=, n / 2);
    g_assert_cmpuint(above, <, n - n / 2);
  }
  g_assert_true(isnan(ctag_median((gdouble[]){NAN, NAN, NAN}, 3)));
}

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
    g_assert_cmpfloat(angle_between(pose.rotation, tag.pose.rotation), <, 0.01);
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

/* A model holds only corners, yet the surface between them must be the cylinder's. */
static void test_shapes_follow_the_cylinder(void)
{
  CtagSceneTag tag = ctag_scene_tag(7, codes, 12, 30);
  g_autoptr(CtagModel) model = ctag_model_new(12);
  ctag_scene_tag_add_to_model(&tag, model);
  g_autofree CtagSurface *shapes = g_new0(CtagSurface, 2);
  ctag_surface_init_cylinder(&shapes[0], codes, 12, 30, tag.height);
  g_assert_false(ctag_surface_init_model(&shapes[1], codes, model, 8));
  g_assert_true(ctag_surface_init_model(&shapes[1], codes, model, 7));
  for (guint i = 0; i < 120; i++) {
    CtagSurface *shape = &shapes[i % 2];
    guint column = i / 10;
    shape->scale = i % 3 ? 0 : 0.02;
    gdouble s = (i % 5) / 4.0, v = (i % 7) / 6.0,
            angle = (1 + shape->scale) * (column + s / 1.5) * G_PI / 6;
    Vec3 expected =
        vec3(15 * cos(angle), 15 * sin(angle), (1 + shape->scale) * tag.height * (0.5 - v));
    g_assert_cmpfloat(vec3_distance(ctag_surface_at(shape, column, s, v).point, expected), <,
                      0.005);
    g_assert_true(shape->closed);
  }
}

static CtagPose pose_at(gdouble x)
{
  CtagPose pose = {0};
  ctag_pose_set_motion(&pose, &(Rigid){ctag_rotation_from_vector(vec3(0.3, 0.2, 0.1)), {x, 0, 500}},
                       vec3(0, 0, -100), vec3(0, 0, 1));
  for (guint i = 0; i < 6; i++)
    pose.covariance[7 * i] = 0.01;
  return pose;
}

static void test_filter_calms_noise_and_follows_jumps(void)
{
  CtagPoseFilter filter = {0};
  CtagPose pose = {0};
  for (guint i = 0; i < 200; i++) {
    pose = pose_at(i % 2 ? 0.1 : -0.1);
    ctag_pose_filter_apply(&filter, 0.7, 1 / 30.0, &pose);
  }
  g_assert_cmpfloat(fabs(pose.tvec[0]), <, 0.01);
  pose = pose_at(20);
  ctag_pose_filter_apply(&filter, 0.7, 1 / 30.0, &pose);
  g_assert_cmpfloat_with_epsilon(pose.tvec[0], 20, 0.01);
  g_assert_cmpfloat_with_epsilon(pose.position[2], pose_at(20).position[2], 1e-6);
}

static gdouble step_response(guint frames_per_second)
{
  CtagPoseFilter filter = {0};
  CtagPose pose = pose_at(0);
  for (guint i = 0; i <= frames_per_second; i++) {
    pose = pose_at(i ? 0.05 : 0);
    ctag_pose_filter_apply(&filter, 1, 1.0 / frames_per_second, &pose);
  }
  return pose.tvec[0] / 0.05;
}

static void test_filter_runs_on_time_not_frames(void)
{
  g_assert_cmpfloat_with_epsilon(step_response(10), 1 - exp(-1), 0.01);
  g_assert_cmpfloat_with_epsilon(step_response(120), 1 - exp(-1), 0.01);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/math/rotations", test_rotations);
  g_test_add_func("/math/linear-algebra", test_linear_algebra);
  g_test_add_func("/math/median", test_median);
  g_test_add_func("/pnp/true-tilt", test_pnp_picks_the_true_tilt);
  g_test_add_func("/pnp/line", test_pnp_refuses_a_line);
  g_test_add_func("/shape/cylinder", test_shapes_follow_the_cylinder);
  g_test_add_func("/filter/noise-and-jumps", test_filter_calms_noise_and_follows_jumps);
  g_test_add_func("/filter/time", test_filter_runs_on_time_not_frames);
  return g_test_run();
}
