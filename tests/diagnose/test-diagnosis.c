/* How hints are weighed over time. */
#include "diagnose/diagnosis.h"
#include "pose/result.h"

typedef enum { NO_TAG, TAG, POSED_TAG } Finding;

/* Adds `n` frames, of which every `period`th has the hints. */
static void add_frames(CtagDiagnosis *diagnosis, guint n, guint period, CtagHints hints,
                       Finding finding)
{
  for (guint i = 0; i < n; i++) {
    g_autoptr(CtagResult) result = ctag_result_new(640, 480, NULL, FALSE);
    ctag_result_set_hints(result, i % period == 0 ? hints : CTAG_HINT_NONE);
    if (finding != NO_TAG)
      ctag_result_add_tag(result, &(CtagTag){.has_pose = finding == POSED_TAG});
    ctag_diagnosis_add(diagnosis, result);
  }
}

static void test_one_image_is_explained_at_the_end(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 1, 1, CTAG_HINT_MIRRORED | CTAG_HINT_UNKNOWN_BARS, NO_TAG);
  g_assert_cmpuint(ctag_diagnosis_suspect(&diagnosis), ==, CTAG_HINT_NONE);
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_MIRRORED);
}

static void test_stray_hints_never_add_up(void)
{
  CtagDiagnosis diagnosis = {0};
  for (guint i = 0; i < 100; i++) {
    add_frames(&diagnosis, 100, 100, CTAG_HINT_TOO_SMALL, NO_TAG);
    g_assert_cmpuint(ctag_diagnosis_suspect(&diagnosis), ==, CTAG_HINT_NONE);
  }
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_NONE);
}

static void test_a_hint_in_every_tenth_frame_counts(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 1000, 200, CTAG_HINT_TOO_SMALL, NO_TAG);
  add_frames(&diagnosis, 90, 10, CTAG_HINT_UNKNOWN_BARS, NO_TAG);
  g_assert_cmpuint(ctag_diagnosis_suspect(&diagnosis), ==, CTAG_HINT_UNKNOWN_BARS);
}

static void test_only_what_is_missing_is_explained(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 500, 1, CTAG_HINT_UNKNOWN_BARS, NO_TAG);
  add_frames(&diagnosis, 1, 1, CTAG_HINT_NO_SIZE, TAG);
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_NO_SIZE);
  add_frames(&diagnosis, 1, 1, CTAG_HINT_NONE, POSED_TAG);
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_NONE);
}

static void test_a_stray_pose_silences_nothing(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 1, 1, CTAG_HINT_NONE, POSED_TAG);
  add_frames(&diagnosis, 59, 1, CTAG_HINT_POSE_MISFIT, TAG);
  g_assert_cmpuint(ctag_diagnosis_suspect(&diagnosis), ==, CTAG_HINT_POSE_MISFIT);
  g_autofree gchar *text = ctag_diagnosis_report(&diagnosis, ctag_diagnosis_conclude(&diagnosis));
  g_assert_true(g_str_has_prefix(
      text, "A tag was found in 60 frames, but a pose in only 1. The pose does not fit"));
  add_frames(&diagnosis, 100, 1, CTAG_HINT_NONE, POSED_TAG);
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_NONE);
}

static void test_a_stray_tag_silences_only_the_dictionary(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 2, 1, CTAG_HINT_NONE, POSED_TAG);
  add_frames(&diagnosis, 48, 1, CTAG_HINT_UNKNOWN_BARS, NO_TAG);
  g_assert_cmpuint(ctag_diagnosis_conclude(&diagnosis), ==, CTAG_HINT_NONE);
  add_frames(&diagnosis, 50, 1, CTAG_HINT_BLURRED, NO_TAG);
  g_autofree gchar *text = ctag_diagnosis_report(&diagnosis, ctag_diagnosis_conclude(&diagnosis));
  g_assert_true(g_str_has_prefix(text, "A tag was found in only 2 of 100 frames."));
  g_assert_nonnull(strstr(text, "too blurred"));
}

static void test_a_late_tag_gets_its_grace(void)
{
  CtagDiagnosis diagnosis = {0};
  add_frames(&diagnosis, 100, 1, CTAG_HINT_NONE, NO_TAG);
  add_frames(&diagnosis, 10, 1, CTAG_HINT_POSE_MISFIT, TAG);
  g_assert_cmpuint(ctag_diagnosis_suspect(&diagnosis), ==, CTAG_HINT_NONE);
}

static void test_each_cause_is_named(void)
{
  static const struct {
    CtagHints hints;
    const gchar *words, *not_words;
  } cases[] = {
      {CTAG_HINT_LOW_CONTRAST, "contrast", "overexposed"},
      {CTAG_HINT_OVEREXPOSED, "overexposed", "contrast"},
      {CTAG_HINT_BLURRED, "blurred", "No bars"},
      {CTAG_HINT_MIRRORED | CTAG_HINT_UNKNOWN_BARS,
       "\"mirrored\" over.*\"mirrored-print\" over.*To tell", "dictionary"},
      {CTAG_HINT_INVERTED | CTAG_HINT_BLURRED, "\"inverted\"", "blurred"},
      {CTAG_HINT_INTERLACED | CTAG_HINT_TOO_SMALL, "interlaced.*\"deinterlace\"", "small"},
      {CTAG_HINT_FLAT | CTAG_HINT_POSE_MISFIT, "flat.*wrap", "does not fit"},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    CtagDiagnosis diagnosis = {0};
    add_frames(&diagnosis, 1, 1, cases[i].hints, cases[i].hints & CTAG_POSE_HINTS ? TAG : NO_TAG);
    g_autofree gchar *text = ctag_diagnosis_report(&diagnosis, ctag_diagnosis_conclude(&diagnosis));
    g_assert_true(g_regex_match_simple(cases[i].words, text, 0, 0));
    g_assert_null(strstr(text, cases[i].not_words));
  }
}

static void test_wording(void)
{
  g_autofree gchar *text = ctag_diagnosis_explain(CTAG_HINT_TOO_SMALL | CTAG_HINT_UNKNOWN_BARS);
  g_assert_true(strstr(text, "too small") && strstr(text, "no tag of this dictionary"));
  g_assert_true(!strstr(text, "mirrored") && !strstr(text, "No bars"));
  g_autofree gchar *nothing = ctag_diagnosis_explain(CTAG_HINT_NONE);
  g_assert_nonnull(strstr(nothing, "No bars"));
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/diagnosis/one-image", test_one_image_is_explained_at_the_end);
  g_test_add_func("/diagnosis/stray-hints", test_stray_hints_never_add_up);
  g_test_add_func("/diagnosis/every-tenth-frame", test_a_hint_in_every_tenth_frame_counts);
  g_test_add_func("/diagnosis/what-is-missing", test_only_what_is_missing_is_explained);
  g_test_add_func("/diagnosis/wording", test_wording);
  g_test_add_func("/diagnosis/stray-pose", test_a_stray_pose_silences_nothing);
  g_test_add_func("/diagnosis/stray-tag", test_a_stray_tag_silences_only_the_dictionary);
  g_test_add_func("/diagnosis/late-tag", test_a_late_tag_gets_its_grace);
  g_test_add_func("/diagnosis/each-cause", test_each_cause_is_named);
  return g_test_run();
}
