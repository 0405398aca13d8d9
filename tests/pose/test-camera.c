#include "pose/lens.h"
#include "support/file-checks.h"

static const gdouble MATRIX[9] = {1100, 0.7, 965, 0, 1090, 534, 0, 0, 1};

static const struct {
  CtagLens lens;
  guint n;
  gdouble k[CTAG_MAX_DISTORTION];
} LENSES[] = {
    {CTAG_LENS_STANDARD, 0, {0}},
    {CTAG_LENS_STANDARD, 4, {-0.4, 0, 0.002, -0.001}},
    {CTAG_LENS_STANDARD, 5, {-0.08, 0.7, 0.0004, -0.0008, -3}},
    {CTAG_LENS_STANDARD, 5, {-0.2, 3, 0, 0, -40}},
    {CTAG_LENS_STANDARD, 5, {0.1, 0.5, 0, 0, 30}},
    {CTAG_LENS_STANDARD, 8, {0.5, 0.1, 0.001, 0.001, 0.01, 0.9, 0.2, 0.02}},
    {CTAG_LENS_STANDARD, 8, {0, 0, 0, 0, 0, -1, 0, 0}},
    {CTAG_LENS_STANDARD,
     14,
     {-0.1, 0.05, 0.003, 0.002, 0.01, 0.02, 0.01, 0.003, 0.004, -0.002, 0.003, 0.001, 0.05, -0.03}},
    {CTAG_LENS_FISHEYE, 0, {0}},
    {CTAG_LENS_FISHEYE, 4, {-0.03, 0.02, -0.01, 0.002}},
    {CTAG_LENS_FISHEYE, 4, {0.1, -0.2, 0.5, -2}},
};

static CtagCamera *new_camera(guint lens)
{
  CtagCamera *camera =
      ctag_camera_new(1920, 1080, MATRIX, LENSES[lens].lens, LENSES[lens].k, LENSES[lens].n, NULL);
  g_assert_nonnull(camera);
  return camera;
}

static Vec2 project(const CtagCamera *camera, Vec3 point)
{
  Vec2 pixel;
  g_assert_true(ctag_camera_to_pixel(camera, point, &pixel, NULL));
  return pixel;
}

static void check_point(const CtagCamera *camera, Vec3 point)
{
  const gdouble step = 1e-6;
  Vec2 pixel;
  Vec3 jacobian[2];
  g_assert_true(ctag_camera_to_pixel(camera, point, &pixel, jacobian));
  gdouble tolerance = 1e-6 * (vec3_length(jacobian[0]) + vec3_length(jacobian[1]));
  for (guint axis = 0; axis < 3; axis++) {
    Vec3 along = mat3_identity().row[axis];
    Vec2 rise = vec2_sub(project(camera, vec3_step(point, along, step)),
                         project(camera, vec3_step(point, along, -step)));
    g_assert_cmpfloat_with_epsilon(vec3_dot(jacobian[0], along), rise.x / (2 * step), tolerance);
    g_assert_cmpfloat_with_epsilon(vec3_dot(jacobian[1], along), rise.y / (2 * step), tolerance);
  }
  g_assert_cmpfloat(vec3_distance(ctag_camera_to_ray(camera, pixel), vec3_unit(point)), <, 1e-9);
}

/* On both sides of each fold, and with the focal length negated as for mirrored video. */
static void test_jacobian_and_inverse(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  for (guint lens = 0; lens < G_N_ELEMENTS(LENSES); lens++) {
    g_autoptr(CtagCamera) camera = new_camera(lens);
    CtagCamera mirrored = *camera;
    mirrored.fx = -mirrored.fx;
    check_point(camera, vec3(0, 0, 100));
    for (guint i = 0; i < 2000; i++)
      check_point(i % 2 ? camera : &mirrored, vec3(g_rand_double_range(random, -120, 120),
                                                   g_rand_double_range(random, -120, 120), 100));
  }
}

