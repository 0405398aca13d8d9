#include "studio.h"

#define TARGET 0.2          /* mm */
#define NOISE 0.05          /* px */
#define SIDEWAYS_SIGMA 0.02 /* mm */
#define DEPTH_SIGMA 0.2
#define TURN_SIGMA 0.001 /* radians */

static const Vec3 tip = {3, -2, -100}, spot = {20, 90, 600}, base = {1, 2, 30};

typedef struct {
  Studio *studio;
  CtagSurvey *survey;
  CtagModel *model;
  GVariant *report;
  GError *error;
} Fixture;

static void set_up(Fixture *f, gconstpointer data)
{
  f->studio = studio_new(STUDIO_LAB, CTAG_MOTION_PIVOT, 0);
  f->studio->script.diameter = 20;
  f->survey = studio_new_survey(f->studio);
  f->model = studio_model(f->studio);
  guint n;
  const gdouble *corners = ctag_model_get_corners(f->model, 0, &n);
  ctag_model_set_tag(f->model, 0, (gdouble[]){base.x, base.y, base.z}, (gdouble[]){0, 0, 1},
                     corners, n);
}

static void tear_down(Fixture *f, gconstpointer data)
{
  studio_free(f->studio);
  ctag_survey_unref(f->survey);
  ctag_model_unref(f->model);
  g_clear_pointer(&f->report, g_variant_unref);
  g_clear_error(&f->error);
}

/* A noisy pose, leaning by `lean` from upright, with the tip `lift` off its spot. */
static void add_pose(Fixture *f, Vec3 lean, Vec3 lift)
{
  const gdouble sigmas[6] = {SIDEWAYS_SIGMA, SIDEWAYS_SIGMA, DEPTH_SIGMA,
                             TURN_SIGMA,     TURN_SIGMA,     TURN_SIGMA};
  CtagTag tag = {.has_pose = TRUE};
  gdouble errors[6];
  for (gsize i = 0; i < 6; i++) {
    errors[i] = sigmas[i] * studio_normal(f->studio);
    tag.pose.covariance[7 * i] = square(sigmas[i]);
  }
  Mat3 rotation = mat3_multiply(ctag_rotation_from_vector(vec3(G_PI / 2, 0, 0)),
                                ctag_rotation_from_vector(lean));
  Vec3 position = vec3_add(vec3_add(spot, lift), mat3_apply(rotation, vec3_sub(base, tip)));
  vec3_store(vec3_add(position, vec3_load(errors)), tag.pose.position);
  vec3_store(ctag_rotation_to_vector(
                 mat3_multiply(ctag_rotation_from_vector(vec3_load(errors + 3)), rotation)),
             tag.pose.rvec);
  g_autoptr(CtagResult) result = ctag_result_new(1920, 1200, NULL, FALSE);
  ctag_result_add_tag(result, &tag);
  ctag_survey_add(f->survey, result, NULL);
}

static void swing(Fixture *f, Vec3 reach, guint n)
{
  for (guint i = 0; i < n; i++)
    add_pose(f, vec3(reach.x * cos(0.4 * i), reach.y * sin(0.4 * i), reach.z * sin(0.23 * i)),
             vec3(0, 0, 0));
}

/* Returns the base point's distance from a place. */
static gdouble find_tip(Fixture *f, Vec3 place)
{
  gdouble found[3], axis[3];
  ctag_survey_find_tip(f->survey, 0, f->model, &f->report, &f->error);
  ctag_model_get_anchor(f->model, 0, found, axis);
  return vec3_distance(vec3_load(found), place);
}

static void assert_refused(Fixture *f, const gchar *words)
{
  g_assert_cmpfloat(find_tip(f, base), ==, 0);
  g_assert_error(f->error, CTAG_ERROR, CTAG_ERROR_INSUFFICIENT);
  g_assert_nonnull(strstr(f->error->message, words));
}

static void test_the_tip_becomes_the_base(Fixture *f, gconstpointer data)
{
  swing(f, vec3(0.5, 0.5, 0.5), 60);
  gdouble miss = find_tip(f, tip);
  g_assert_no_error(f->error);
  g_assert_cmpfloat(miss, <, TARGET);
  g_assert_cmpfloat(miss, <, 3 * report_number(f->report, "sigma"));
  g_assert_cmpfloat_with_epsilon(report_number(f->report, "rms"), 0.27, 0.08);
}

static void test_the_approach_and_pauses_are_left_out(Fixture *f, gconstpointer data)
{
  for (guint i = 0; i < 300; i++)
    add_pose(f, vec3(0.2, 0, 0), vec3(0, -40, 0));
  for (guint i = 30; i > 0; i--)
    add_pose(f, vec3(0.02 * i, 0.1, 0), vec3(i, -2.0 * i, 0));
  swing(f, vec3(0.5, 0.5, 0), 50);
  g_assert_cmpfloat(find_tip(f, tip), <, TARGET);
  guint n_outliers;
  g_assert_true(g_variant_lookup(f->report, "outliers", "u", &n_outliers));
  g_assert_cmpuint(n_outliers, >=, 30);
}

