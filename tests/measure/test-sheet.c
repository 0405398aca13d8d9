#include "studio.h"

#define NOISE 0.1    /* px */
#define TARGET 0.003 /* of the focal length */

static CtagCamera *calibrate(const Studio *studio, const CtagSurvey *survey, GError **error)
{
  return ctag_survey_calibrate(survey, ctag_camera_get_lens(studio->scene->camera), NULL, NULL,
                               error);
}

/* Both cameras must see the same directions, across the middle of the frame. */
static void assert_same_lens(const CtagCamera *camera, const CtagScene *scene, gdouble pixels)
{
  g_assert_cmpfloat(focal_error(camera, scene->camera), <, TARGET);
  for (guint i = 0; i < 9; i++) {
    guint row = i / 3;
    CtagPoint pixel = {scene->width * (0.2 + 0.3 * (i % 3)), scene->height * (0.2 + 0.3 * row)},
              seen;
    gdouble ray[3];
    ctag_camera_unproject(scene->camera, &pixel, ray);
    g_assert_true(ctag_camera_project(camera, ray, &seen));
    g_assert_cmpfloat(hypot(seen.x - pixel.x, seen.y - pixel.y), <, pixels);
  }
}

static void test_lenses_and_layouts(void)
{
  static const CtagScript sheets[] = {
      {.n_tags = 12}, {.n_tags = 1}, {.n_tags = 6, .tag_height = 30}};
  for (guint i = 0; i < 3 * G_N_ELEMENTS(sheets); i++) {
    g_autoptr(Studio) studio = studio_new(i % 3, CTAG_MOTION_SHEET, i);
    studio->script.n_tags = sheets[i / 3].n_tags;
    studio->script.tag_height = sheets[i / 3].tag_height;
    studio->scene->imaging.mirrored = i % 4 == 3;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    g_autoptr(GError) error = NULL;
    g_autoptr(CtagCamera) camera = calibrate(studio, survey, &error);
    g_assert_no_error(error);
    assert_same_lens(camera, studio->scene, i % 3 == STUDIO_LAB ? 8 : 1.5);
  }
}

/* Corners' noise is independent, so the allowance for errors that views share is slack here. */
static void test_the_camera_keeps_its_doubt(void)
{
  gdouble chi2 = 0;
  for (guint seed = 0; seed < 6; seed++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_SHEET, seed);
    studio->script.n_tags = 2;
    studio->scene->imaging.mirrored = seed % 2;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    g_autoptr(CtagCamera) camera = calibrate(studio, survey, NULL);
    g_assert_true(ctag_camera_is_calibrated(camera));
    gdouble found[9], wanted[9];
    ctag_camera_get_matrix(camera, found);
    ctag_camera_get_matrix(studio->scene->camera, wanted);
    const gdouble *covariance = ctag_camera_get_covariance(camera, NULL);
    /* Of the focal length and the centre, each in focal lengths. */
    static const gsize entries[3][2] = {{0, 0}, {2, 2 * 12}, {5, 3 * 12}};
    for (guint i = 0; i < 3; i++)
      chi2 += square((found[entries[i][0]] - wanted[entries[i][0]]) / found[0]) /
              covariance[entries[i][1]] / 18;
  }
  g_test_message("%g", chi2);
  g_assert_cmpfloat(chi2, <, 1);
  g_assert_cmpfloat(chi2, >, 0.04);
}

/* Tags of different sizes at any angle, of which a close view shows only some. */
static void test_a_collage_seen_in_parts(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_SHEET, 4);
  studio->script.bar_width = 20;
  studio->n_frames = 100;
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    CtagSceneTag tags[STUDIO_MOST_TAGS];
    studio_pose(studio, frame, 0, tags);
    for (guint i = 0; i < STUDIO_MOST_TAGS; i++) {
      tags[i].skew = tags[i].id * 1.3;
      tags[i].print_scale = 0.5 + 0.02 * (tags[i].id % 7);
      tags[i].margin = 1;
    }
    g_autoptr(CtagResult) result = ctag_scene_truth(studio->scene, tags, STUDIO_MOST_TAGS);
    ctag_survey_add(survey, result, NULL);
  }
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = calibrate(studio, survey, &error);
  g_assert_no_error(error);
  assert_same_lens(camera, studio->scene, 0.05);
}