static void test_batches_agree(void)
{
  g_autoptr(GRand) random = g_rand_new_with_seed(2);
  for (guint trial = 0; trial < 100 * G_N_ELEMENTS(LENSES); trial++) {
    g_autoptr(CtagCamera) camera = new_camera(trial % G_N_ELEMENTS(LENSES));
    guint n = g_rand_int_range(random, 1, CTAG_BATCH + 1);
    gdouble reach = g_rand_double_range(random, 10, 120);
    CtagProjections batch;
    for (guint i = 0; i < n; i++)
      ctag_batch_set(&batch.point, i,
                     vec3(g_rand_double_range(random, -reach, reach),
                          g_rand_double_range(random, -reach, reach), 100));
    g_assert_true(ctag_lens_project_batch(camera, &batch, n));
    for (guint i = 0; i < n; i++) {
      Vec2 pixel;
      Vec3 jacobian[2];
      g_assert_true(
          ctag_camera_to_pixel(camera, ctag_batch_get(&batch.point, i), &pixel, jacobian));
      g_assert_cmpfloat(vec2_distance(pixel, ctag_projected_pixel(&batch, i)), <, 1e-9);
      for (guint k = 0; k < 2; k++)
        g_assert_cmpfloat(vec3_distance(jacobian[k], ctag_batch_get(&batch.jacobian[k], i)), <,
                          1e-9);
    }
    batch.point.z[n - 1] = trial % 2 ? -100 : NAN;
    g_assert_false(ctag_lens_project_batch(camera, &batch, n));
  }
}

static void test_never_folds(void)
{
  for (guint lens = 0; lens < G_N_ELEMENTS(LENSES); lens++) {
    g_autoptr(CtagCamera) camera = new_camera(lens);
    for (guint bearing = 0; bearing < 6; bearing++) {
      gdouble last = 0;
      for (guint tenths = 1; tenths < 890; tenths++) {
        gdouble angle = tenths * G_PI / 1800;
        Vec2 pixel;
        if (!ctag_camera_to_pixel(
                camera, vec3(sin(angle) * cos(bearing), sin(angle) * sin(bearing), cos(angle)),
                &pixel, NULL)) {
          g_assert_true(camera->tilted);
          break;
        }
        gdouble radius = vec2_distance(pixel, vec2(camera->cx, camera->cy));
        g_assert_true(isfinite(radius) && radius > last);
        last = radius;
      }
    }
    Vec3 far = ctag_camera_to_ray(camera, vec2(-1e5, 3e4));
    g_assert_true(far.x < 0 && far.y > 0 && far.z > 0);
  }
}

static void test_not_in_front(void)
{
  g_autoptr(CtagCamera) camera = new_camera(2);
  const gdouble points[][3] = {{0, 0, 0},   {1, 1, -5},       {1, 0, 1e-300},
                               {NAN, 0, 1}, {0, INFINITY, 1}, {0, 0, NAN}};
  for (guint i = 0; i < G_N_ELEMENTS(points); i++)
    g_assert_false(ctag_camera_project(camera, points[i], &(CtagPoint){0}));
}

static void test_field_of_view(void)
{
  g_autoptr(CtagCamera) camera = ctag_camera_new_from_fov(640, 480, 90, 2);
  g_assert_false(ctag_camera_is_calibrated(camera));
  g_assert_cmpfloat(vec2_distance(project(camera, vec3(1, 0.25, 1)), vec2(639.5, 239.5 + 160)), <,
                    1e-9);
}

