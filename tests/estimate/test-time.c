/* Frames that were repeated, dropped or stamped with the wrong time, and smoothing. */
#include "lesson.h"
#include "math/linear.h"
#include "pose/result.h"

#define N_PICTURES 75
#define READOUT 0.028

/* How often a picture is shown, and the timestamp of the frame with a number, seconds. */
typedef struct {
  guint (*showings)(guint picture);
  gdouble (*stamp)(guint frame);
  gdouble mm;           /* a wrong clock costs the views before it is found out */
  gboolean hides_drops; /* one that falls into a jerk goes unnoticed, and biases the readout */
} Retiming;

static guint once(guint picture)
{
  return 1;
}

static guint twice(guint picture)
{
  return 2;
}

static guint padded(guint picture)
{
  return picture % 5 == 4 ? 2 : 1;
}

static guint thinned(guint picture)
{
  return picture % 6 != 5;
}

static gdouble at_25(guint frame)
{
  return frame / 25.0;
}

static gdouble at_30(guint frame)
{
  return frame / 30.0;
}

static gdouble at_36(guint frame)
{
  return frame / 36.0;
}

static gdouble at_60(guint frame)
{
  return frame / 60.0;
}

static gdouble in_bursts(guint frame)
{
  return 0.1 * floor(frame / 3.0) + 0.002 * (frame % 3);
}

static gdouble with_gaps(guint frame)
{
  return (frame + floor(frame / 5.0)) / 30;
}

/* As lossy coding does to a repeated picture. */
static void disturb(Clip *clip, GRand *random)
{
  for (gsize i = 0; i < (gsize)clip->image.width * clip->image.height; i++)
    clip->pixels[i] ^= g_rand_int(random) % 4 == 0;
}

static void test_retimed(gconstpointer data)
{
  const Retiming *retiming = data;
  g_autoptr(Clip) clip = lesson_new_home_made(65, 51, TRUE);
  g_autoptr(GRand) random = g_rand_new_with_seed(1);
  g_auto(Tally) tally = {0};
  clip->scene->imaging.readout = vec2(0, READOUT);
  clip->frame_seconds = 1 / 30.0;
  for (guint picture = 0, frame = 0; picture < N_PICTURES; picture++) {
    clip_render(clip);
    CtagPose first;
    for (guint i = 0; i < retiming->showings(picture); i++, frame++) {
      if (i > 0)
        disturb(clip, random);
      gint64 timestamp = llround(1e9 * retiming->stamp(frame));
      g_autoptr(CtagResult) result =
          ctag_detector_detect(clip->detector, &clip->image, timestamp, NULL);
      g_assert_cmpint(ctag_result_get_timestamp(result), ==, timestamp);
      const CtagPose *pose = &ctag_result_get_tag(result, 0)->pose;
      if (i == 0)
        first = *pose;
      g_assert_cmpmem(pose->tvec, sizeof pose->tvec, first.tvec, sizeof first.tvec);
      if (picture >= N_PICTURES - 25)
        clip_score(clip, result, &tally);
    }
  }
  assert_accurate(&tally, retiming->mm, 0.7);
  g_assert_cmpfloat(tally_quantile(&tally, ERROR_DEGREES, 0.5), <,
                    retiming->hides_drops ? 0.25 : 0.12);
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "readout-time"), 1e3 * READOUT,
                                 retiming->hides_drops ? 4 : 1.5);
}

/* Matroska rounds to milliseconds, so the count of periods is the better clock. Taking it up must
 * not jolt a pose so that a frame seems to be missing. */
static void test_rounded_stamps_lose_no_frame(void)
{
  for (guint32 seed = 0; seed < 6; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(65, seed, TRUE);
    clip->scene->imaging.readout = vec2(0, READOUT);
    clip->frame_seconds = 1 / 30.0;
    for (guint frame = 0; frame < 45; frame++) {
      clip_render(clip);
      g_autoptr(CtagResult) result = ctag_detector_detect(
          clip->detector, &clip->image, 1000000 * llround(1e3 * at_30(frame)), NULL);
      g_assert_cmpfloat_with_epsilon(result->capture_time, at_30(frame + 1), 0.002);
    }
  }
}

static gdouble root_mean_square(const Tally *tally)
{
  const GArray *errors = tally->errors[ERROR_MM];
  const gdouble *values = (const gdouble *)errors->data;
  return sqrt(ctag_dot(values, values, errors->len) / errors->len);
}

static void test_smoothing_never_harms(void)
{
  static const gdouble speeds[] = {10, 40, 200};
  for (guint i = 0; i < G_N_ELEMENTS(speeds); i++) {
    g_autoptr(Clip) plain = lesson_new(65, 52), smooth = lesson_new(65, 52);
    g_auto(Tally) of_plain = {0}, of_smooth = {0};
    plain->script.bar_width = 5;
    plain->frame_seconds = speeds[i] / 200 / 30;
    plain->scene->imaging.noise = 5;
    ctag_detector_set_smoothing(smooth->detector, 1);
    for (guint frame = 0; frame < 60; frame++) {
      clip_render(plain);
      gint64 timestamp = llround(1e9 * frame / 30);
      g_autoptr(CtagResult) a =
          ctag_detector_detect(plain->detector, &plain->image, timestamp, NULL);
      g_autoptr(CtagResult) b =
          ctag_detector_detect(smooth->detector, &plain->image, timestamp, NULL);
      clip_score(plain, a, &of_plain);
      clip_score(plain, b, &of_smooth);
    }
    gdouble ratio = root_mean_square(&of_smooth) / root_mean_square(&of_plain);
    g_test_message("at %.0f mm/s, %.2f of the error", speeds[i], ratio);
    g_assert_cmpfloat(ratio, <, i == 0 ? 0.95 : 1.05);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/time/steady", &(Retiming){once, at_30, 0.25}, test_retimed);
  g_test_add_data_func("/time/doubled", &(Retiming){twice, at_60, 0.25}, test_retimed);
  g_test_add_data_func("/time/padded", &(Retiming){padded, at_36, 0.4}, test_retimed);
  g_test_add_data_func("/time/bursts", &(Retiming){once, in_bursts, 0.4}, test_retimed);
  g_test_add_data_func("/time/dropped", &(Retiming){thinned, with_gaps, 0.3}, test_retimed);
  g_test_add_data_func("/time/dropped-unmarked", &(Retiming){thinned, at_25, 0.6, TRUE},
                       test_retimed);
  g_test_add_func("/time/rounded", test_rounded_stamps_lose_no_frame);
  g_test_add_func("/smoothing/never-harms", test_smoothing_never_harms);
  return g_test_run();
}
