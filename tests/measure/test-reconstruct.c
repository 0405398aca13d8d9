#include "pose/model.h"
#include "studio.h"
#include "support/shared-data.h"
#include "tag/pattern.h"

#define NOISE 0.05         /* px */
#define STEREO_TARGET 0.05 /* mm */
#define SINGLE_TARGET 0.1

typedef struct {
  CtagModel *model;
  GVariant *report;
  GError *error;
  gdouble miss; /* mm RMS */
} Outcome;

static void outcome_clear(Outcome *outcome)
{
  ctag_model_unref(outcome->model);
  g_clear_pointer(&outcome->report, g_variant_unref);
  g_clear_error(&outcome->error);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Outcome, outcome_clear)

static Outcome reconstruct(const Studio *studio, const CtagSurvey *survey)
{
  CtagSceneTag tag;
  studio_pose(studio, 0, 0, &tag);
  g_autoptr(CtagModel) truth = studio_model(studio);
  Outcome outcome = {ctag_model_new(tag.columns)};
  ctag_survey_reconstruct(survey, tag.id, tag.height * tag.print_scale, outcome.model,
                          &outcome.report, &outcome.error);
  outcome.miss = model_error(outcome.model, truth, tag.id, TRUE);
  return outcome;
}

static Outcome reconstruct_sketch(Studio *studio)
{
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  return reconstruct(studio, survey);
}

static void assert_refused(const Outcome *outcome, const gchar *words)
{
  g_assert_error(outcome->error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT);
  g_assert_nonnull(strstr(outcome->error->message, words));
  g_assert_cmpuint(ctag_model_get_count(outcome->model), ==, 0);
}

static void test_shapes(void)
{
  static const CtagScript objects[] = {{.shape = CTAG_SCENE_CYLINDER},
                                       {.shape = CTAG_SCENE_CONE},
                                       {.shape = CTAG_SCENE_OVAL},
                                       {.shape = CTAG_SCENE_WAVY},
                                       {.skew = 0.1},
                                       {.print_scale = 0.9},
                                       {.print_scale = 0.5},
                                       {.tag_height = 25},
                                       {.skew = -0.1, .print.mirrored = TRUE}};
  for (guint i = 0; i < 2 * G_N_ELEMENTS(objects); i++) {
    g_autoptr(Studio) studio =
        studio_new(i % 4 < 2 ? STUDIO_LAB : STUDIO_WEBCAM, CTAG_MOTION_TURN, i);
    studio->stereo = i % 2;
    studio->script.shape = objects[i / 2].shape;
    studio->script.skew = objects[i / 2].skew;
    studio->script.print_scale = objects[i / 2].print_scale;
    studio->script.tag_height = objects[i / 2].tag_height;
    studio->script.print = objects[i / 2].print;
    studio->scene->imaging.mirrored = i % 3 == 2;
    g_auto(Outcome) outcome = reconstruct_sketch(studio);
    g_assert_no_error(outcome.error);
    g_assert_cmpuint(model_count_columns(outcome.model, studio->script.first_id), ==, 12);
    g_assert_cmpfloat(outcome.miss, <, STEREO_TARGET);
  }
}

static void test_the_frame_is_tidy(void)
{
  for (CtagSceneShape shape = CTAG_SCENE_CYLINDER; shape <= CTAG_SCENE_FLAT; shape++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, 1);
    studio->script.shape = shape;
    g_auto(Outcome) outcome = reconstruct_sketch(studio);
    g_assert_no_error(outcome.error);
    g_autoptr(CtagModel) truth = studio_model(studio);
    /* A flat print's true origin counts the white after its last column. */
    gdouble offset = shape == CTAG_SCENE_FLAT ? G_PI * 30 / 72 : 0, top, bottom;
    g_assert_cmpfloat_with_epsilon(model_error(outcome.model, truth, 1, FALSE), offset, 0.06);
    g_assert_true(g_variant_lookup(outcome.report, "diameters", "(dd)", &top, &bottom));
    if (shape == CTAG_SCENE_CYLINDER || shape == CTAG_SCENE_CONE) {
      g_assert_cmpfloat_with_epsilon(top + bottom, 60, 0.05);
      g_assert_cmpfloat_with_epsilon(bottom - top, shape == CTAG_SCENE_CONE ? 8.985 : 0, 0.05);
    }
  }
}

