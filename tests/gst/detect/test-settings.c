/* The properties that choose what is looked for and reported. */
#include "gst/fixture.h"

static void test_bad_values(void)
{
  static const gchar *const bad[][2] = {
      {"ids", "1,x"},   {"ids", "41"},       {"bodies", "3+4"},     {"reference", "41"},
      {"roi", "1,2,3"}, {"roi", "0,0,0,10"}, {"roi", "-1,0,10,10"}, {"roi", "0,0,10,1e3"}};
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  for (guint i = 0; i < G_N_ELEMENTS(bad); i++) {
    g_autofree gchar *quoted = g_strdup_printf("\"%s\": ", bad[i][0]);
    g_autofree gchar *description =
        g_strdup_printf("videotestsrc ! cylindertagdetect %s=%s ! fakesink", bad[i][0], bad[i][1]);
    g_autofree gchar *error = pipeline_play(description, NULL, NULL);
    g_assert_true(g_str_has_prefix(error, quoted));

    g_auto(Rig) rig = rig_new(DETECT);
    rig_set(&rig, bad[i][0], bad[i][1]);
    assert_posted(rig.bus, GST_MESSAGE_WARNING, "Keeping the old");
    g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
    assert_matches_truth(result, shot.truth);
  }
}

static void test_units(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
  g_auto(Rig) rig = rig_new("cylindertagdetect diameter=0.03");
  rig_push(&rig, &shot);
  assert_posted(rig.bus, GST_MESSAGE_WARNING, "\"diameter\" is 0.03, which looks like metres");
  rig_set(&rig, "tag-height", "0.09");
  rig_push(&rig, &shot);
  assert_posted(rig.bus, GST_MESSAGE_WARNING, "\"tag-height\" is 0.09");
  rig_push(&rig, &shot);
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

static void test_fov_set_back(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
  for (guint is_read = 0; is_read < 2; is_read++) {
    g_auto(Rig) rig = rig_new("cylindertagdetect");
    g_autoptr(GstElement) element = gst_harness_find_element(rig.harness, "cylindertagdetect");
    gdouble fov = 60;
    if (is_read)
      g_object_get(element, "fov", &fov, NULL);
    g_object_set(element, "fov", fov, NULL);
    rig_push(&rig, &shot);
    rig_push(&rig, &shot);
    if (is_read)
      assert_posted(rig.bus, GST_MESSAGE_WARNING, "\"fov\" was read and set back");
    assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
  }
}

static void test_roi_outside(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
  g_auto(Rig) rig = rig_new(DETECT " roi=32,0,10,10");
  rig_push(&rig, &shot);
  rig_push(&rig, &shot);
  assert_posted(rig.bus, GST_MESSAGE_WARNING, "outside the 32x32 frame");
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/settings/bad-values", test_bad_values);
  g_test_add_func("/settings/units", test_units);
  g_test_add_func("/settings/fov-set-back", test_fov_set_back);
  g_test_add_func("/settings/roi-outside", test_roi_outside);
  return fixture_run();
}
