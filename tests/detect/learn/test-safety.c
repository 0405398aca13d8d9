/* Learning survives bad frames and changes, and depends on nothing but the frames. */
#include "detect/detector.h"
#include "lesson.h"

static void test_zoom(gconstpointer data)
{
  gdouble fov = GPOINTER_TO_UINT(data);
  g_autoptr(Clip) clip = lesson_new(75, 31);
  ctag_detector_set_camera(clip->detector, NULL);
  clip_run(clip, TURN_FRAMES, NULL);
  clip_set_lens(clip, fov, -0.08);
  clip_run(clip, TURN_FRAMES, NULL);
  assert_runs_within(clip, 20, 4);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "fov"), fov, 1);
}

static void test_swap_for_another_object(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 32);
  clip->script.print_scale = 0.98;
  clip->script.skew = 0.02;
  clip_run(clip, TURN_FRAMES, NULL);
  clip->script.print_scale = 1.005;
  clip->script.skew = -0.01;
  assert_runs_within(clip, TURN_FRAMES, 1);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "scale"), 1.005, 0.002);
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
  g_autoptr(Clip) clip = lesson_new(65, 33);
  ctag_script_use_home_made_print(&clip->script, 33);
  for (guint i = 0; i < TURN_FRAMES + 20; i++) {
    clip_render(clip);
    if (i % 9 == 8)
      shear(clip);
    ctag_result_unref(clip_detect(clip));
  }
  assert_runs_within(clip, 20, 0.3);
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
  g_test_add_func("/safety/bad-frames", test_bad_frames_do_not_poison);
  g_test_add_func("/safety/threads", test_threads_change_nothing);
  g_test_add_func("/safety/no-tracking", test_without_tracking_a_frame_stands_alone);
  g_test_add_func("/safety/memory", test_memory_is_bounded);
  return g_test_run();
}
