/* Learning how a print lies on its object, and how large both are. */
#include <glib/gstdio.h>

#include "lesson.h"
#include "write/write.h"

static void test_doubt_starts_wide_and_narrows(void)
{
  g_auto(Tally) first = {0}, last = {0};
  for (guint32 seed = 21; seed < 24; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(65, seed, TRUE);
    clip_run(clip, 4, &first);
    clip_run(clip, TURN_FRAMES, NULL);
    clip_run(clip, 10, &last);
  }
  assert_accurate(&first, 0.5, 1);
  assert_accurate(&last, 0.15, 0.55);
  g_assert_cmpfloat(tally_quantile(&last, ERROR_DEGREES, 0.5), <,
                    tally_quantile(&first, ERROR_DEGREES, 0.5) / 3);
}

static void test_exact_print_keeps_its_precision(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 24);
  assert_runs_within(clip, TURN_FRAMES, 0.07, 0.8);
  g_assert_cmpfloat(lesson_learnt(clip, "scale"), ==, 1);
  g_assert_cmpfloat(lesson_learnt(clip, "scale-sigma"), >, 0.001);
}

/* Printers and papers are drawn as the rulers assume, so the errors must fill the covariances. */
static void test_unmeasured_paper_fills_its_doubt(void)
{
  g_auto(Tally) tally = {0};
  for (guint32 seed = 0; seed < 10; seed++) {
    g_autoptr(Clip) clip = lesson_new_home_made(65, seed, FALSE);
    clip->frame_seconds *= 3;
    clip_run(clip, 12, NULL);
    clip_run(clip, 3, &tally);
  }
  assert_accurate(&tally, 0.8, 1.2);
  g_assert_cmpfloat(tally_quantile(&tally, ERROR_CLAIMED_MM, 0.5), <,
                    3 * tally_quantile(&tally, ERROR_MM, 0.5));
}

static void test_print_is_the_ruler_of_a_pen(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 29, TRUE);
  clip->script.diameter = 9;
  ctag_detector_set_cylinder(clip->detector, 9, 0);
  clip_run(clip, TURN_FRAMES, NULL);
  /* The lift alone would be 2 mm at this range. */
  assert_runs_within(clip, 20, 0.06, 0.2);
  /* Paper explains why the strip does not close, so there is no cause for a warning. */
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "scale"), 1.01, 0.008);
}

/* The released advice was to print for, and to give, the diameter over the paper. */
static void test_diameter_of_the_ink_loses_nothing(void)
{
  g_autoptr(Clip) clip = lesson_new(65, 30);
  ctag_script_use_home_made_print(&clip->script, 30);
  clip->script.print_scale = 1;
  clip->script.print.stretch = 0;
  clip_run(clip, TURN_FRAMES, NULL);
  assert_runs_within(clip, 20, 0.12, 1.1);
}

static void test_resized_page(gconstpointer data)
{
  for (guint is_measured = 0; is_measured < 2; is_measured++) {
    g_autoptr(Clip) clip = lesson_new(65, 25);
    gdouble scale = clip->script.print_scale = GPOINTER_TO_UINT(data) / 1000.0;
    clip->script.print.thickness = clip->script.print.lift = 0.1;
    ctag_detector_set_ruler(clip->detector, is_measured * 100 * scale);
    assert_runs_within(clip, 30, is_measured ? 0.25 : 0.5, is_measured ? 0.6 : 2.2);
    /* The ink lies half the paper's thickness outside the layer that keeps its length. */
    g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "scale"),
                                   scale * (1 + 0.1 / clip->script.diameter),
                                   is_measured ? 0.001 : 0.003);
  }
}

static void test_wrinkles_seam_and_bulge(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 26, TRUE);
  clip->script.print.wrinkles = 0.15;
  clip->script.print.seam_lift = 0.5;
  clip->script.print.bulge = 0.4;
  clip_run(clip, 2 * TURN_FRAMES, NULL);
  assert_runs_within(clip, TURN_FRAMES, 0.5, 0.9);
}

/* Takes the text, and returns the path of a file that holds it. */
static gchar *save(gchar *text)
{
  g_autofree gchar *taken = text;
  gchar *path = NULL;
  g_assert_true(g_close(g_file_open_tmp("learnt-XXXXXX", &path, NULL), NULL));
  g_assert_true(g_file_set_contents(path, taken, -1, NULL));
  return path;
}

static CtagModel *load_model(gchar *text, GError **error)
{
  g_autofree gchar *path = save(text);
  CtagModel *model = ctag_model_load(path, error);
  g_unlink(path);
  return model;
}

/* The same print before the same camera, and a detector that has only the files of another's run.
 */
