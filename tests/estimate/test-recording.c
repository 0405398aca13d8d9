/* A recording that is refined as a whole. */
#include "lesson.h"

#define N_FRAMES 60
#define N_FIRST 10

/* Scores a result against the tags as they were in a frame, which counts from 0. */
static void score_frame(Clip *clip, guint frame, const CtagResult *result, Tally *tally)
{
  ctag_script_play(&clip->script, clip->scene, (frame + 1) * clip->frame_seconds, clip->tags);
  clip_score(clip, result, tally);
}

static CtagResult *record(CtagRecording *recording, Clip *clip)
{
  CtagResult *result = ctag_recording_detect(recording, clip->detector, &clip->image,
                                             llround(1e9 * clip->seconds), NULL);
  g_assert_nonnull(result);
  return result;
}

static void test_first_frames_are_as_good_as_the_last(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(72, 61, TRUE);
  g_autoptr(CtagRecording) recording = ctag_recording_new();
  g_auto(Tally) plain = {0}, first = {0}, last = {0};
  ctag_detector_set_camera(clip->detector, NULL);
  clip->scene->imaging.readout = vec2(0, 0.028);
  clip->frame_seconds = 1 / 15.0;
  for (guint frame = 0; frame < N_FRAMES; frame++) {
    clip_render(clip);
    g_autoptr(CtagResult) result = record(recording, clip);
    if (frame < N_FIRST)
      clip_score(clip, result, &plain);
  }
  for (guint frame = 0; frame < N_FRAMES; frame++) {
    g_autoptr(CtagResult) result = ctag_recording_next(recording, NULL);
    g_assert_cmpint(llround(ctag_result_get_timestamp(result) / 1e9 / clip->frame_seconds), ==,
                    frame + 1);
    if (frame < N_FIRST || frame >= N_FRAMES - N_FIRST)
      score_frame(clip, frame, result, frame < N_FIRST ? &first : &last);
  }
  g_assert_null(ctag_recording_next(recording, NULL));
  assert_accurate(&first, 0.6, 1.2);
  assert_accurate(&last, 0.6, 1.2);
  g_assert_cmpfloat(tally_quantile(&plain, ERROR_MM, 0.5), >,
                    3 * tally_quantile(&first, ERROR_MM, 0.5));
}

/* The tag enters too smeared to be read, and the exposure then shortens. */
static void test_smeared_entry_is_followed_backward(void)
{
  enum { N_SMEARED = 6, N = 14 };
  g_autoptr(Clip) clip = lesson_new(65, 62);
  g_autoptr(CtagRecording) recording = ctag_recording_new();
  g_auto(Tally) plain = {0}, refined = {0};
  clip->frame_seconds = 1 / 30.0;
  clip->script.bar_width = 8;
  clip->script.hand_speed = 400;
  for (guint frame = 0; frame < N; frame++) {
    clip->scene->imaging.exposure_time = frame < N_SMEARED ? 0.016 : 0.004;
    clip_render(clip);
    g_autoptr(CtagResult) result = record(recording, clip);
    if (frame < N_SMEARED)
      clip_score(clip, result, &plain);
  }
  for (guint frame = 0; frame < N_SMEARED; frame++) {
    g_autoptr(CtagResult) result = ctag_recording_next(recording, NULL);
    score_frame(clip, frame, result, &refined);
  }
  g_test_message("%u poses, and %u when refined", plain.posed, refined.posed);
  g_assert_cmpuint(refined.wrong, ==, 0);
  g_assert_cmpuint(refined.posed, >=, plain.posed + 2);
  g_assert_cmpuint(refined.covered + 1, >=, refined.posed);
}

static void test_empty_recording(void)
{
  g_autoptr(CtagRecording) recording = ctag_recording_new();
  g_autoptr(GError) error = NULL;
  g_assert_cmpfloat(ctag_recording_refine(recording, &error), ==, 1);
  g_assert_null(ctag_recording_next(recording, &error));
  g_assert_no_error(error);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/recording/first-frames", test_first_frames_are_as_good_as_the_last);
  g_test_add_func("/recording/backward", test_smeared_entry_is_followed_backward);
  g_test_add_func("/recording/empty", test_empty_recording);
  return g_test_run();
}