static void test_the_ruler_gives_the_scale(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_TURN, 4);
  studio->script.shape = CTAG_SCENE_OVAL;
  studio->script.print_scale = 0.96;
  studio->has_ruler = TRUE;
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_auto(Outcome) outcome = {ctag_model_new(12)};
  g_assert_true(ctag_survey_reconstruct(survey, 4, ctag_default_tag_height(30, 12), outcome.model,
                                        &outcome.report, NULL));
  g_autoptr(CtagModel) truth = studio_model(studio);
  gdouble miss = model_error(outcome.model, truth, 4, TRUE), sigma;
  g_autoptr(GVariant) columns = g_variant_lookup_value(outcome.report, "columns", NULL);
  g_variant_get_child(columns, 5, "(budd)", NULL, NULL, NULL, &sigma);
  g_test_message("%g mm, claimed %g", miss, sigma);
  g_assert_cmpfloat(miss, <, MIN(sigma, 0.02));
  g_assert_cmpfloat(sigma, <, 6 * miss);
  const CtagMeasuredPrint *saved =
      (gconstpointer)ctag_model_get_measurement(outcome.model, 4, NULL);
  g_assert_cmpfloat_with_epsilon(sqrt(saved->covariance[CTAG_PRINT_SIZE][CTAG_PRINT_SIZE]), 0.001,
                                 1e-6);
}

static void test_unseen_columns_are_not_invented(void)
{
  for (guint seed = 1; seed <= 4; seed++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, seed);
    studio->periods = 0.3;
    studio->stereo = seed % 2;
    g_auto(Outcome) outcome = reconstruct_sketch(studio);
    g_assert_no_error(outcome.error);
    guint n = model_count_columns(outcome.model, seed);
    g_assert_true(n >= 6 && n <= 9);
    g_autoptr(CtagModel) truth = studio_model(studio);
    g_assert_cmpfloat(model_error(outcome.model, truth, seed, FALSE), <, SINGLE_TARGET);
    g_autoptr(GVariant) columns = g_variant_lookup_value(outcome.report, "columns", NULL);
    for (guint column = 0; column < 12; column++) {
      gboolean known;
      g_variant_get_child(columns, column, "(budd)", &known, NULL, NULL, NULL);
      g_assert_cmpint(known, ==, ctag_model_has_column(outcome.model, seed, column));
    }
  }
}

/* Nothing links the front to the back, so only one of them can be in the model. */
static void test_unlinked_sides_are_not_joined(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, 2);
  studio->n_frames = 72;
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  for (guint frame = 0; frame < 72; frame++) {
    g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
    CtagTag *tag = (CtagTag *)ctag_result_get_tag(result, 0);
    guint n = 0, half = tag->columns[tag->n_columns / 2].index / 6;
    for (guint i = 0; i < tag->n_columns; i++)
      if (tag->columns[i].index / 6 == half)
        tag->columns[n++] = tag->columns[i];
    tag->n_columns = n;
    ctag_survey_add(survey, result, NULL);
  }
  g_auto(Outcome) outcome = reconstruct(studio, survey);
  g_assert_no_error(outcome.error);
  g_assert_cmpuint(model_count_columns(outcome.model, 2), ==, 6);
  g_assert_cmpfloat(outcome.miss, <, SINGLE_TARGET);
}

/* Two frames in three are blurred, one in ten misnumbers its columns, and corners stray. */
static void test_a_long_video_gives_its_sharp_frames(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_TURN, 5);
  studio->script.shape = CTAG_SCENE_OVAL;
  studio->n_frames = 600;
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, frame % 3 ? 0.6 : NOISE);
    const CtagTag *tag = ctag_result_get_tag(result, 0);
    tag->columns[frame % tag->n_columns].corners[frame % 8].y += frame % 7 ? 0 : 4;
    for (guint i = 0; i < tag->n_columns && frame % 10 == 5; i++)
      tag->columns[i].index = (tag->columns[i].index + 5) % 12;
    ctag_survey_add(survey, result, NULL);
  }
  g_auto(Outcome) outcome = reconstruct(studio, survey);
  g_assert_no_error(outcome.error);
  g_assert_cmpfloat(outcome.miss, <, 0.02);
  g_autoptr(GVariantIter) views = NULL;
  g_assert_true(g_variant_lookup(outcome.report, "views", "a(uud)", &views));
  g_assert_cmpuint(g_variant_iter_n_children(views), >, 40);
  for (guint frame; g_variant_iter_next(views, "(uud)", &frame, NULL, NULL);)
    g_assert_true(frame % 3 == 0 && frame % 10 != 5);
  g_assert_cmpfloat(report_number(outcome.report, "turning"), >, 330);
}

static void test_poor_footage_is_refused(void)
{
  static const struct {
    guint n_frames;
    gdouble periods;
    const gchar *words;
  } cases[] = {{0, 1, "too few views"},
               {2, 0.1, "too few views"},
               {30, 0, "too little turning"},
               {30, 0.08, "too little turning"}};
  for (guint i = 0; i < 2 * G_N_ELEMENTS(cases); i++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, i);
    studio->stereo = i % 2;
    studio->n_frames = cases[i / 2].n_frames;
    studio->periods = cases[i / 2].periods;
    g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
    studio->n_frames = 1;
    g_auto(Outcome) outcome = reconstruct(studio, survey);
    assert_refused(&outcome, cases[i / 2].words);
  }
}