static Clip *start_from_files(gboolean has_camera, guint n_frames)
{
  g_autoptr(Clip) before = lesson_new_home_made(70, 27, TRUE);
  Clip *after = lesson_new_home_made(70, 27, FALSE);
  before->scene->imaging.readout = after->scene->imaging.readout = vec2(0, 0.02);
  before->frame_seconds = after->frame_seconds = 1 / 30.0;
  if (!has_camera)
    ctag_detector_set_camera(before->detector, NULL);
  clip_run(before, n_frames, NULL);
  g_autoptr(CtagCamera) learnt_camera = ctag_detector_get_learnt_camera(before->detector);
  g_autoptr(CtagModel) learnt_model = ctag_detector_get_learnt_model(before->detector);
  g_autofree gchar *path = save(ctag_camera_to_text(learnt_camera));
  g_autoptr(CtagCamera) camera = ctag_camera_load(path, NULL);
  g_unlink(path);
  g_assert_null(ctag_camera_get_warning(camera));
  g_assert_cmpint(ctag_camera_is_calibrated(camera), ==, has_camera);
  g_autoptr(CtagModel) model = load_model(ctag_model_to_text(learnt_model), NULL);
  ctag_detector_set_camera(after->detector, camera);
  g_assert_true(ctag_detector_set_model(after->detector, model, NULL));
  after->seconds = 10;
  return after;
}

static void test_what_was_learnt_replays(void)
{
  g_autoptr(Clip) clip = start_from_files(TRUE, 2 * TURN_FRAMES);
  assert_runs_within(clip, 15, 0.15, 0.6);
  /* Against the model, so that paper's lift is not taken for a resized page. */
  g_assert_cmpfloat_with_epsilon(lesson_learnt(clip, "scale"), 1, 0.001);
}

static void test_a_glimpse_keeps_its_doubt_and_learns_on(void)
{
  g_autoptr(Clip) clip = start_from_files(FALSE, 3);
  assert_runs_within(clip, 3, 5, 8);
  clip_run(clip, 2 * TURN_FRAMES, NULL);
  assert_runs_within(clip, 15, 0.8, 1.6);
}

static void test_edited_or_damaged_model(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 27, TRUE);
  clip_run(clip, 3, NULL);
  g_autoptr(CtagModel) learnt = ctag_detector_get_learnt_model(clip->detector);
  const struct {
    const gchar *from, *to;
    gboolean opens, keeps_doubt;
  } edits[] = {{"", "", TRUE, TRUE},
               {"\n0\t", "\n0\t1", TRUE, FALSE}, /* a corner is 100 mm further out */
               {"-2 27\n", "-2 27\n-", FALSE},
               {"-2 27\n", "-2 28\n", FALSE},
               {"-2 27\n", "-2\n", FALSE}};
  for (guint i = 0; i < G_N_ELEMENTS(edits); i++) {
    g_autofree gchar *whole = ctag_model_to_text(learnt);
    GString *text = g_string_new(whole);
    g_assert_cmpuint(g_string_replace(text, edits[i].from, edits[i].to, 1), ==, 1);
    g_autoptr(GError) error = NULL;
    g_autoptr(CtagModel) model = load_model(g_string_free(text, FALSE), &error);
    g_assert_cmpint(model != NULL, ==, edits[i].opens);
    if (model)
      g_assert_cmpint(ctag_model_get_measurement(model, 27, NULL) != NULL, ==,
                      edits[i].keeps_doubt);
    else
      g_assert_nonnull(strstr(error->message, "covariance"));
  }
}

static void test_nothing_is_learnt_unless_asked(void)
{
  g_autoptr(Clip) clip = lesson_new_home_made(65, 28, TRUE);
  ctag_detector_set_learn(clip->detector, CTAG_LEARN_NONE);
  assert_runs_within(clip, 20, 2.2, 2.2);
  g_assert_true(isnan(lesson_learnt(clip, "scale")));
  g_assert_null(ctag_detector_get_learnt_model(clip->detector));
}

int main(int argc, char **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/print/home-made", test_doubt_starts_wide_and_narrows);
  g_test_add_func("/print/exact", test_exact_print_keeps_its_precision);
  g_test_add_func("/print/unmeasured", test_unmeasured_paper_fills_its_doubt);
  g_test_add_func("/print/pen", test_print_is_the_ruler_of_a_pen);
  g_test_add_func("/print/ink-diameter", test_diameter_of_the_ink_loses_nothing);
  g_test_add_data_func("/print/scale/0.9", GUINT_TO_POINTER(900), test_resized_page);
  g_test_add_data_func("/print/scale/0.955", GUINT_TO_POINTER(955), test_resized_page);
  g_test_add_data_func("/print/scale/1.03", GUINT_TO_POINTER(1030), test_resized_page);
  g_test_add_func("/print/flawed-paper", test_wrinkles_seam_and_bulge);
  g_test_add_func("/print/not-learning", test_nothing_is_learnt_unless_asked);
  g_test_add_func("/saved/replay", test_what_was_learnt_replays);
  g_test_add_func("/saved/glimpse", test_a_glimpse_keeps_its_doubt_and_learns_on);
  g_test_add_func("/saved/edited", test_edited_or_damaged_model);
  return g_test_run();
}