static void test_fit_to_frame(void)
{
  const struct {
    guint width, height;
    gdouble scale, shift; /* from the calibrated image's left edge to the frame's */
    const gchar *warning;
  } cases[] = {{1920, 1080, 1, 0, NULL},
               {960, 540, 0.5, 0, NULL},
               {854, 480, 854 / 1920.0, 0, NULL},
               {640, 480, 480 / 1080.0, -320 / 3.0, "*1920x1080*640x480*"}};
  g_autoptr(CtagCamera) camera = new_camera(2);
  Vec3 point = vec3(20, -10, 100);
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *warning = NULL;
    g_autoptr(CtagCamera) fitted =
        ctag_camera_fit_to_frame(camera, cases[i].width, cases[i].height, &warning);
    g_assert_true(cases[i].warning ? g_pattern_match_simple(cases[i].warning, warning) : !warning);
    g_assert_true(ctag_camera_is_calibrated(fitted));
    Vec2 before = project(camera, point), after = project(fitted, point);
    g_assert_cmpfloat_with_epsilon(after.x + 0.5,
                                   (before.x + 0.5) * cases[i].scale + cases[i].shift, 1e-9);
    g_assert_cmpfloat_with_epsilon(after.y + 0.5, (before.y + 0.5) * cases[i].height / 1080, 1e-9);
  }
}

static void assert_fitted(const CtagCamera *camera, guint width, guint height, gdouble aspect,
                          Vec2 scale, const gchar *pattern)
{
  g_autofree gchar *warning = NULL;
  g_autoptr(CtagCamera) fitted = ctag_camera_fit_to_video(camera, width, height, aspect, &warning);
  g_assert_true(pattern ? warning && g_pattern_match_simple(pattern, warning) : !warning);
  g_assert_cmpfloat_with_epsilon(fitted->fx, camera->fx * scale.x, 1e-6);
  g_assert_cmpfloat_with_epsilon(fitted->fy, camera->fy * scale.y, 1e-6);
  if (!pattern)
    g_assert_cmpfloat_with_epsilon(fitted->cx + 0.5, (camera->cx + 0.5) * scale.x, 1e-6);
}

static void test_pixels_that_are_not_square(void)
{
  g_autoptr(CtagCamera) square = new_camera(2);
  assert_fitted(square, 1440, 1080, 4 / 3.0, vec2(0.75, 1), NULL);
  assert_fitted(square, 720, 576, 64 / 45.0, vec2(720 / 1920.0, 576 / 1080.0), NULL);
  assert_fitted(square, 1440, 1080, 1, vec2(1, 1), "*crop*");
  assert_fitted(square, 1080, 1080, 4 / 3.0, vec2(0.75, 1), "*crop*");
  g_autoptr(CtagCamera) unsized = ctag_camera_new(0, 0, MATRIX, CTAG_LENS_STANDARD, NULL, 0, NULL);
  assert_fitted(unsized, 1440, 1080, 4 / 3.0, vec2(0.75, 1), NULL);

  /* Calibrated on the frames as they are stored. */
  const gdouble squeezed[9] = {900, 0, 720, 0, 1200, 540, 0, 0, 1};
  g_autoptr(CtagCamera) wide = ctag_camera_new(1440, 1080, squeezed, 0, NULL, 0, NULL);
  g_autoptr(CtagCamera) wide_unsized = ctag_camera_new(0, 0, squeezed, 0, NULL, 0, NULL);
  for (guint told = 0; told < 2; told++) {
    assert_fitted(wide, 1440, 1080, told ? 4 / 3.0 : 1, vec2(1, 1), NULL);
    assert_fitted(wide_unsized, 1440, 1080, told ? 4 / 3.0 : 1, vec2(1, 1), NULL);
  }
  assert_fitted(wide, 1920, 1080, 1, vec2(4 / 3.0, 1), NULL);
}

static void test_crop(void)
{
  g_autoptr(CtagCamera) global = new_camera(7);
  g_autoptr(CtagCamera) whole = ctag_camera_new_with_readout(global, (gdouble[]){0, 30});
  g_autoptr(CtagCamera) window = ctag_camera_new_cropped(whole, 700, -20, 960, 540);
  Vec3 point = vec3(20, -10, 100);
  g_assert_cmpfloat(
      vec2_distance(vec2_sub(project(whole, point), vec2(700, -20)), project(window, point)), <,
      1e-9);
  g_assert_true(window->width == 960 && window->height == 540 && window->readout[1] == 15);
  g_autoptr(CtagCamera) strip = ctag_camera_fit_to_frame(whole, 960, 180, NULL);
  g_assert_cmpfloat_with_epsilon(strip->readout[1], 10, 1e-9);
}

