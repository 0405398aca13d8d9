/* cylindertagenc as an element. The formats' bytes are tested with the writers. */
#include "gst/fixture.h"

static gchar *pull_text(Rig *rig)
{
  g_autoptr(GstBuffer) buffer = gst_harness_try_pull(rig->harness);
  g_assert_nonnull(buffer);
  gsize size = gst_buffer_get_size(buffer);
  gchar *text = g_malloc0(size + 1);
  gst_buffer_extract(buffer, 0, text, size);
  return text;
}

/* A frame whose metadata has a tag with a pose for each digit of `ids`. */
static GstFlowReturn push_ids(Rig *rig, const gchar *ids)
{
  g_auto(Shot) shot = {.buffer = gst_buffer_new_allocate(NULL, 64, NULL),
                       .truth = ctag_result_new(8, 8, NULL, FALSE)};
  gst_video_info_set_format(&shot.info, GST_VIDEO_FORMAT_GRAY8, 8, 8);
  for (; *ids; ids++)
    ctag_result_add_tag(
        shot.truth, &(CtagTag){.id = *ids - '0',
                               .has_pose = TRUE,
                               .pose = {.position = {10, 20, 300}, .quaternion = {0, 0, 0, 1}}});
  gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "scene", TRUE);
  return rig_push(rig, &shot);
}

/* The detector's frame numbers hold, although the encoder has not seen every frame. */
static void test_json_is_the_detectors(void)
{
  g_autofree gchar *path = scratch_file("results.jsonl", NULL);
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT " results-location=%s ! valve name=valve drop=true ! "
                                   "videoconvert ! video/x-raw,format=RGB ! cylindertagenc",
                            path);
  rig_push(&rig, &shot);
  gst_child_proxy_set(GST_CHILD_PROXY(rig.harness->element), "valve::drop", FALSE, NULL);
  g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_OK);
  g_autofree gchar *text = pull_text(&rig);
  g_auto(GStrv) lines = read_lines(path);
  g_assert_true(g_str_has_prefix(text, "{\"frame\": 1,"));
  g_assert_cmpstr(g_strchomp(text), ==, lines[1]);
}

static void test_buffers_are_timestamped(void)
{
  static const struct {
    const gchar *format;
    gsize size_with_two, size_with_none;
  } cases[] = {{"osc", 16 + 2 * 60, 16}, {"igtl", 2 * 106, 0}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_auto(Rig) rig = rig_new("cylindertagenc format=%s", cases[i].format);
    push_ids(&rig, "");
    g_autoptr(GstBuffer) empty = gst_harness_try_pull(rig.harness);
    g_assert_cmpuint(empty ? gst_buffer_get_size(empty) : 0, ==, cases[i].size_with_none);
    push_ids(&rig, "34");
    g_autoptr(GstBuffer) buffer = gst_harness_try_pull(rig.harness);
    g_assert_cmpuint(gst_buffer_get_size(buffer), ==, cases[i].size_with_two);
    g_assert_cmpuint(GST_BUFFER_PTS(buffer), ==, FRAME_DURATION);
    g_assert_cmpuint(GST_BUFFER_DURATION(buffer), ==, FRAME_DURATION);
  }
}

static void assert_next_begins(Rig *rig, const gchar *prefix)
{
  g_autofree gchar *text = pull_text(rig);
  if (!g_str_has_prefix(text, prefix))
    g_error("expected \"%s\" at the start of: %s", prefix, text);
}

static void test_csv_header(void)
{
  g_auto(Rig) rig = rig_new("cylindertagenc format=csv");
  push_ids(&rig, "");
  push_ids(&rig, "3");
  assert_next_begins(&rig, "frame,pts,id,");
  assert_next_begins(&rig, "1,33333333,3,");

  gst_harness_push_event(rig.harness, gst_event_new_flush_start());
  gst_harness_push_event(rig.harness, gst_event_new_flush_stop(TRUE));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_harness_push_event(rig.harness, gst_event_new_segment(&segment));
  push_ids(&rig, "3");
  assert_next_begins(&rig, "frame,pts,id,");
}

static void test_csv_follows_the_reference(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
  g_auto(Rig) rig = rig_new(DETECT " ! cylindertagenc format=csv");
  rig_push(&rig, &shot);
  rig_set(&rig, "reference", "2");
  rig_push(&rig, &shot);
  g_autofree gchar *plain = pull_text(&rig), *longer = pull_text(&rig);
  g_assert_true(
      g_str_has_suffix(plain, ",source,time,position_sigma_x,position_sigma_y,position_sigma_z\n"));
  g_assert_nonnull(strstr(longer, ",relative_position_sigma_z,camera_rvec_x,"));
  g_assert_true(g_str_has_suffix(longer, ",camera_axis_z\n"));
}

static void test_tum_takes_one_object(void)
{
  static const gchar *const second_frames[] = {"4", "34", "33"};
  for (guint i = 0; i < G_N_ELEMENTS(second_frames); i++) {
    g_auto(Rig) rig = rig_new("cylindertagenc format=tum");
    g_assert_cmpint(push_ids(&rig, ""), ==, GST_FLOW_OK);
    g_assert_cmpint(push_ids(&rig, "3"), ==, GST_FLOW_OK);
    assert_next_begins(&rig, "0.033333333 0.01 0.02 0.3 0 0 0 1\n");
    g_assert_cmpint(push_ids(&rig, second_frames[i]), ==, GST_FLOW_ERROR);
    assert_posted(rig.bus, GST_MESSAGE_ERROR, "\"ids\"");
  }
}

