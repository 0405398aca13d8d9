/* What a stream can do to the detector between frames. */
#include "gst/fixture.h"

static void test_qos_drops_late_frames(void)
{
  g_autofree gchar *path = scratch_file("results.jsonl", NULL);
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT " results-location=%s", path);
  gst_buffer_unref(rig_process(&rig, &shot));
  gst_harness_push_upstream_event(
      rig.harness, gst_event_new_qos(GST_QOS_TYPE_UNDERFLOW, 2, 5 * FRAME_DURATION / 2, 0));
  for (guint i = 1; i < 4; i++)
    g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_OK);

  g_assert_cmpuint(gst_harness_buffers_in_queue(rig.harness), ==, 1);
  assert_posted(rig.bus, GST_MESSAGE_QOS, "qos");
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpuint(g_strv_length(lines), ==, 2);
  g_assert_true(g_str_has_prefix(lines[1], "{\"frame\": 3,"));
}

static void test_caps_change(void)
{
  static const ShotSpec specs[] = {{GST_VIDEO_FORMAT_GRAY8},
                                   {GST_VIDEO_FORMAT_YUY2, 1280, 720, .bar_width = 20},
                                   {GST_VIDEO_FORMAT_BGRx, 400, 300}};
  g_auto(Rig) rig = rig_new(DETECT " ! cylindertagoverlay");
  for (guint i = 0; i < G_N_ELEMENTS(specs); i++) {
    g_auto(Shot) shot = shot_render(specs[i]);
    g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
    assert_matches_truth(result, shot.truth);
  }
}

static void push_segment(Rig *rig, Shot *next)
{
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
}

static void push_flush(Rig *rig, Shot *next)
{
  gst_harness_push_event(rig->harness, gst_event_new_flush_start());
  gst_harness_push_event(rig->harness, gst_event_new_flush_stop(TRUE));
  push_segment(rig, next);
}

static void mark_discont(Rig *rig, Shot *next)
{
  GST_BUFFER_FLAG_SET(next->buffer, GST_BUFFER_FLAG_DISCONT);
}

static void change_rate(Rig *rig, Shot *next)
{
  next->info.fps_n = 25;
}

static void stop_tracking(Rig *rig, Shot *next)
{
  rig_set(rig, "tracking", "false");
}

typedef struct {
  const gchar *name;
  void (*interrupt)(Rig *rig, Shot *next);
} Break;

static const Break breaks[] = {{"nothing", NULL},         {"segment", push_segment},
                               {"flush", push_flush},     {"discont", mark_discont},
                               {"new-caps", change_rate}, {"tracking-off", stop_tracking}};

/* Earlier frames leave a trace in a tracked pose, unless they are forgotten. What they taught of
 * the size stays, and is worth far less than a micrometre here. */
static void test_forgets(gconstpointer data)
{
  const Break *pause = data;
  g_auto(Shot) first = shot_render((ShotSpec){0});
  g_auto(Shot) next = shot_render((ShotSpec){.shift = 0.01});
  g_auto(Rig) fresh = rig_new(DETECT " smoothing=1 learn=none");
  g_autoptr(CtagResult) alone = rig_detect(&fresh, &next);

  g_auto(Rig) rig = rig_new(DETECT " smoothing=1 learn=none");
  for (guint i = 0; i < 3; i++)
    gst_buffer_unref(rig_process(&rig, &first));
  if (pause->interrupt)
    pause->interrupt(&rig, &next);
  g_autoptr(CtagResult) result = rig_detect(&rig, &next);
  gdouble lag = only_tag(alone)->pose.position[0] - only_tag(result)->pose.position[0];
  g_assert_cmpint(fabs(lag) < 0.001, ==, pause->interrupt != NULL);
}

static void test_gaps(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Shot) empty = {shot.info, gst_buffer_new()};
  GST_BUFFER_FLAG_SET(empty.buffer, GST_BUFFER_FLAG_GAP);
  GST_BUFFER_FLAG_SET(shot.buffer, GST_BUFFER_FLAG_GAP);
  g_auto(Rig) rig = rig_new(DETECT " draw-overlay=true ! cylindertagoverlay");

  g_autoptr(GstBuffer) passed = rig_process(&rig, &empty);
  g_assert_true(GST_BUFFER_FLAG_IS_SET(passed, GST_BUFFER_FLAG_GAP));
  g_assert_null(gst_buffer_get_cylinder_tag_meta(passed));
  g_assert_true(gst_harness_push_event(rig.harness, gst_event_new_gap(0, FRAME_DURATION)));
  g_autoptr(CtagResult) repeated = rig_detect(&rig, &shot);
  assert_matches_truth(repeated, shot.truth);
}

static void test_no_timestamps(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT " smoothing=0.5");
  for (guint i = 0; i < 3; i++) {
    g_assert_cmpint(rig_push_buffer(&rig, &shot.info, gst_buffer_copy(shot.buffer)), ==,
                    GST_FLOW_OK);
    g_autoptr(GstBuffer) buffer = gst_harness_pull(rig.harness);
    assert_matches_truth(gst_buffer_get_cylinder_tag_meta(buffer)->result, shot.truth);
  }
  g_autoptr(GstMessage) message = gst_bus_pop_filtered(rig.bus, GST_MESSAGE_ELEMENT);
  GstClockTime time = 0;
  gst_structure_get_clock_time(gst_message_get_structure(message), "running-time", &time);
  g_assert_false(GST_CLOCK_TIME_IS_VALID(time));
}