static void test_turned(void)
{
  g_autoptr(CtagCamera) sized = new_camera(2);
  g_autoptr(CtagCamera) unsized = ctag_camera_new(0, 0, MATRIX, CTAG_LENS_STANDARD, NULL, 0, NULL);
  g_assert_true(ctag_camera_is_turned(sized, 720, 1280));
  g_assert_false(ctag_camera_is_turned(sized, 608, 1080));
  for (guint i = 0; i < 2; i++) {
    const CtagCamera *camera = i ? sized : unsized;
    g_assert_false(ctag_camera_is_turned(camera, 1920, 1080));
    g_assert_false(ctag_camera_is_turned(camera, 1280, 720));
    assert_fitted(camera, 1080, 1920, 1, vec2(1090 / 1100.0, 1100 / 1090.0), "*1080x1920*turned*");
  }
}

static void test_doubtful_calibrations(void)
{
  g_autoptr(CtagCamera) unsized = ctag_camera_new(0, 0, MATRIX, CTAG_LENS_STANDARD, NULL, 0, NULL);
  g_autofree gchar *none = NULL, *small = NULL, *fisheye = NULL;
  g_autoptr(CtagCamera) right = ctag_camera_fit_to_frame(unsized, 1920, 1080, &none);
  g_autoptr(CtagCamera) wrong = ctag_camera_fit_to_frame(unsized, 1280, 720, &small);
  g_assert_null(none);
  g_assert_true(g_pattern_match_simple("*1931x1069*1280x720*", small));
  g_assert_true(right->cx == MATRIX[2] && wrong->fx == MATRIX[0]);

  g_autoptr(CtagCamera) unmarked = ctag_camera_new(0, 0, MATRIX, CTAG_LENS_STANDARD,
                                                   (gdouble[]){-0.04, 0.1, -0.2, 0.1}, 4, NULL);
  ctag_camera_unref(ctag_camera_fit_to_frame(unmarked, 1920, 1080, &fisheye));
  g_assert_nonnull(strstr(fisheye, "equidistant"));
}

static void test_nan_is_refused(void)
{
  g_autoptr(GError) in_matrix = NULL, in_lens = NULL;
  g_assert_null(ctag_camera_new(0, 0, (gdouble[]){900, 0, NAN, 0, 900, 1, 0, 0, 1},
                                CTAG_LENS_STANDARD, NULL, 0, &in_matrix));
  g_assert_null(
      ctag_camera_new(0, 0, MATRIX, CTAG_LENS_STANDARD, (gdouble[]){0, 0, NAN, 0}, 4, &in_lens));
  assert_message(in_matrix, "*matrix*NaN*");
  assert_message(in_lens, "*coefficient*NaN*");
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/camera/jacobian-and-inverse", test_jacobian_and_inverse);
  g_test_add_func("/camera/batches", test_batches_agree);
  g_test_add_func("/camera/never-folds", test_never_folds);
  g_test_add_func("/camera/not-in-front", test_not_in_front);
  g_test_add_func("/camera/field-of-view", test_field_of_view);
  g_test_add_func("/camera/fit-to-frame", test_fit_to_frame);
  g_test_add_func("/camera/pixels-that-are-not-square", test_pixels_that_are_not_square);
  g_test_add_func("/camera/crop", test_crop);
  g_test_add_func("/camera/turned", test_turned);
  g_test_add_func("/camera/doubtful-calibrations", test_doubtful_calibrations);
  g_test_add_func("/camera/nan-is-refused", test_nan_is_refused);
  return g_test_run();
}
