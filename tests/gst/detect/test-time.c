/* Where cylindertagdetect takes a frame's time of day from. */
#include "gst/fixture.h"

#define START " start-time=2025-03-14T09:26:53Z"
#define START_TIME (1741944413 * GST_SECOND)
#define NTP_1970 (2208988800 * GST_SECOND)

static Shot render_blank(void)
{
  return shot_render((ShotSpec){.width = 32, .height = 32, .no_tag = TRUE});
}

static gint64 time_of(Rig *rig, const Shot *shot)
{
  g_autoptr(CtagResult) result = rig_detect(rig, shot);
  return ctag_result_get_time(result);
}

static void stamp(Shot *shot, const gchar *clock, GstClockTime time)
{
  g_autoptr(GstCaps) reference = gst_caps_from_string(clock);
  gst_buffer_add_reference_timestamp_meta(shot->buffer, reference, time, GST_CLOCK_TIME_NONE);
}

static void test_reference_timestamps(void)
{
  static const struct {
    const gchar *clock;
    GstClockTime reading;
    gint64 time;
  } cases[] = {{"timestamp/x-unix", 5, 5},
               {"timestamp/x-ntp, host=pool.example, port=123", NTP_1970 + 5, 5},
               {"timestamp/x-ptp, version=IEEE1588-2008, domain=0", 37 * GST_SECOND + 5, 5},
               {"timestamp/x-ntp", 60 * GST_SECOND, START_TIME},
               {"timestamp/x-unix", G_MAXUINT64 - 1, START_TIME},
               {"EMPTY", 5, START_TIME}};
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_auto(Shot) shot = render_blank();
    stamp(&shot, "timestamp/x-decklink-stream", 9);
    stamp(&shot, cases[i].clock, cases[i].reading);
    g_auto(Rig) rig = rig_new(DETECT START);
    g_assert_cmpint(time_of(&rig, &shot), ==, cases[i].time);
  }
}

static void seek(Rig *rig, const Shot *shot, GstClockTime time)
{
  gst_harness_set_src_caps(rig->harness, gst_video_info_to_caps(&shot->info));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.start = rig->frames_pushed * FRAME_DURATION;
  segment.time = time;
  segment.flags = GST_SEGMENT_FLAG_RESET;
  gst_harness_push_event(rig->harness, gst_event_new_segment(&segment));
}

static void test_start_time(void)
{
  g_auto(Shot) shot = render_blank();
  g_auto(Rig) rig = rig_new(DETECT);
  gst_harness_set_live(rig.harness, FALSE);
  g_assert_cmpint(time_of(&rig, &shot), ==, -1);
  rig_set(&rig, "start-time", "2025-03-14T09:26:53Z");
  g_assert_cmpint(time_of(&rig, &shot), ==, START_TIME + FRAME_DURATION);
  rig_set(&rig, "start-time", "noon");
  assert_posted(rig.bus, GST_MESSAGE_WARNING, "ISO 8601");
  seek(&rig, &shot, 60 * GST_SECOND);
  g_assert_cmpint(time_of(&rig, &shot), ==, START_TIME + 60 * GST_SECOND);
}

static void test_stream_that_begins_with_a_seek(void)
{
  g_auto(Shot) shot = render_blank();
  g_auto(Rig) rig = rig_new(DETECT START);
  rig.frames_pushed = 30;
  seek(&rig, &shot, 30 * FRAME_DURATION);
  g_assert_cmpint(time_of(&rig, &shot), ==, START_TIME + 30 * FRAME_DURATION);
}

/* The frame was taken an hour before the clock's present reading. */
static void test_live_source(void)
{
  const gint64 hour = 3600 * GST_SECOND, base_time = 77 * GST_SECOND;
  g_auto(Shot) shot = render_blank();
  g_auto(Rig) rig = rig_new(DETECT);
  gst_harness_use_testclock(rig.harness);
  GstElement *detector = GST_BIN_CHILDREN(rig.harness->element)->data;
  gst_element_set_base_time(detector, base_time);
  gst_harness_set_time(rig.harness, base_time + hour);
  gint64 before = g_get_real_time() * 1000, time = time_of(&rig, &shot);
  g_assert_cmpint(time + hour, >=, before);
  g_assert_cmpint(time + hour, <=, g_get_real_time() * 1000);
}

static void test_message(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT START);
  rig_push(&rig, &shot);
  g_autoptr(GstMessage) message = gst_bus_pop_filtered(rig.bus, GST_MESSAGE_ELEMENT);
  gdouble seconds = 0;
  gst_structure_get_double(gst_message_get_structure(message), "time", &seconds);
  g_assert_cmpfloat(seconds, ==, 1741944413);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/time/reference-timestamps", test_reference_timestamps);
  g_test_add_func("/time/start-time", test_start_time);
  g_test_add_func("/time/begins-with-a-seek", test_stream_that_begins_with_a_seek);
  g_test_add_func("/time/live-source", test_live_source);
  g_test_add_func("/time/message", test_message);
  return fixture_run();
}