static void push_segment(Rig *rig, GstClockTime start, GstClockTime time, GstSegmentFlags flags)
{
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = start;
  segment.time = time;
  segment.flags = flags;
  gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
}

/* Stream time, also after a seek. Real containers are tried in the command's tests. */
static void test_tum_follows_seeks(void)
{
  g_auto(Rig) rig = rig_new("cylindertagenc format=tum");
  push_ids(&rig, "");
  push_segment(&rig, FRAME_DURATION, 5 * GST_SECOND, GST_SEGMENT_FLAG_RESET);
  push_ids(&rig, "3");
  assert_next_begins(&rig, "5.000000000 ");
}

static void test_tum_needs_the_time_of_day_when_asked(void)
{
  g_auto(Rig) rig = rig_new("cylindertagenc format=tum time-of-day=true");
  g_assert_cmpint(push_ids(&rig, ""), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "\"start-time\"");
}

/* Big-endian, and at any alignment. */
static guint64 read_number(const gchar *at, guint size)
{
  guint64 number = 0;
  for (guint i = 0; i < size; i++)
    number = number << 8 | (guint8)at[i];
  return number;
}

/* Each message of the next buffer as "NAME STATUS ", after checking the sizes in it. */
static void assert_statuses(Rig *rig, const gchar *wanted)
{
  g_autoptr(GstBuffer) buffer = gst_harness_try_pull(rig->harness);
  g_autofree gchar *bytes = NULL;
  gsize size;
  gst_buffer_extract_dup(buffer, 0, G_MAXSSIZE, (gpointer *)&bytes, &size);
  g_autoptr(GString) found = g_string_new(NULL);
  for (const gchar *at = bytes; at < bytes + size; at += 58 + read_number(at + 42, 8)) {
    const gchar *body = at + 58, *matrix = body + read_number(body, 2), *index = matrix + 48;
    const gchar *key = index + read_number(body + 2, 2);
    guint key_size = read_number(index + 2, 2), value_size = read_number(index + 6, 4);
    g_assert_true(read_number(at, 2) == 2 && read_number(index, 2) == 1);
    g_assert_cmpuint(read_number(body + 4, 4), ==, key_size + value_size);
    g_assert_cmpuint(read_number(at + 42, 8), ==, key + key_size + value_size - body);
    g_assert_cmpmem(key, key_size, "TransformStatus", 15);
    g_assert_cmphex(read_number(matrix + 44, 4), ==, 0x43960000); /* 300 as a float */
    g_string_append_printf(found, "%s %.*s ", at + 14, (gint)value_size, key + key_size);
  }
  g_assert_cmpstr(found->str, ==, wanted);
}

static void test_igtl_says_what_is_lost(void)
{
  static const struct {
    const gchar *ids, *statuses;
  } frames[] = {{"3", "Tag3ToCamera OK "},
                {"4", "Tag3ToCamera MISSING Tag4ToCamera OK "},
                {"", "Tag3ToCamera MISSING Tag4ToCamera MISSING "},
                {"33", "Tag4ToCamera MISSING Tag3ToCamera OK Tag3ToCamera OK "},
                {"34", "Tag3ToCamera OK Tag4ToCamera OK "}};
  g_auto(Rig) rig = rig_new("cylindertagenc format=igtl igtl-version=2");
  for (guint i = 0; i < G_N_ELEMENTS(frames); i++) {
    push_ids(&rig, frames[i].ids);
    assert_statuses(&rig, frames[i].statuses);
  }
}

static void test_needs_a_detector(void)
{
  g_autofree gchar *error = pipeline_play("videotestsrc ! cylindertagenc ! fakesink", NULL, NULL);
  g_assert_nonnull(strstr(error, "put cylindertagdetect before"));
  g_auto(Rig) rig = rig_new("cylindertagenc source=left");
  g_assert_cmpint(push_ids(&rig, "3"), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "named left");
}

/* An endless stream with no tag in it must still let its sink reach PAUSED. */
static void test_prerolls_with_nothing_to_say(void)
{
  g_autoptr(GstElement) pipeline = pipeline_new("videotestsrc pattern=black ! " DETECT
                                                " ! cylindertagenc format=igtl ! fakesink",
                                                NULL, NULL);
  gst_element_set_state(pipeline, GST_STATE_PAUSED);
  g_assert_cmpint(gst_element_get_state(pipeline, NULL, NULL, 60 * GST_SECOND), ==,
                  GST_STATE_CHANGE_SUCCESS);
  gst_element_set_state(pipeline, GST_STATE_NULL);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/enc/json-is-the-detectors", test_json_is_the_detectors);
  g_test_add_func("/enc/timestamped", test_buffers_are_timestamped);
  g_test_add_func("/enc/csv/header", test_csv_header);
  g_test_add_func("/enc/csv/follows-the-reference", test_csv_follows_the_reference);
  g_test_add_func("/enc/tum-takes-one-object", test_tum_takes_one_object);
  g_test_add_func("/enc/tum-follows-seeks", test_tum_follows_seeks);
  g_test_add_func("/enc/tum-needs-the-time-of-day", test_tum_needs_the_time_of_day_when_asked);
  g_test_add_func("/enc/igtl-says-what-is-lost", test_igtl_says_what_is_lost);
  g_test_add_func("/enc/needs-a-detector", test_needs_a_detector);
  g_test_add_func("/enc/prerolls", test_prerolls_with_nothing_to_say);
  return fixture_run();
}
