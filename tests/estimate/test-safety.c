/* Learning survives bad frames and changes, and depends on nothing but the frames. */
#include "lesson.h"
#include "track/detector.h"

static void test_zoom(gconstpointer data)
{
  gdouble fov = GPOINTER_TO_UINT(data);
  g_autoptr(Clip) clip = lesson_new(75, 31);
  ctag_detector_set_camera(clip->detector, NULL);
  clip_run(clip, TURN_FRAMES, NULL);
  clip_set_lens(clip, fov, -0.08);
  clip_run(clip, TURN_FRAMES, NULL);
  assert_runs_within(clip, 20, 1.2, 2.5);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov, 0.4);
}

static void test_swap_for_another_object(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 32);
  clip->script.print_scale = 0.98;
  clip->script.skew = 0.02;
  clip_run(clip, TURN_FRAMES, NULL);
  clip->script.print_scale = 1.005;
  clip->script.skew = -0.01;
  /* The first object costs the second next to nothing. */
  g_autoptr(Clip) fresh = lesson_new(65, 32);
  fresh->script.print_scale = clip->script.print_scale;
  fresh->script.skew = clip->script.skew;
  fresh->seconds = clip->seconds;
  fresh->frame = clip->frame;
  g_auto(Tally) alone = {0};
  clip_run(fresh, TURN_FRAMES, &alone);
  assert_accurate(&alone, 0.9, 1.1);
  assert_runs_within(clip, TURN_FRAMES, 1.25 * tally_quantile(&alone, ERROR_MM, 0.5), 1.1);
  gdouble scale = lesson_learnt(clip, "scale");
  g_assert_cmpfloat_with_epsilon(scale, lesson_learnt(fresh, "scale"), 0.0005);
  g_assert_cmpfloat_with_epsilon(scale, 1.005, 2 * lesson_learnt(clip, "scale-sigma"));
}

/* No frame differs enough from the last keyframes to be an outlier. */
static void test_paper_that_creeps(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 35, TRUE);
  clip->script.bar_width = 7;
  clip->scene->imaging.noise = 6;
  clip_run(clip, TURN_FRAMES, NULL);
  gdouble before = lesson_learnt(clip, "skew");
  for (guint i = 0; i < 12; i++) {
    clip->script.skew += 0.001;
    clip_run(clip, 5, NULL);
  }
  clip_run(clip, TURN_FRAMES / 2, NULL);
  g_assert_cmpfloat_with_epsilon(fabs(lesson_learnt(clip, "skew") - before), 0.012 / DEGREES, 0.06);
}

static void test_zoom_between_two_objects(void)
{
  g_autoptr(Clip) clip = lesson_new(75, 36);
  ctag_detector_set_camera(clip->detector, NULL);
  clip_run(clip, TURN_FRAMES, NULL);
  clip_set_lens(clip, 50, -0.08);
  clip->script.first_id++;
  clip_run(clip, TURN_FRAMES, NULL);
  assert_runs_within(clip, 20, 1.2, 2.5);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), 50, 0.4);
}

/* Shears the frame, as a damaged stream or a jolt may. */
static void shear(Clip *clip)
{
  gsize width = clip->image.width;
  for (gsize y = 0; y < clip->image.height; y++)
    memmove(clip->pixels + y * width, clip->pixels + y * width + y / 24, width - y / 24);
}

static void test_bad_frames_do_not_poison(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 33, TRUE);
  for (guint i = 0; i < TURN_FRAMES + 20; i++) {
    clip_render(clip);
    if (i % 9 == 8)
      shear(clip);
    ctag_result_unref(clip_detect(clip));
  }
  assert_runs_within(clip, 20, 0.3, 0.6);
}