static void test_a_wrong_stereo_pair_is_refused(void)
{
  for (guint swapped = 0; swapped < 2; swapped++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, 3);
    studio->stereo = TRUE;
    g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
    for (guint frame = 0; frame < studio->n_frames; frame++) {
      g_autoptr(CtagResult) first = studio_sketch(studio, frame, swapped, NOISE);
      g_autoptr(CtagResult) second = studio_sketch(studio, frame + !swapped, !swapped, NOISE);
      ctag_survey_add(survey, first, second);
    }
    g_auto(Outcome) outcome = reconstruct(studio, survey);
    assert_refused(&outcome, "not swapped");
  }
}

static void test_through_the_detector(void)
{
  for (guint stereo = 0; stereo < 2; stereo++) {
    g_autoptr(Studio) studio = studio_new(stereo ? STUDIO_LAB : STUDIO_WEBCAM, CTAG_MOTION_TURN, 9);
    studio->stereo = stereo;
    studio->script.shape = stereo ? CTAG_SCENE_CONE : CTAG_SCENE_OVAL;
    g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
    g_auto(Outcome) outcome = {ctag_model_new(12)};
    cli_looks_reconstruct(&film->looks, 9, ctag_default_tag_height(30, 12), outcome.model,
                          &outcome.report, &outcome.error);
    g_assert_no_error(outcome.error);
    g_autoptr(CtagModel) truth = studio_model(studio);
    g_assert_cmpuint(model_count_columns(outcome.model, 9), ==, 12);
    g_assert_cmpfloat(model_error(outcome.model, truth, 9, FALSE), <,
                      stereo ? STEREO_TARGET : SINGLE_TARGET);
    g_assert_cmpfloat(report_number(outcome.report, "rms"), <, 0.15);

    g_autoptr(CtagDetector) detector = ctag_detector_new(studio->script.dictionary);
    ctag_detector_set_camera(detector, studio->scene->camera);
    g_assert_true(ctag_detector_set_model(detector, outcome.model, NULL));
    studio->script.motion = CTAG_MOTION_DRIFT;
    CtagSceneTag tag;
    studio_pose(studio, 3, 0, &tag);
    CtagImage image = studio_photograph(studio, 3, 0);
    g_autoptr(CtagResult) result = studio_detect(detector, &image);
    const CtagTag *seen = ctag_result_get_tag(result, 0);
    g_assert_true(seen->has_pose);
    g_assert_cmpfloat(vec3_distance(vec3_load(seen->pose.position), tag.pose.translation), <, 0.5);
  }
}

/* Across a wide seam, too few columns are in view to name the tag without its model. */
static void test_a_second_look_crosses_the_seam(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_TURN, 2);
  studio->script.print_scale = 0.85;
  g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
  g_auto(Outcome) outcome = {ctag_model_new(12)};
  g_assert_true(cli_looks_reconstruct(&film->looks, 2, 0.85 * ctag_default_tag_height(30, 12),
                                      outcome.model, &outcome.report, NULL));
  g_assert_cmpuint(model_count_columns(outcome.model, 2), ==, 12);
  g_autoptr(GVariant) views = g_variant_lookup_value(outcome.report, "views", NULL);
  g_assert_cmpuint(g_variant_n_children(views), >, 16);
}

static void test_far_askew(gconstpointer data)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_TURN, 3);
  studio->script.skew = GPOINTER_TO_INT(data) * G_PI / 180;
  studio->n_frames = 60;
  g_autoptr(StudioFilm) film = studio_film(studio, TRUE);
  g_auto(Outcome) outcome = {ctag_model_new(12)};
  g_assert_true(cli_looks_reconstruct(&film->looks, 3, ctag_default_tag_height(30, 12),
                                      outcome.model, &outcome.report, NULL));
  g_autoptr(CtagModel) truth = studio_model(studio);
  g_test_message("%u columns, %g mm", model_count_columns(outcome.model, 3),
                 model_error(outcome.model, truth, 3, TRUE));
  g_assert_cmpuint(model_count_columns(outcome.model, 3), >=, 10);
  g_assert_cmpfloat(model_error(outcome.model, truth, 3, TRUE), <, 0.13);
}

