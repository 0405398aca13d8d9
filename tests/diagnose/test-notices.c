/* When a print of the wrong size, a slipped tag or a wrong unit is worth a word. */
#include "diagnose/notices.h"
#include "pose/result.h"

static void note(CtagNoticeKind kind, guint id, const gchar *text, gpointer said)
{
  g_string_append_printf(said, "%s\n", text);
}

static void add_scales(CtagNotices *notices, guint frames, guint id, gdouble scale, gdouble sigma)
{
  g_autoptr(CtagResult) result = ctag_result_new(640, 480, NULL, FALSE);
  ctag_result_add_tag(result, &(CtagTag){.id = id});
  result->tags[0].print_scale = scale;
  result->tags[0].print_scale_sigma = sigma;
  while (frames--)
    ctag_notices_add(notices, result);
}

/* `said` must be empty for NULL, or else one line that matches. It is emptied. */
static void assert_said(GString *said, const gchar *pattern)
{
  g_autofree gchar *line =
      pattern ? g_strconcat("\\A.*", pattern, ".*\\n\\z", NULL) : g_strdup("\\A\\z");
  if (!g_regex_match_simple(line, said->str, 0, 0))
    g_error("expected %s, got: %s", line, said->str);
  g_string_truncate(said, 0);
}

static void test_one_picture(void)
{
  static const struct {
    gdouble scale, sigma;
    const gchar *pattern;
  } cases[] = {
      {0.94, 0.012, "Tag 3 is printed at 94%.*fit to page"},
      {0.6, 0.03, "only 60% of the way round"},
      {1.06, 0.005, "106%.*enlarged"},
      {0.985, 0.001, NULL},
      {0.94, 0.03, NULL},
  };
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autoptr(GString) said = g_string_new(NULL);
    g_autoptr(CtagNotices) notices = ctag_notices_new(note, said);
    add_scales(notices, 1, 3, cases[i].scale, cases[i].sigma);
    assert_said(said, NULL);
    ctag_notices_conclude(notices);
    assert_said(said, cases[i].pattern);
  }
}

static void test_video(void)
{
  g_autoptr(GString) said = g_string_new(NULL);
  g_autoptr(CtagNotices) notices = ctag_notices_new(note, said);
  for (guint i = 0; i < 20; i++) {
    add_scales(notices, 9, 1, 1, 0.002);
    add_scales(notices, 2, 1, 0.7, 0.002);
  }
  add_scales(notices, 60, 2, 0.91, 0.02);
  assert_said(said, NULL);
  add_scales(notices, 60, 2, 0.94, 0.002);
  assert_said(said, "Tag 2 .* 94%");
  add_scales(notices, 60, 3, 0.945, 0.002);
  assert_said(said, NULL);
  add_scales(notices, 60, 4, 0.6, 0.03);
  assert_said(said, "Tag 4 .* 60%");
  ctag_notices_conclude(notices);
  assert_said(said, NULL);
}

static void test_flat_print_has_no_scale(void)
{
  g_autoptr(GString) said = g_string_new(NULL);
  g_autoptr(CtagNotices) notices = ctag_notices_new(note, said);
  CtagTagEntry entry = {.print_scale = 0.2, .print_scale_sigma = 0.01};
  ctag_notices_add(notices, &(CtagResult){.hints = CTAG_HINT_FLAT, .tags = &entry, .n_tags = 1});
  ctag_notices_conclude(notices);
  assert_said(said, NULL);
}

static void add_bodies(CtagNotices *notices, guint frames, gboolean has_slipped)
{
  guint ids[] = {3, 4};
  CtagBody body = {ids, 2, ids, 2, &ids[1], has_slipped ? 1 : 0};
  while (frames--)
    ctag_notices_add(notices, &(CtagResult){.bodies = &body, .n_bodies = 1});
}

static void test_slipped(void)
{
  g_autoptr(GString) said = g_string_new(NULL);
  g_autoptr(CtagNotices) video = ctag_notices_new(note, said),
                         picture = ctag_notices_new(note, said);
  for (guint i = 0; i < 50; i++) {
    add_bodies(video, 2, TRUE);
    add_bodies(video, 10, FALSE);
  }
  assert_said(said, NULL);
  add_bodies(video, 100, TRUE);
  assert_said(said, "Tag 4 has slipped");
  add_bodies(picture, 1, TRUE);
  ctag_notices_conclude(picture);
  assert_said(said, "Tag 4 has slipped");
}

static void test_missing_reference(void)
{
  for (gint was_seen = FALSE; was_seen <= TRUE; was_seen++) {
    g_autoptr(GString) said = g_string_new(NULL);
    g_autoptr(CtagNotices) notices = ctag_notices_new(note, said);
    for (guint frame = 0; frame < 200; frame++) {
      CtagTagEntry entry = {{.id = 3, .has_pose = TRUE}, .has_relative = was_seen && frame == 20};
      ctag_notices_add(notices, &(CtagResult){.reference = 4, .tags = &entry, .n_tags = 1});
    }
    ctag_notices_conclude(notices);
    assert_said(said, was_seen ? NULL : "Tag 4, the \"reference\", has had no pose");
  }
}

static void test_units(void)
{
  g_autofree gchar *text = ctag_notice_units("diameter", 0.032);
  g_assert_true(g_pattern_match_simple("\"diameter\" is 0.032, *metres*mean 32?", text));
  g_assert_null(ctag_notice_units("diameter", 0));
  g_assert_null(ctag_notice_units("diameter", 2));
}

gint main(gint argc, gchar **argv)
{
  g_test_init(&argc, &argv, NULL);
  g_test_add_func("/notices/one-picture", test_one_picture);
  g_test_add_func("/notices/video", test_video);
  g_test_add_func("/notices/flat-print", test_flat_print_has_no_scale);
  g_test_add_func("/notices/slipped", test_slipped);
  g_test_add_func("/notices/missing-reference", test_missing_reference);
  g_test_add_func("/notices/units", test_units);
  return g_test_run();
}