static void test_small_swing(Fixture *f, gconstpointer reach)
{
  swing(f, *(const Vec3 *)reach, 60);
  assert_refused(f, "too small a swing");
}

static void test_few_poses(Fixture *f, gconstpointer data)
{
  swing(f, vec3(0.5, 0.5, 0), 4);
  assert_refused(f, "too few poses");
}

static void test_no_still_point(Fixture *f, gconstpointer data)
{
  for (guint i = 0; i < 60; i++)
    add_pose(f, vec3(0.5 * cos(0.4 * i), 0.5 * sin(0.4 * i), 0),
             vec3(20 * sin(0.17 * i), 9 * cos(0.9 * i), 0));
  assert_refused(f, "stays still");
}

static void test_through_the_detector(Fixture *f, gconstpointer data)
{
  ctag_survey_unref(f->survey);
  f->survey = studio_look_at_all(f->studio, f->model);
  g_assert_cmpfloat(find_tip(f, vec3(0, 0, -100)), <, 0.08);
}

/* Returns the tip's error. The model starts as the diameter gives it. */
static gdouble find_tip_of_sketch(Studio *studio, CtagModel **model, GVariant **report)
{
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_autoptr(GError) error = NULL;
  *model = studio_ideal_model(studio);
  ctag_survey_find_tip(survey, studio->script.first_id, *model, report, &error);
  g_assert_no_error(error);
  return vec3_distance(model_base(*model, studio->script.first_id), vec3(0, 0, -100));
}

static void test_the_model_gets_the_real_print(void)
{
  static const gdouble shrunk[] = {1, 1, 0.9, 0.7};
  for (guint seed = 0; seed < G_N_ELEMENTS(shrunk); seed++) {
    g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_PIVOT, seed);
    studio_use_phone(studio, 60);
    ctag_script_use_home_made_print(&studio->script, seed);
    studio->has_ruler = TRUE;
    studio->script.print_scale *= shrunk[seed];
    studio->script.print.mirrored = seed == 1;
    studio->script.bar_width = 14;
    g_autoptr(CtagModel) model = NULL;
    g_autoptr(GVariant) report = NULL;
    gdouble miss = find_tip_of_sketch(studio, &model, &report);
    g_test_message("%g mm, claimed %g", miss, report_number(report, "sigma"));
    g_assert_cmpfloat(miss, <, shrunk[seed]> 0.8 ? 0.08 : 0.3);
    /* The ruler leaves 0.1% of the 100 mm. */
    g_assert_cmpfloat_with_epsilon(report_number(report, "sigma"), 0.16, 0.06);
    g_autoptr(CtagModel) truth = studio_model(studio);
    g_assert_cmpfloat(model_error(model, truth, seed, FALSE), <, shrunk[seed]> 0.8 ? 0.03 : 0.1);
    g_autoptr(GVariant) prints = g_variant_lookup_value(report, "prints", NULL);
    g_autoptr(GVariant) print = g_variant_get_child_value(prints, 0);
    g_assert_cmpfloat_with_epsilon(report_number(print, "scale"), studio->script.print_scale,
                                   3 * report_number(print, "scale-sigma"));
    g_assert_cmpfloat_with_epsilon(report_number(report, "readout-time"), 28, 1);
  }
}

static void test_a_home_made_pen_on_video(void)
{
  g_autoptr(Studio) studio = studio_new_tool(CTAG_MOTION_PIVOT, 1, 5, 90);
  g_autoptr(CtagSurvey) survey = studio_look_at_all(studio, NULL);
  g_autoptr(CtagModel) model = studio_ideal_model(studio);
  g_autoptr(GVariant) report = NULL;
  g_assert_true(ctag_survey_find_tip(survey, 5, model, &report, NULL));
  gdouble miss = vec3_distance(model_base(model, 5), vec3(0, 0, -100)),
          readout_sigma = report_number(report, "readout-time-sigma");
  g_test_message("%g mm, claimed %g; %g +- %g ms", miss, report_number(report, "sigma"),
                 report_number(report, "readout-time"), readout_sigma);
  g_assert_cmpfloat(miss, <, 0.15);
  g_assert_cmpfloat(report_number(report, "sigma"), <, 0.25);
  g_assert_cmpfloat_with_epsilon(report_number(report, "readout-time"), 28, 2 * readout_sigma);
  g_assert_cmpfloat(readout_sigma, <, 3);
}