#define INTERLACED "videotestsrc num-buffers=2 ! video/x-raw,format=I420,interlace-mode=interleaved"

static void test_interlaced_is_refused_by_name(void)
{
  g_autofree gchar *error = pipeline_play(INTERLACED " ! cylindertagdetect ! fakesink", NULL, NULL);
  g_assert_nonnull(strstr(error, "interlace-mode=interleaved"));
  if (!have_elements("deinterlace"))
    return;
  g_autofree gchar *advised =
      pipeline_play(INTERLACED " ! deinterlace ! cylindertagdetect ! fakesink", NULL, NULL);
  g_assert_cmpstr(advised, ==, NULL);
}

static void test_mixed_is_judged_by_frame(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  shot.info.interlace_mode = GST_VIDEO_INTERLACE_MODE_MIXED;
  g_auto(Rig) rig = rig_new(DETECT);
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_matches_truth(result, shot.truth);
  GST_BUFFER_FLAG_SET(shot.buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED);
  g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "interlaced");
}

static void test_properties_apply_to_the_next_frame(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.dictionary = "15c3f"});
  g_auto(Rig) rig = rig_new("cylindertagdetect");
  g_autoptr(CtagResult) unknown = rig_detect(&rig, &shot);
  g_assert_cmpuint(ctag_result_get_n_tags(unknown), ==, 0);
  rig_set(&rig, "dictionary", "15c3f");
  g_autoptr(CtagResult) named = rig_detect(&rig, &shot);
  g_assert_false(only_tag(named)->has_pose);
  rig_set(&rig, "diameter", G_STRINGIFY(TAG_DIAMETER));
  g_autoptr(CtagResult) posed = rig_detect(&rig, &shot);
  assert_matches_truth(posed, shot.truth);
  rig_set(&rig, "fov", "90");
  rig_set(&rig, "learn", "none");
  g_autoptr(CtagResult) wide = rig_detect(&rig, &shot);
  gdouble matrix[9];
  ctag_camera_get_matrix(ctag_result_get_camera(wide), matrix);
  g_assert_cmpfloat_with_epsilon(matrix[0], 320, 1e-6);
}

static void test_bad_file_keeps_the_old_setup(void)
{
  static const gchar *const properties[] = {"dictionary", "model", "camera", "results-location",
                                            "debug-location"};
  g_autofree gchar *junk = scratch_file("junk", "not what it should be\n");
  g_autofree gchar *unwritable = g_build_filename(junk, "below-a-file", NULL);
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT);
  g_autoptr(GstElement) element = gst_harness_find_element(rig.harness, "cylindertagdetect");
  for (guint i = 0; i < G_N_ELEMENTS(properties); i++) {
    g_autofree gchar *before = NULL, *after = NULL;
    g_object_get(element, properties[i], &before, NULL);
    g_object_set(element, properties[i], strstr(properties[i], "location") ? unwritable : junk,
                 NULL);
    assert_posted(rig.bus, GST_MESSAGE_WARNING | GST_MESSAGE_ERROR, junk);
    g_object_get(element, properties[i], &after, NULL);
    g_assert_cmpstr(after, ==, before);
    g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
    assert_matches_truth(result, shot.truth);
  }
}

static void test_model_and_dictionary_must_agree(void)
{
  g_autoptr(GString) text = g_string_new("1 12\n7\n0 0 0\n0 0 1\n");
  for (guint i = 0; i < 12 * CTAG_CORNERS_PER_COLUMN; i++)
    g_string_append_printf(text, "%u %u %u %u\n", i, i / 8, i % 2, i % 8);
  g_autofree gchar *path = scratch_file("twelve.model", text->str);
  g_auto(Rig) rig = rig_new("cylindertagdetect model=%s", path);
  rig_set(&rig, "dictionary", "15c3f");
  assert_posted(rig.bus, GST_MESSAGE_WARNING, path);
  rig_set(&rig, "model", "");
  rig_set(&rig, "dictionary", "15c3f");
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
  rig_set(&rig, "model", path);
  assert_posted(rig.bus, GST_MESSAGE_WARNING, path);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/stream/qos", test_qos_drops_late_frames);
  g_test_add_func("/stream/caps-change", test_caps_change);
  for (guint i = 0; i < G_N_ELEMENTS(breaks); i++) {
    g_autofree gchar *path = g_strconcat("/stream/forgets/", breaks[i].name, NULL);
    g_test_add_data_func(path, &breaks[i], test_forgets);
  }
  g_test_add_func("/stream/gaps", test_gaps);
  g_test_add_func("/stream/no-timestamps", test_no_timestamps);
  g_test_add_func("/stream/interlaced", test_interlaced_is_refused_by_name);
  g_test_add_func("/stream/mixed", test_mixed_is_judged_by_frame);
  g_test_add_func("/stream/properties", test_properties_apply_to_the_next_frame);
  g_test_add_func("/stream/bad-file", test_bad_file_keeps_the_old_setup);
  g_test_add_func("/stream/model-and-dictionary", test_model_and_dictionary_must_agree);
  return fixture_run();
}
