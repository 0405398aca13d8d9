/* A recording that is refined as a whole. */
#include "estimate/movement.h"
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

/* A thin pen that hardly turns, so that its edges cannot tell a readout from a tilt. */
static void test_writing_pen(gconstpointer data)
{
  enum { N = 85 };
  gdouble readout = GPOINTER_TO_INT(data);
  g_autoptr(Clip) clip = clip_new(640, 480, 20, -0.08, 63);
  g_autoptr(CtagRecording) recording = ctag_recording_new();
  g_auto(Tally) plain = {0}, refined = {0};
  clip->script.motion = CTAG_MOTION_WRITE;
  clip->script.diameter = 10;
  clip->script.tag_height = 50;
  clip->script.tip_distance = 100;
  clip->scene->imaging.noise = 4;
  clip->scene->imaging.readout = vec2(0, 1e-3 * readout);
  ctag_detector_set_cylinder(clip->detector, 10, 50);
  for (guint frame = 0; frame < N; frame++) {
    clip_render(clip);
    g_autoptr(CtagResult) result = record(recording, clip);
    clip_score(clip, result, &plain);
  }
  for (guint frame = 0; frame < N; frame++) {
    g_autoptr(CtagResult) result = ctag_recording_next(recording, NULL);
    score_frame(clip, frame, result, &refined);
  }
  gdouble learnt = lesson_learnt(clip, "readout-time"),
          sigma = lesson_learnt(clip, "readout-time-sigma");
  g_test_message("%.1f +- %.1f ms; %.2f degrees, from %.2f", learnt, sigma,
                 tally_quantile(&refined, ERROR_DEGREES, 0.5),
                 tally_quantile(&plain, ERROR_DEGREES, 0.5));
  assert_accurate(&refined, 0.3, 2);
  g_assert_cmpfloat(tally_quantile(&refined, ERROR_CLAIMED_MM, 0.5), >, 1);
  g_assert_cmpfloat_with_epsilon(learnt, readout, 2.5 * sigma);
  g_assert_cmpfloat(sigma, <, 4);
  g_assert_cmpfloat(sigma, >, readout > 0 ? 2 : 0.1);
  g_assert_cmpfloat(tally_quantile(&refined, ERROR_DEGREES, 0.5), <,
                    0.8 * tally_quantile(&plain, ERROR_DEGREES, 0.5));
}

/* A movement along x, in standard deviations of the noise. */
typedef struct {
  gdouble amplitude, hertz;
  gboolean is_square;
  gdouble most_error; /* root mean square, once steadied */
} Wave;

static void test_steadying(gconstpointer data)
{
  enum { N = 400 };
  const Wave *wave = data;
  g_autoptr(GRand) random = g_rand_new_with_seed(64);
  g_autofree CtagMoment *moments = g_new(CtagMoment, N);
  gdouble truth[N], squares = 0;
  for (guint i = 0; i < N; i++) {
    gdouble time = (i + g_rand_double_range(random, -0.2, 0.2)) / 30,
            sine = sin(2 * G_PI * wave->hertz * time),
            noise = g_rand_double_range(random, -sqrt(3), sqrt(3));
    truth[i] = wave->amplitude * (wave->is_square ? copysign(1, sine) : sine);
    moments[i] = (CtagMoment){TRUE, time, {mat3_identity(), {truth[i] + noise, 0, 300}}};
    for (gsize k = 0; k < 6; k++)
      moments[i].noise[7 * k] = 1;
  }
  for (gint i = 0; i < N; i++) {
    CtagMovement movement = {1, {&moments[i]}};
    for (gint k = MAX(i - CTAG_MOVEMENT_REACH, 0); k <= MIN(i + CTAG_MOVEMENT_REACH, N - 1); k++)
      if (k != i)
        movement.moments[movement.n++] = &moments[k];
    gdouble step[6];
    ctag_movement_steady(&movement, step);
    squares += square(moments[i].pose.translation.x + step[0] - truth[i]);
  }
  g_test_message("%.2f of the noise is left", sqrt(squares / N));
  g_assert_cmpfloat(sqrt(squares / N), <, wave->most_error);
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
  g_test_add_data_func("/recording/pen/rolling", GINT_TO_POINTER(28), test_writing_pen);
  g_test_add_data_func("/recording/pen/global", GINT_TO_POINTER(0), test_writing_pen);
  g_test_add_data_func("/steadying/slow", &(Wave){30, 0.3, FALSE, 0.55}, test_steadying);
  g_test_add_data_func("/steadying/fast", &(Wave){1000, 2, FALSE, 1.1}, test_steadying);
  g_test_add_data_func("/steadying/tremor", &(Wave){4, 9, FALSE, 1.2}, test_steadying);
  g_test_add_data_func("/steadying/jumps", &(Wave){10, 0.5, TRUE, 1.2}, test_steadying);
  g_test_add_func("/recording/empty", test_empty_recording);
  return g_test_run();
}
