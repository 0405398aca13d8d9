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
  return g_test_run();
}