/* The user gave the bare pen's diameter, and measured the page's ruler or did not. */
static void test_the_error_includes_the_scale(void)
{
  enum { N_SEEDS = 8 };
  for (guint has_ruler = 0; has_ruler < 2; has_ruler++) {
    gdouble misses = 0, claims = 0;
    for (guint seed = 0; seed < N_SEEDS; seed++) {
      g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_PIVOT, seed);
      ctag_script_use_home_made_print(&studio->script, seed);
      ctag_script_use_office_paper(&studio->script, seed);
      studio->script.diameter = 10;
      studio->script.bar_width = 10;
      studio->has_ruler = has_ruler;
      g_autoptr(CtagModel) model = NULL;
      g_autoptr(GVariant) report = NULL;
      misses += square(find_tip_of_sketch(studio, &model, &report)) / N_SEEDS;
      claims += square(report_number(report, "sigma")) / N_SEEDS;
    }
    g_test_message("%g mm RMS, claimed %g", sqrt(misses), sqrt(claims));
    g_assert_cmpfloat(sqrt(misses), <, has_ruler ? 0.05 : 0.4);
    g_assert_cmpfloat(sqrt(misses), <, sqrt(claims));
    /* The studio's ruler is exact, where a user's leaves 0.1 mm. */
    g_assert_cmpfloat(sqrt(claims), <, 3 * hypot(sqrt(misses), 0.1));
  }
}

static void test_a_measured_shape_is_kept(void)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_PIVOT, 2);
  studio->script.shape = CTAG_SCENE_OVAL;
  studio->script.bar_width = 14;
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_autoptr(CtagModel) model = studio_model(studio);
  g_autoptr(CtagModel) truth = studio_model(studio);
  g_assert_true(ctag_survey_find_tip(survey, 2, model, NULL, NULL));
  g_assert_cmpfloat(model_error(model, truth, 2, FALSE), <, 0.001);
  g_assert_cmpfloat(vec3_distance(model_base(model, 2), vec3(0, 0, -100)), <, 0.1);
}

/* From corners too: the pen is lifted for the first third of the video, or all of it. */
static void test_a_lifted_tip(gconstpointer all_along)
{
  g_autoptr(Studio) studio = studio_new(STUDIO_WEBCAM, CTAG_MOTION_PIVOT, 3);
  studio->script.bar_width = 14;
  studio->n_frames = 45;
  g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    studio->script.motion = all_along || frame < 15 ? CTAG_MOTION_HAND : CTAG_MOTION_PIVOT;
    g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
    ctag_survey_add(survey, result, NULL);
  }
  g_autoptr(CtagModel) model = studio_ideal_model(studio);
  g_autoptr(GError) error = NULL;
  g_assert_cmpint(ctag_survey_find_tip(survey, 3, model, NULL, &error), ==, !all_along);
  g_assert_cmpfloat(vec3_distance(model_base(model, 3), vec3(0, 0, all_along ? 0 : -100)), <,
                    TARGET);
  g_assert_true(!all_along || strstr(error->message, "stays still"));
}

static void add_test(const gchar *path, void (*test)(Fixture *, gconstpointer), gconstpointer data)
{
  g_test_add(path, Fixture, data, set_up, test, tear_down);
}

int main(int argc, char **argv)
{
  static const Vec3 reaches[] = {{0.05, 0.05, 0.05}, {0.6, 0, 0}, {0, 0, 1.5}, {0, 0, 0}};
  g_test_init(&argc, &argv, NULL);
  add_test("/tip/base", test_the_tip_becomes_the_base, NULL);
  add_test("/tip/approach", test_the_approach_and_pauses_are_left_out, NULL);
  add_test("/tip/timid-swing", test_small_swing, &reaches[0]);
  add_test("/tip/swing-in-one-plane", test_small_swing, &reaches[1]);
  add_test("/tip/twist-alone", test_small_swing, &reaches[2]);
  add_test("/tip/no-swing", test_small_swing, &reaches[3]);
  add_test("/tip/few-poses", test_few_poses, NULL);
  add_test("/tip/no-still-point", test_no_still_point, NULL);
  add_test("/tip/through-the-detector", test_through_the_detector, NULL);
  g_test_add_func("/tip/real-print", test_the_model_gets_the_real_print);
  g_test_add_func("/tip/home-made", test_a_home_made_pen_on_video);
  g_test_add_func("/tip/scale", test_the_error_includes_the_scale);
  g_test_add_func("/tip/measured-shape", test_a_measured_shape_is_kept);
  g_test_add_data_func("/tip/lifted-at-first", GINT_TO_POINTER(FALSE), test_a_lifted_tip);
  g_test_add_data_func("/tip/never-resting", GINT_TO_POINTER(TRUE), test_a_lifted_tip);
  return g_test_run();
}
