/* What the elements cost beside the detector: the overlay, and the ways out for a result. Times
 * are the processor's, so they hold on a busy machine. */
#include <time.h>

#include "gst/fixture.h"

#define BATCHES 9
#define FRAMES_PER_BATCH 50

static gdouble cpu_milliseconds(void)
{
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static gint compare_doubles(gconstpointer a, gconstpointer b)
{
  return (*(const gdouble *)a > *(const gdouble *)b) - (*(const gdouble *)a < *(const gdouble *)b);
}

/* The median over batches of a frame's time. */
static gdouble time_frames(void (*step)(gpointer worker, Shot *shot), gpointer worker, Shot *shot)
{
  gdouble times[BATCHES];
  for (guint batch = 0; batch < BATCHES; batch++) {
    gdouble start = cpu_milliseconds();
    for (guint i = 0; i < FRAMES_PER_BATCH; i++)
      step(worker, shot);
    times[batch] = (cpu_milliseconds() - start) / FRAMES_PER_BATCH;
  }
  qsort(times, BATCHES, sizeof *times, compare_doubles);
  return times[BATCHES / 2];
}

/* The one buffer goes round, so that it is writable and no copy is timed. */
static void draw_in_place(gpointer worker, Shot *shot)
{
  Rig *rig = worker;
  shot->buffer = gst_harness_push_and_pull(rig->harness, shot->buffer);
}

static void time_overlay(ShotSpec spec)
{
  g_auto(Shot) shot = shot_render(spec);
  gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "scene", TRUE);
  g_auto(Rig) rig = rig_new("cylindertagoverlay");
  gst_harness_set_src_caps(rig.harness, gst_video_info_to_caps(&shot.info));
  gdouble milliseconds = time_frames(draw_in_place, &rig, &shot);
  g_print("%-10s %4ux%-4u %7.0f px %8.3f ms\n", GST_VIDEO_INFO_NAME(&shot.info), spec.width,
          spec.height, 15 * spec.bar_width, milliseconds);
}

static void bench_overlay(void)
{
  static const GstVideoFormat formats[] = {GST_VIDEO_FORMAT_GRAY8, GST_VIDEO_FORMAT_NV12,
                                           GST_VIDEO_FORMAT_YUY2, GST_VIDEO_FORMAT_P010_10LE,
                                           GST_VIDEO_FORMAT_BGRx};
  g_print("\nformat     frame     tag height  overlay\n");
  for (guint i = 0; i < G_N_ELEMENTS(formats); i++)
    time_overlay((ShotSpec){formats[i], 1920, 1080, .bar_width = 20});
  time_overlay((ShotSpec){GST_VIDEO_FORMAT_NV12, 1920, 1080, .bar_width = 8});
  time_overlay((ShotSpec){GST_VIDEO_FORMAT_NV12, 1920, 1080, .bar_width = 50});
  time_overlay((ShotSpec){GST_VIDEO_FORMAT_NV12, 7680, 1080, .bar_width = 20});
  time_overlay((ShotSpec){GST_VIDEO_FORMAT_NV12, 3840, 2160, .bar_width = 20});
}

static void pass_through_element(gpointer worker, Shot *shot)
{
  Rig *rig = worker;
  GstBuffer *buffer = gst_buffer_copy(shot->buffer);
  GST_BUFFER_PTS(buffer) = rig->frames_pushed++ * FRAME_DURATION;
  gst_buffer_unref(gst_harness_push_and_pull(rig->harness, buffer));
}

static void time_element(const gchar *name, const gchar *element, Shot *shot)
{
  g_auto(Rig) rig = rig_new("%s", element);
  gst_bus_set_flushing(rig.bus, TRUE);
  gst_harness_set_src_caps(rig.harness, gst_video_info_to_caps(&shot->info));
  g_print("%-34s %8.4f ms\n", name, time_frames(pass_through_element, &rig, shot));
}

static void call_library(gpointer detector, Shot *shot)
{
  static gint64 timestamp;
  GstMapInfo map;
  g_assert_true(gst_buffer_map(shot->buffer, &map, GST_MAP_READ));
  CtagImage image = {map.data, shot->info.width, shot->info.height, shot->info.stride[0]};
  g_autoptr(CtagResult) result =
      ctag_detector_detect(detector, &image, timestamp += FRAME_DURATION, NULL);
  g_assert_true(only_tag(result)->has_pose);
  gst_buffer_unmap(shot->buffer, &map);
}

static void bench_ways_out(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.width = 1920, .height = 1080, .bar_width = 20});
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  g_autoptr(CtagDetector) detector = ctag_detector_new(dictionary);
  ctag_detector_set_cylinder(detector, TAG_DIAMETER, 0);
  ctag_detector_set_tracking(detector, TRUE);
  g_print("\none tracked tag at 1080p\n");
  time_element("the harness alone", "identity", &shot);
  g_print("%-34s %8.4f ms\n", "the library alone", time_frames(call_library, detector, &shot));
  time_element("the element, with metas", DETECT " post-messages=false", &shot);
  time_element("and a message", DETECT, &shot);
  g_autofree gchar *path = scratch_file("results.jsonl", NULL);
  g_autofree gchar *writing = g_strconcat(DETECT " results-location=", path, NULL);
  time_element("and a line of JSON", writing, &shot);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/overlay", bench_overlay);
  g_test_add_func("/ways-out", bench_ways_out);
  return fixture_run();
}
