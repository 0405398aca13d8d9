/* Learning the lens and the shutter. */
#include "lesson.h"

static void test_readout(gconstpointer data)
{
  const Vec2 *readout = data;
  g_autoptr(Clip) clip = lesson_new(65, 11);
  clip->scene->imaging.readout = *readout;
  clip->frame_seconds = 1 / 30.0;
  clip_run(clip, 40, NULL);
  assert_runs_within(clip, 20, 0.3);
  g_autoptr(CtagCamera) camera = ctag_detector_get_learnt_camera(clip->detector);
  gdouble milliseconds[2];
  ctag_camera_get_readout(camera, milliseconds);
  g_assert_cmpfloat_with_epsilon(milliseconds[0], 1e3 * readout->x, 1);
  g_assert_cmpfloat_with_epsilon(milliseconds[1], 1e3 * readout->y, 1);
}

static void test_given_readout_serves_at_once(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 12);
  clip->scene->imaging.readout = vec2(0, 0.03);
  clip->frame_seconds = 1 / 30.0;
  ctag_detector_set_readout_time(clip->detector, 30);
  ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  assert_runs_within(clip, 20, 0.3);
}

static void test_lens(gconstpointer data)
{
  gdouble fov = GPOINTER_TO_UINT(data);
  g_autoptr(Clip) clip = lesson_new(fov, 13);
  ctag_detector_set_camera(clip->detector, NULL);
  clip_run(clip, TURN_FRAMES, NULL);
  /* The lens's centre is the least sure, and its error grows with the range. */
  assert_runs_within(clip, 20, 2 / tan(fov * DEGREES / 2));
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov, 0.02 * fov);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov,
                                 4 * lesson_learnt(clip, "fov-sigma"));
}

static void test_single_pictures_admit_any_lens(void)
{
  g_auto(Tally) tally = {0};
  for (guint fov = 30; fov <= 110; fov += 10) {
    g_autoptr(Clip) clip = lesson_new(fov, fov);
    clip->frame_seconds = 0.7;
    ctag_detector_set_camera(clip->detector, NULL);
    ctag_detector_set_tracking(clip->detector, FALSE);
    clip_run(clip, 3, &tally);
  }
  assert_accurate(&tally, 30);
}

static void test_zeros_after_the_coefficients_change_nothing(void)
{
  static const gdouble matrix[9] = {502, 0, 324, 0, 502, 236, 0, 0, 1},
                       distortion[8] = {-0.08, 0.0032};
  CtagPose poses[2];
  for (guint i = 0; i < 2; i++) {
    g_autoptr(Clip) clip = lesson_new(65, 14);
    g_autoptr(CtagCamera) camera =
        ctag_camera_new(640, 480, matrix, CTAG_LENS_STANDARD, distortion, i ? 8 : 4, NULL);
    ctag_detector_set_camera(clip->detector, camera);
    clip_render(clip);
    g_autoptr(CtagResult) result = clip_detect(clip);
    g_assert_true(ctag_result_get_tag(result, 0)->has_pose);
    poses[i] = ctag_result_get_tag(result, 0)->pose;
  }
  for (gsize i = 0; i < 6; i++)
    g_assert_cmpfloat_with_epsilon(poses[0].covariance[7 * i] / poses[1].covariance[7 * i], 1,
                                   1e-6);
}

int main(int argc, char **argv)
{
  static const Vec2 down = {0, 0.03}, up = {0, -0.02}, right = {0.025, 0}, left = {-0.03, 0},
                    global = {0, 0};
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/shutter/down", &down, test_readout);
  g_test_add_data_func("/shutter/up", &up, test_readout);
  g_test_add_data_func("/shutter/right", &right, test_readout);
  g_test_add_data_func("/shutter/left", &left, test_readout);
  g_test_add_data_func("/shutter/global", &global, test_readout);
  g_test_add_func("/shutter/given", test_given_readout_serves_at_once);
  g_test_add_data_func("/lens/long", GUINT_TO_POINTER(35), test_lens);
  g_test_add_data_func("/lens/wide", GUINT_TO_POINTER(100), test_lens);
  g_test_add_func("/lens/single-pictures", test_single_pictures_admit_any_lens);
  g_test_add_func("/lens/padded", test_zeros_after_the_coefficients_change_nothing);
  return g_test_run();
}
