#include "studio.h"

#define NOISE 0.05 /* px */
#define FIRST 3

static Studio *new_tool(CtagMotion motion, guint n_tags)
{
  return studio_new_tool(motion, n_tags, FIRST, 60);
}

/* Each bit of a frame's entry in `shown` is a member that is in view. */
static CtagSurvey *sketch_in_turns(Studio *studio, const guint *shown, guint n_turns)
{
  CtagSurvey *survey = studio_new_survey(studio);
  for (guint frame = 0; frame < studio->n_frames; frame++) {
    g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
    for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
      CtagTag *tag = (CtagTag *)ctag_result_get_tag(result, i);
      if (!(shown[frame * n_turns / studio->n_frames] >> (tag->id - FIRST) & 1))
        tag->n_columns = 0;
    }
    ctag_survey_add(survey, result, NULL);
  }
  return survey;
}

static CtagModel *link_members(const Studio *studio, const CtagSurvey *survey, GVariant **report)
{
  CtagModel *model = studio_ideal_model(studio);
  g_autoptr(GError) error = NULL;
  ctag_survey_link(survey, (guint[]){FIRST, FIRST + 1, FIRST + 2}, studio->script.n_tags, model,
                   report, &error);
  g_assert_no_error(error);
  return model;
}

static void assert_is_the_tool(const Studio *studio, const CtagModel *model, gdouble tolerance)
{
  g_autoptr(CtagModel) truth = studio_model(studio);
  for (guint id = FIRST; id < FIRST + studio->script.n_tags; id++) {
    g_test_message("tag %u: %g mm", id, model_error(model, truth, id, FALSE));
    g_assert_cmpfloat(model_error(model, truth, id, FALSE), <, tolerance);
    g_assert_cmpfloat(vec3_distance(model_base(model, id), vec3(0, 0, 110.0 * (id - FIRST))), <,
                      tolerance);
  }
}

static void test_two_tags(gconstpointer mirrored)
{
  g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 2);
  studio->script.print.mirrored = GPOINTER_TO_INT(mirrored);
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_autoptr(GVariant) report = NULL;
  g_autoptr(CtagModel) model = link_members(studio, survey, &report);
  assert_is_the_tool(studio, model, 0.04);
  g_autoptr(GVariant) links = g_variant_lookup_value(report, "links", NULL);
  guint id, through, n_together;
  gdouble distance, sigma;
  g_variant_get_child(links, 0, "(uuudd)", &id, &through, &n_together, &distance, &sigma);
  g_assert_true(id == FIRST + 1 && through == FIRST && n_together == studio->n_frames);
  g_assert_cmpfloat_with_epsilon(distance, 110, 0.04);
  /* The ruler leaves 0.1% of that. */
  g_assert_cmpfloat_with_epsilon(sigma, 0.15, 0.05);
}

/* The second of the IDs is never seen with the first. */
static void test_a_chain(void)
{
  g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 3);
  studio->n_frames = 120;
  studio->periods = 2;
  g_autoptr(CtagSurvey) survey = sketch_in_turns(studio, (guint[]){1 | 4, 2 | 4}, 2);
  g_autoptr(GVariant) report = NULL;
  g_autoptr(CtagModel) model = link_members(studio, survey, &report);
  assert_is_the_tool(studio, model, 0.12);
  g_autoptr(GVariant) links = g_variant_lookup_value(report, "links", NULL);
  guint id, through;
  g_variant_get_child(links, 1, "(uuudd)", &id, &through, NULL, NULL, NULL);
  g_assert_true(id == FIRST + 1 && through == FIRST + 2);
}

/* A measured shape is only moved, from wherever its model has it, and its missing columns stay so.
 */
static void test_measured_shapes(void)
{
  g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 2);
  studio->script.ovality = 0.1;
  g_autoptr(CtagSurvey) survey = studio_sketch_all(studio, NOISE);
  g_autoptr(CtagModel) model = studio_model(studio);
  gdouble corners[3 * CTAG_CORNERS_PER_COLUMN * 12] = {0}, base[3];
  const gdouble *true_corners = ctag_model_get_corners(model, FIRST + 1, NULL);
  Rigid away = {ctag_rotation_from_vector(vec3(2, -1, 0.5)), {300, -40, 500}};
  for (gsize i = (gsize)3 * CTAG_CORNERS_PER_COLUMN; i < G_N_ELEMENTS(corners); i += 3)
    vec3_store(rigid_apply(&away, vec3_load(true_corners + i)), corners + i);
  vec3_store(rigid_apply(&away, vec3(0, 0, 110)), base);
  ctag_model_set_tag(model, FIRST + 1, base, (gdouble[]){0, 0, 1}, corners, G_N_ELEMENTS(corners));
  g_assert_true(ctag_survey_link(survey, (guint[]){FIRST, FIRST + 1}, 2, model, NULL, NULL));
  assert_is_the_tool(studio, model, 0.03);
  g_assert_cmpuint(model_count_columns(model, FIRST + 1), ==, 11);
}