/* The sheet slides about, turned by up to `tilt` round each of the camera's axes. */
static void assert_too_alike(StudioCamera which, Vec3 mean, Vec3 tilt)
{
  g_autoptr(Studio) studio = studio_new(which, CTAG_MOTION_SHEET, 1);
  studio->script.n_tags = 1;
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  CtagSceneTag tag;
  studio_pose(studio, 0, 0, &tag);
  gdouble range = vec3_length(tag.pose.translation);
  for (guint i = 0; i < 20; i++) {
    Vec3 turn = vec3_add(mean, vec3(tilt.x * sin(i), tilt.y * sin(1.7 * i), tilt.z * sin(2.3 * i)));
    Mat3 facing = mat3_from_columns(vec3(0, 0, -1), vec3(1, 0, 0), vec3(0, -1, 0));
    tag.pose = (Rigid){mat3_multiply(ctag_rotation_from_vector(turn), facing),
                       vec3(30 * sin(0.9 * i), 10 * cos(1.3 * i), range)};
    g_autoptr(CtagResult) result = ctag_scene_truth(studio->scene, &tag, 1);
    studio_add_noise(studio, result, NOISE);
    ctag_survey_add(survey, result, NULL);
  }
  g_autoptr(GError) error = NULL;
  g_assert_null(calibrate(studio, survey, &error));
  g_assert_error(error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT);
  g_test_message("%s", error->message);
  g_assert_nonnull(strstr(error->message, "too alike"));
}

static void test_alike_views_are_refused(void)
{
  for (StudioCamera which = STUDIO_LAB; which <= STUDIO_WEBCAM; which++) {
    assert_too_alike(which, vec3(0, 0, 0), vec3(0, 0, 0));
    assert_too_alike(which, vec3(0, 0, 0), vec3(0.03, 0.03, 0.5));
    assert_too_alike(which, vec3(0.4, 0.2, 0), vec3(0, 0, 0));
  }
  assert_too_alike(STUDIO_LAB, vec3(0, 0, 0), vec3(0, 0.5, 0));
}

static void test_other_footage_is_refused(void)
{
  static const struct {
    CtagMotion motion;
    guint n_frames;
    const gchar *words;
  } cases[] = {{CTAG_MOTION_SHEET, 0, "too few"},
               {CTAG_MOTION_SHEET, 3, "too few"},
               {CTAG_MOTION_TURN, 20, "flat sheet"}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, cases[i].motion, 1);
    studio->n_frames = cases[i].n_frames;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    g_autoptr(GError) error = NULL;
    g_assert_null(calibrate(studio, survey, &error));
    g_assert_error(error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT);
    g_assert_nonnull(strstr(error->message, cases[i].words));
  }
}

static void test_mixed_sizes_are_refused(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_SHEET, 1);
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_autoptr(CtagResult) result = studio_sketch(studio, 0, 0, NOISE);
  g_autoptr(CtagResult) smaller = ctag_result_new_scaled(result, 640, 360);
  ctag_survey_add(survey, smaller, NULL);
  g_autoptr(GError) error = NULL;
  g_assert_null(calibrate(studio, survey, &error));
  g_assert_error(error, CTAG_ERROR, CTAG_ERROR_INVALID);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/sheet/lenses-and-layouts", test_lenses_and_layouts);
  g_test_add_func("/sheet/doubt", test_the_camera_keeps_its_doubt);
  g_test_add_func("/sheet/collage", test_a_collage_seen_in_parts);
  g_test_add_func("/sheet/alike", test_alike_views_are_refused);
  g_test_add_func("/sheet/other-footage", test_other_footage_is_refused);
  g_test_add_func("/sheet/mixed-sizes", test_mixed_sizes_are_refused);
  return g_test_run();
}
