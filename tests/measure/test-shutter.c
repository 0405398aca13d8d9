/* The measurements under a rolling shutter, from exact corners with noise. */
#include "pose/result.h"
#include "studio.h"
#include "tag/pattern.h"

#define NOISE 0.05        /* px */
#define SHAPE_LIMIT 0.013 /* mm */

/* Left to right and top to bottom, ms. */
static const Vec2 readouts[] = {{0, 28}, {0, -16}, {22, 0}, {-30, 0}, {0, 0}};

static Studio *new_video(CtagMotion motion, guint index, guint n_frames)
{
  Studio *studio = studio_new(STUDIO_WEBCAM, motion, index);
  studio_use_phone(studio, n_frames);
  studio->scene->imaging.readout = vec2_scale(readouts[index], 1e-3);
  studio->scene->imaging.mirrored = index == 2;
  return studio;
}

static void test_calibrate_measures_it(void)
{
  for (guint i = 0; i < G_N_ELEMENTS(readouts); i++) {
    g_autoptr(Studio) studio = new_video(CTAG_MOTION_SHEET, i, 90);
    studio->script.n_tags = 2;
    studio->periods = 0.5;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    g_autoptr(GError) error = NULL;
    g_autoptr(CtagCamera) camera =
        ctag_survey_calibrate(survey, CTAG_LENS_STANDARD, NULL, NULL, &error);
    g_assert_no_error(error);
    gdouble found[2];
    ctag_camera_get_readout(camera, found);
    g_test_message("%g, %g ms; focal %g", found[0], found[1],
                   focal_error(camera, studio->scene->camera));
    g_assert_cmpfloat(fabs(found[0] - readouts[i].x), <=, 0.006 * fabs(readouts[i].x));
    g_assert_cmpfloat(fabs(found[1] - readouts[i].y), <=, 0.006 * fabs(readouts[i].y));
    g_assert_cmpfloat(focal_error(camera, studio->scene->camera), <, 0.0004);
  }
}

static void assert_readout(GVariant *report, gdouble time, gdouble limit)
{
  gdouble sigma = report_number(report, "readout-time-sigma");
  g_test_message("+- %g ms", sigma);
  g_assert_cmpfloat_with_epsilon(report_number(report, "readout-time"), time,
                                 MIN(limit, 3 * sigma));
  g_assert_cmpfloat(sigma, <, 3.5);
}

/* Returns the corners' error. */
static gdouble reconstruct(const Studio *studio, const CtagSurvey *survey, GVariant **report)
{
  g_autoptr(CtagModel) model = ctag_model_new(12);
  g_autoptr(CtagModel) truth = studio_model(studio);
  g_autoptr(GError) error = NULL;
  ctag_survey_reconstruct(survey, studio->script.first_id, ctag_default_tag_height(30, 12), model,
                          report, &error);
  g_assert_no_error(error);
  gdouble miss = model_error(model, truth, studio->script.first_id, TRUE);
  g_test_message("%g mm, %g ms", miss, report_number(*report, "readout-time"));
  return miss;
}

static void test_reconstruct_allows_for_it(void)
{
  for (guint i = 0; i < G_N_ELEMENTS(readouts); i++) {
    g_autoptr(Studio) studio = new_video(CTAG_MOTION_TURN, i, 70);
    studio->script.shape = CTAG_SCENE_OVAL;
    studio->stereo = i == 1;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    g_autoptr(GVariant) report = NULL;
    g_assert_cmpfloat(reconstruct(studio, survey, &report), <, SHAPE_LIMIT);
    gdouble time = readouts[i].x + readouts[i].y;
    gboolean across;
    g_assert_cmpint(g_variant_lookup(report, "readout-across", "b", &across), ==, time != 0);
    if (time == 0)
      continue;
    g_assert_cmpint(across, ==, readouts[i].x != 0);
    assert_readout(report, time, 0.5);
  }
}

/* A right one is kept without a word, and a wrong one is measured again. */
static void test_a_given_readout_is_used(void)
{
  for (guint wrong = 0; wrong < 2; wrong++) {
    g_autoptr(Studio) studio = new_video(CTAG_MOTION_TURN, 0, 70);
    g_autoptr(CtagCamera) camera =
        ctag_camera_new_with_readout(studio->scene->camera, (gdouble[]){0, wrong ? 14 : 28});
    g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
    for (guint frame = 0; frame < studio->n_frames; frame++) {
      g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
      ctag_camera_unref(result->camera);
      result->camera = ctag_camera_ref(camera);
      ctag_survey_add(survey, result, NULL);
    }
    g_autoptr(GVariant) report = NULL;
    g_assert_cmpfloat(reconstruct(studio, survey, &report), <, SHAPE_LIMIT);
    if (wrong)
      assert_readout(report, 28, 0.3);
    else
      g_assert_true(isnan(report_number(report, "readout-time")));
  }
}

/* Frames are dropped, the clock starts again with a second clip, and some columns are misnumbered.
 */
static void test_a_broken_video(void)
{
  g_autoptr(Studio) studio = new_video(CTAG_MOTION_TURN, 0, 120);
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
    const CtagTag *tag = ctag_result_get_tag(result, 0);
    for (guint i = 0; i < tag->n_columns && frame % 17 == 8; i++)
      tag->columns[i].index = (tag->columns[i].index + 1) % 12;
    result->timestamp -= frame >= 60 ? 2000000000 - 1 : 0;
    if (frame % 7 != 3)
      ctag_survey_add(survey, result, NULL);
  }
  g_autoptr(GVariant) report = NULL;
  g_assert_cmpfloat(reconstruct(studio, survey, &report), <, SHAPE_LIMIT);
  assert_readout(report, 28, 1.5);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/shutter/calibrate", test_calibrate_measures_it);
  g_test_add_func("/shutter/reconstruct", test_reconstruct_allows_for_it);
  g_test_add_func("/shutter/given", test_a_given_readout_is_used);
  g_test_add_func("/shutter/broken-video", test_a_broken_video);
  return g_test_run();
}