static void assert_refused(const Studio *studio, const CtagSurvey *survey, guint second, gint code,
                           const gchar *words)
{
  g_autoptr(CtagModel) model = studio_ideal_model(studio);
  g_autoptr(CtagModel) before = studio_ideal_model(studio);
  g_autoptr(GError) error = NULL;
  g_assert_false(ctag_survey_link(survey, (guint[]){FIRST, second}, 2, model, NULL, &error));
  g_assert_error(error, CTAG_ERROR, code);
  g_test_message("%s", error->message);
  g_assert_nonnull(strstr(error->message, words));
  g_assert_cmpfloat(model_error(model, before, FIRST + 1, FALSE), ==, 0);
}

static void test_unlinked_tags_are_refused(void)
{
  static const struct {
    guint shown[20];
    const gchar *words;
  } cases[] = {{{1, 1, 1, 2, 2, 2}, "tag 4 is never seen together with tag 3"},
               {{1, 1, 3, 2, 2, 2}, "tags 3 and 4 together: 3,"},
               {{1, 1, 1}, "columns of tag 4"},
               {{0}, "columns of tag 3"}};
  g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 2);
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(CtagSurvey) survey = sketch_in_turns(studio, cases[i].shown, 20);
    assert_refused(studio, survey, FIRST + 1, CTAG_ERROR_INSUFFICIENT, cases[i].words);
  }
  g_autoptr(CtagSurvey) empty = studio_new_survey(studio);
  assert_refused(studio, empty, FIRST, CTAG_ERROR_INVALID, "named twice");
  assert_refused(studio, empty, 9, CTAG_ERROR_INVALID, "no tag 9");
}

/* They are on two objects, or one slides by 3 mm to and fro. */
static void test_loose_tags_are_refused(void)
{
  for (guint slides = 0; slides < 2; slides++) {
    g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 2);
    g_autoptr(CtagSurvey) survey = studio_new_survey(studio);
    studio->script.bar_width = 10;
    for (guint frame = 0; frame < studio->n_frames; frame++) {
      studio->script.spacing = slides ? 110 + 3 * sin(0.3 * frame) : 0;
      g_autoptr(CtagResult) result = studio_sketch(studio, frame, 0, NOISE);
      ctag_survey_add(survey, result, NULL);
    }
    assert_refused(studio, survey, FIRST + 1, CTAG_ERROR_INSUFFICIENT, "do not move as one");
  }
}

static void test_the_tip_of_a_body(void)
{
  g_autoptr(Studio) studio = new_tool(CTAG_MOTION_TURN, 2);
  g_autoptr(CtagSurvey) turning = studio_sketch_all(studio, NOISE);
  g_autoptr(CtagModel) model = link_members(studio, turning, NULL);
  studio->script.motion = CTAG_MOTION_PIVOT;
  g_autoptr(CtagSurvey) swinging = sketch_in_turns(studio, (guint[]){3, 1, 3, 2}, 4);
  g_autoptr(GVariant) report = NULL;
  g_assert_true(
      ctag_survey_find_body_tip(swinging, (guint[]){FIRST, FIRST + 1}, 2, model, &report, NULL));
  guint n_frames;
  g_assert_true(g_variant_lookup(report, "frames", "u", &n_frames));
  g_assert_cmpuint(n_frames, ==, studio->n_frames);
  g_test_message("%g mm RMS, claimed %g", report_number(report, "rms"),
                 report_number(report, "sigma"));
  for (guint id = FIRST; id < FIRST + 2; id++)
    g_assert_cmpfloat(vec3_distance(model_base(model, id), vec3(0, 0, -100)), <, 0.15);
}

static void test_a_second_tag_steadies_the_tip(void)
{
  g_autoptr(Studio) studio = studio_new_tool(CTAG_MOTION_TURN, 2, FIRST, 90);
  g_autoptr(CtagSurvey) turning = studio_look_at_all(studio, NULL);
  g_autoptr(CtagModel) model = link_members(studio, turning, NULL);
  studio->script.motion = CTAG_MOTION_PIVOT;
  g_autoptr(CtagSurvey) swinging = studio_look_at_all(studio, model);
  g_assert_true(
      ctag_survey_find_body_tip(swinging, (guint[]){FIRST, FIRST + 1}, 2, model, NULL, NULL));
  g_assert_cmpfloat(vec3_distance(model_base(model, FIRST), vec3(0, 0, -100)), <, 0.3);
  studio->script.motion = CTAG_MOTION_DRIFT;
  StudioTipErrors errors = studio_track_tip(studio, model);
  g_test_message("%g mm as a body, %g mm by one tag", errors.as_body, errors.by_first_tag);
  /* Both include the errors of the link and of the tip, which a second tag cannot lessen. */
  g_assert_cmpfloat(1.6 * errors.as_body, <, errors.by_first_tag);
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_data_func("/link/two-tags", GINT_TO_POINTER(FALSE), test_two_tags);
  g_test_add_data_func("/link/mirrored-prints", GINT_TO_POINTER(TRUE), test_two_tags);
  g_test_add_func("/link/chain", test_a_chain);
  g_test_add_func("/link/measured-shapes", test_measured_shapes);
  g_test_add_func("/link/unlinked", test_unlinked_tags_are_refused);
  g_test_add_func("/link/loose", test_loose_tags_are_refused);
  g_test_add_func("/link/tip", test_the_tip_of_a_body);
  g_test_add_func("/link/steadier-tip", test_a_second_tag_steadies_the_tip);
  return g_test_run();
}