/* The columns of a measured model that face the camera. */
static CtagResult *sketch_model(Studio *studio, const gdouble *corners, guint id, const Rigid *pose)
{
  CtagColumn columns[12];
  CtagTag tag = {id, .columns = columns};
  for (guint index = 0; index < 12; index++) {
    CtagColumn *column = &columns[tag.n_columns];
    column->index = index;
    Vec3 seen[8];
    for (gsize k = 0; k < 8; k++) {
      seen[k] = rigid_apply(pose, vec3_load(corners + 24 * (gsize)index + 3 * k));
      ctag_camera_project(studio->scene->camera, (gdouble[]){seen[k].x, seen[k].y, seen[k].z},
                          &column->corners[k]);
    }
    Vec3 inward = vec3_cross(vec3_sub(seen[4], seen[0]), vec3_sub(seen[5], seen[1]));
    tag.n_columns += vec3_dot(vec3_unit(inward), vec3_unit(seen[0])) > 0.3;
  }
  CtagResult *result =
      ctag_result_new(studio->scene->width, studio->scene->height, studio->scene->camera, FALSE);
  ctag_result_add_tag(result, &tag);
  studio_add_noise(studio, result, NOISE);
  return result;
}

/* Real objects. Their file's corners scatter by about 0.1 mm, which no paper can follow. */
static void test_the_authors_objects(void)
{
  g_autofree gchar *path = shared_data_path_or_skip("CTag_2f12c.model");
  g_autofree gchar *dictionary = shared_data_path("CTag_2f12c.marker");
  if (!path || !dictionary)
    return;
  g_autoptr(CtagModel) truth = ctag_model_load(path, NULL);
  g_autoptr(Studio) studio = studio_new(STUDIO_LAB, CTAG_MOTION_TURN, 1);
  ctag_dictionary_unref(studio->script.dictionary);
  studio->script.dictionary = ctag_dictionary_open(dictionary, NULL);
  studio->n_frames = 30;
  for (guint i = 0; i < ctag_model_get_count(truth); i++) {
    guint id = ctag_model_get_id(truth, i), n;
    const gdouble *corners = ctag_model_get_corners(truth, id, &n);
    Vec3 centre = {0}, up = {0};
    gdouble height = 0;
    for (gsize side = 0; side < 24; side++) {
      const gdouble *column = corners + 24 * (side / 2);
      Vec3 top = vec3_load(column + 3 * (side % 2)),
           bottom = vec3_load(column + 3 * (5 - side % 2));
      centre = vec3_step(centre, vec3_add(top, bottom), 1.0 / 48);
      up = vec3_add(up, vec3_sub(top, bottom));
      height += vec3_distance(top, bottom) / 24;
    }
    Vec3 z = vec3_unit(up), x = vec3_any_normal(z);
    Rigid upright = {{{x, vec3_cross(z, x), z}}};
    upright.translation = vec3_scale(mat3_apply(upright.rotation, centre), -1);
    g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
    for (guint frame = 0; frame < studio->n_frames; frame++) {
      CtagSceneTag stand;
      studio_pose(studio, frame, 0, &stand);
      Rigid pose = ctag_rigid_compose(&stand.pose, &upright);
      g_autoptr(CtagResult) result = sketch_model(studio, corners, id, &pose);
      ctag_survey_add(survey, result, NULL);
    }
    g_auto(Outcome) outcome = {ctag_model_new(12)};
    ctag_survey_reconstruct(survey, id, height, outcome.model, NULL, &outcome.error);
    g_assert_no_error(outcome.error);
    g_assert_cmpuint(model_count_columns(outcome.model, id), ==, 12);
    g_test_message("%g mm", model_error(outcome.model, truth, id, TRUE));
    g_assert_cmpfloat(model_error(outcome.model, truth, id, TRUE), <, 0.15);
  }
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/reconstruct/shapes", test_shapes);
  g_test_add_func("/reconstruct/tidy-frame", test_the_frame_is_tidy);
  g_test_add_func("/reconstruct/ruler", test_the_ruler_gives_the_scale);
  g_test_add_func("/reconstruct/unseen-columns", test_unseen_columns_are_not_invented);
  g_test_add_func("/reconstruct/unlinked-sides", test_unlinked_sides_are_not_joined);
  g_test_add_func("/reconstruct/long-video", test_a_long_video_gives_its_sharp_frames);
  g_test_add_func("/reconstruct/poor-footage", test_poor_footage_is_refused);
  g_test_add_func("/reconstruct/wrong-stereo", test_a_wrong_stereo_pair_is_refused);
  g_test_add_func("/reconstruct/through-the-detector", test_through_the_detector);
  g_test_add_func("/reconstruct/second-look", test_a_second_look_crosses_the_seam);
  g_test_add_data_func("/reconstruct/askew/12", GINT_TO_POINTER(12), test_far_askew);
  g_test_add_data_func("/reconstruct/askew/20", GINT_TO_POINTER(-20), test_far_askew);
  g_test_add_func("/reconstruct/authors-objects", test_the_authors_objects);
  return g_test_run();
}