static void assert_same_poses(const CtagResult *a, const CtagResult *b)
{
  g_assert_cmpuint(ctag_result_get_n_tags(a), >, 0);
  g_assert_cmpuint(ctag_result_get_n_tags(a), ==, ctag_result_get_n_tags(b));
  for (guint i = 0; i < ctag_result_get_n_tags(a); i++) {
    const CtagPose *first = &ctag_result_get_tag(a, i)->pose,
                   *second = &ctag_result_get_tag(b, i)->pose;
    g_assert_cmpmem(first->tvec, sizeof first->tvec, second->tvec, sizeof second->tvec);
    g_assert_cmpmem(first->covariance, sizeof first->covariance, second->covariance,
                    sizeof second->covariance);
  }
}

static Clip *two_tags_new(void)
{
  Clip *clip = lesson_new(75, 34);
  ctag_script_use_home_made_print(&clip->script, 34);
  clip->script.n_tags = 2;
  clip->script.bar_width = 9;
  clip->scene->imaging.readout = vec2(0, 0.02);
  ctag_detector_set_camera(clip->detector, NULL);
  return clip;
}

static void test_other_shape_teaches_no_lens(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 2);
  ctag_detector_set_camera(clip->detector, NULL);
  clip->script.ovality = 0.15;
  clip->script.bar_width = 9;
  clip_run(clip, TURN_FRAMES / 2, NULL);
  g_assert_true(isfinite(lesson_learnt(clip, "scale")));
  g_assert_false(lesson_learnt(clip, "fov-sigma") < 10);
}

static void test_threads_change_nothing(void)
{
  g_autoptr(Clip) one = two_tags_new(), many = two_tags_new();
  ctag_detector_set_threads(many->detector, 3);
  many->image = one->image;
  for (guint i = 0; i < 25; i++) {
    clip_render(one);
    many->seconds = one->seconds;
    g_autoptr(CtagResult) a = clip_detect(one), b = clip_detect(many);
    assert_same_poses(a, b);
  }
}

static void test_without_tracking_a_frame_stands_alone(void)
{
  g_autoptr(Clip) used = two_tags_new(), fresh = two_tags_new();
  ctag_detector_set_tracking(used->detector, FALSE);
  ctag_detector_set_tracking(fresh->detector, FALSE);
  clip_run(used, 6, NULL);
  clip_render(used);
  fresh->image = used->image;
  g_autoptr(CtagResult) a = clip_detect(used), b = clip_detect(fresh);
  assert_same_poses(a, b);
}

static void test_memory_is_bounded(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 35);
  ctag_script_use_home_made_print(&clip->script, 35);
  CtagMemory *memory = &clip->detector->learner.memory;
  memory->most_bytes = 1 << 20;
  guint n_ids = 16;
  for (guint id = 0; id < n_ids; id++) {
    clip->script.first_id = id;
    clip_run(clip, 5, NULL);
    g_assert_true(g_hash_table_contains(memory->prints, GUINT_TO_POINTER(id)));
    g_assert_cmpfloat((gdouble)ctag_memory_count_bytes(memory), <, 1.1 * (1 << 20));
  }
  g_assert_cmpuint(g_hash_table_size(memory->prints), <, n_ids);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/safety/zoom", GUINT_TO_POINTER(50), test_zoom);
  g_test_add_data_func("/safety/refocus", GUINT_TO_POINTER(72), test_zoom);
  g_test_add_func("/safety/swap", test_swap_for_another_object);
  g_test_add_func("/safety/creep", test_paper_that_creeps);
  g_test_add_func("/safety/zoom-between-objects", test_zoom_between_two_objects);
  g_test_add_func("/safety/bad-frames", test_bad_frames_do_not_poison);
  g_test_add_func("/safety/other-shape", test_other_shape_teaches_no_lens);
  g_test_add_func("/safety/threads", test_threads_change_nothing);
  g_test_add_func("/safety/no-tracking", test_without_tracking_a_frame_stands_alone);
  g_test_add_func("/safety/memory", test_memory_is_bounded);
  return g_test_run();
}
