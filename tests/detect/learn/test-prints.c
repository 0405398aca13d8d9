/* Learning how a print lies on its object. */
#include "lesson.h"

static Clip *home_made_new(guint32 seed)
{
  Clip *clip = lesson_new(65, seed);
  ctag_script_use_home_made_print(&clip->script, seed);
  return clip;
}

static void test_doubt_starts_wide_and_narrows(void)
{
  g_auto(Tally) first = {0}, last = {0};
  for (guint32 seed = 21; seed < 24; seed++) {
    g_autoptr(Clip) clip = home_made_new(seed);
    clip_run(clip, 4, &first);
    clip_run(clip, TURN_FRAMES, NULL);
    clip_run(clip, 10, &last);
  }
  assert_accurate(&first, 2.5);
  assert_accurate(&last, 0.25);
  g_assert_cmpfloat(tally_quantile(&last, ERROR_CLAIMED_MM, 0.5), <,
                    tally_quantile(&first, ERROR_CLAIMED_MM, 0.5) / 4);
}

static void test_exact_print_keeps_its_precision(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 24);
  assert_runs_within(clip, TURN_FRAMES, 0.15);
  g_assert_cmpfloat(lesson_learnt(clip, "scale"), ==, 1);
}

static void test_diameter_is_the_ruler(gconstpointer data)
{
  g_autoptr(Clip) clip = lesson_new(65, 25);
  clip->script.print_scale = GPOINTER_TO_UINT(data) / 1000.0;
  assert_runs_within(clip, TURN_FRAMES, 0.6);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "scale"), clip->script.print_scale, 0.002);
}

static void test_wrinkles_seam_and_bulge(void)
{
  g_autoptr(Clip) clip = home_made_new(26);
  clip->script.print.wrinkles = 0.15;
  clip->script.print.seam_lift = 0.5;
  clip->script.print.bulge = 0.4;
  clip_run(clip, 2 * TURN_FRAMES, NULL);
  /* Most of that is the paper's mean lift, which no picture shows. */
  assert_runs_within(clip, TURN_FRAMES, 1.1);
}

static void test_what_was_learnt_replays(void)
{
  g_autoptr(Clip) before = home_made_new(27), after = home_made_new(27);
  before->scene->imaging.readout = after->scene->imaging.readout = vec2(0, 0.02);
  before->frame_seconds = after->frame_seconds = 1 / 30.0;
  clip_run(before, 2 * TURN_FRAMES, NULL);
  g_autoptr(CtagCamera) camera = ctag_detector_get_learnt_camera(before->detector);
  g_autoptr(CtagModel) model = ctag_detector_get_learnt_model(before->detector);
  ctag_detector_set_camera(after->detector, camera);
  g_assert_true(ctag_detector_set_model(after->detector, model, NULL));
  after->seconds = 10;
  assert_runs_within(after, 15, 0.3);
}

static void test_nothing_is_learnt_unless_asked(void)
{
  g_autoptr(Clip) clip = home_made_new(28);
  ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  assert_runs_within(clip, 20, 4);
  g_assert_true(isnan(lesson_learnt(clip, "scale")));
  g_assert_null(ctag_detector_get_learnt_model(clip->detector));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/print/home-made", test_doubt_starts_wide_and_narrows);
  g_test_add_func("/print/exact", test_exact_print_keeps_its_precision);
  g_test_add_data_func("/print/scale/0.9", GUINT_TO_POINTER(900), test_diameter_is_the_ruler);
  g_test_add_data_func("/print/scale/0.955", GUINT_TO_POINTER(955), test_diameter_is_the_ruler);
  g_test_add_data_func("/print/scale/1.03", GUINT_TO_POINTER(1030), test_diameter_is_the_ruler);
  g_test_add_func("/print/flawed-paper", test_wrinkles_seam_and_bulge);
  g_test_add_func("/print/replay", test_what_was_learnt_replays);
  g_test_add_func("/print/not-learning", test_nothing_is_learnt_unless_asked);
  return g_test_run();
}
