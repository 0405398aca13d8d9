/* cylindertagfuse as an aggregator. */
#include "gst/fuse/tests.h"

#define N_FRAMES 150

/* What has reached the sink. */
typedef struct {
  gint n_frames, n_of[1 << N_RIG_CAMERAS]; /* atomic; the second by their `cameras` */
  gdouble worst;                           /* of those that several cameras saw */
  GstClockTime first_time;
} Output;

static void note_frame(GstBuffer *buffer, gpointer data)
{
  Output *output = data;
  const CtagResult *result = gst_buffer_get_cylinder_tag_meta(buffer)->result;
  gsize cameras = only_tag(result)->cameras;
  g_assert_true(ctag_result_is_fused(result));
  if (cameras & (cameras - 1))
    output->worst = fmax(output->worst,
                         position_error(result, gst_buffer_get_cylinder_tag_truth(buffer)->result));
  if (g_atomic_int_get(&output->n_frames) == 0)
    output->first_time = GST_BUFFER_PTS(buffer);
  g_atomic_int_inc(&output->n_of[cameras]);
  g_atomic_int_inc(&output->n_frames);
}

static void stop(GstElement *pipeline)
{
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(pipeline);
}
typedef GstElement Pipeline;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Pipeline, stop)

static Pipeline *with_rig(const gchar *properties, Output *output)
{
  g_autofree gchar *path = studio_write_rig(),
                   *all = g_strdup_printf("rig=%s %s", path, properties);
  return studio_pipeline_new(all, note_frame, output);
}

static void plug_all(Pipeline *pipeline, gboolean is_live)
{
  for (guint camera = 0; camera < N_RIG_CAMERAS; camera++)
    studio_plug(pipeline, camera, (Playback){.film = camera, .is_live = is_live});
}

static gchar *play(Pipeline *pipeline)
{
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  return pipeline_wait(pipeline);
}

static void wait_for(const gint *count, gint least)
{
  while (g_atomic_int_get(count) < least)
    g_usleep(1000);
}

static void test_passes_first_camera_on(void)
{
  Output output = {0};
  g_autofree gchar *path = scratch_file("results.jsonl", NULL),
                   *properties = g_strconcat("results-location=", path, NULL);
  g_autoptr(Pipeline) pipeline = with_rig(properties, &output);
  plug_all(pipeline, FALSE);
  g_assert_null(play(pipeline));
  g_assert_cmpint(output.n_frames, ==, N_FRAMES);
  g_assert_cmpint(output.n_of[7], >=, 45);
  g_assert_cmpfloat(output.worst, <, FUSED_TOLERANCE_MM);

  g_autoptr(GstElement) fuse = gst_bin_get_by_name(GST_BIN(pipeline), "fuse");
  g_autoptr(GstPad) source = gst_element_get_static_pad(fuse, "src"),
                    first = gst_element_get_static_pad(fuse, "sink_0");
  g_autoptr(GstCaps) given = gst_pad_get_current_caps(first),
                     passed = gst_pad_get_current_caps(source);
  g_assert_true(gst_caps_is_equal(given, passed));
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpuint(g_strv_length(lines), ==, N_FRAMES);
  g_assert_nonnull(strstr(lines[100], "\"cameras\": [0, 1, 2]"));
}

static void test_seeks(void)
{
  Output output = {0};
  g_autoptr(Pipeline) pipeline = with_rig("", &output);
  plug_all(pipeline, FALSE);
  g_assert_null(play(pipeline));
  for (guint round = 0; round < 2; round++) {
    output = (Output){0};
    g_assert_true(
        gst_element_seek_simple(pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, GST_SECOND));
    g_assert_null(pipeline_wait(pipeline));
    g_assert_cmpuint(output.first_time, ==, GST_SECOND);
    g_assert_cmpint(output.n_frames, ==, N_FRAMES - 30);
    g_assert_cmpint(output.n_of[7], >=, 60);
    g_assert_cmpfloat(output.worst, <, FUSED_TOLERANCE_MM);
  }
}

static void test_measures_its_own_rig(void)
{
  Output output = {0};
  g_autoptr(Pipeline) pipeline = studio_pipeline_new("", note_frame, &output);
  for (guint camera = 0; camera < N_RIG_CAMERAS; camera++)
    studio_plug(pipeline, camera, (Playback){.film = camera, .loops = TRUE});
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  wait_for(&output.n_of[7], 20);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  g_assert_cmpint(output.n_of[1], >=, N_FRAMES);
  g_assert_cmpfloat(output.worst, <, FUSED_TOLERANCE_MM);
}

static void test_live_waits_for_no_other(void)
{
  Output output = {0};
  g_autoptr(Pipeline) pipeline = with_rig("", &output);
  studio_plug(pipeline, 0, (Playback){.film = FILM_FIRST, .is_live = TRUE, .n_frames = 60});
  studio_plug(pipeline, 1,
              (Playback){.film = FILM_SECOND, .is_live = TRUE, .n_frames = 40, .stalls = TRUE});
  studio_plug(pipeline, 2, (Playback){.film = FILM_THIRD, .is_live = TRUE, .n_frames = 30});
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  wait_for(&output.n_frames, 60);
  g_assert_cmpint(output.n_of[1], >=, 15);

  g_autoptr(GstElement) fuse = gst_bin_get_by_name(GST_BIN(pipeline), "fuse");
  g_autoptr(GstQuery) query = gst_query_new_latency();
  gboolean is_live;
  GstClockTime least;
  g_assert_true(gst_element_query(fuse, query));
  gst_query_parse_latency(query, &is_live, &least, NULL);
  g_assert_true(is_live);
  g_assert_cmpuint(least, ==, 50 * GST_MSECOND);
}

static void check_live_without_first(gconstpointer stalls)
{
  Output output = {0};
  g_autoptr(Pipeline) pipeline = with_rig("", &output);
  studio_plug(
      pipeline, 0,
      (Playback){.film = FILM_FIRST, .is_live = TRUE, .n_frames = 5, .stalls = stalls != NULL});
  for (guint camera = 1; camera < N_RIG_CAMERAS; camera++)
    studio_plug(pipeline, camera, (Playback){.film = camera, .is_live = TRUE, .stalls = TRUE});
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  for (guint n_without = 0; n_without < 10;) {
    g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(
        GST_ELEMENT_BUS(pipeline), GST_CLOCK_TIME_NONE, GST_MESSAGE_ELEMENT | GST_MESSAGE_ERROR);
    g_assert_true(gst_message_has_name(message, "cylindertag"));
    const GValue *tags = gst_structure_get_value(gst_message_get_structure(message), "tags");
    g_assert_cmpuint(gst_value_array_get_size(tags), ==, 1);
    const GValue *cameras = gst_structure_get_value(
        gst_value_get_structure(gst_value_array_get_value(tags, 0)), "cameras");
    n_without += g_value_get_uint(gst_value_array_get_value(cameras, 0)) > 0;
  }
  g_assert_cmpint(g_atomic_int_get(&output.n_frames), ==, 5);
}

static void test_pads_come_and_go(void)
{
  Output output = {0};
  g_autoptr(Pipeline) pipeline = with_rig("", &output);
  studio_plug(pipeline, 0, (Playback){.film = FILM_FIRST, .loops = TRUE});
  studio_plug(pipeline, 1, (Playback){.film = FILM_SECOND, .n_frames = 25, .stalls = TRUE});
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  wait_for(&output.n_frames, 10);
  studio_plug(pipeline, 2, (Playback){.film = FILM_THIRD, .loops = TRUE});
  studio_unplug(pipeline, 1);
  wait_for(&output.n_of[1 | 4], 20);
  studio_plug(pipeline, 1, (Playback){.film = FILM_SECOND, .loops = TRUE});
  wait_for(&output.n_of[7], 20);
  assert_not_posted(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_ERROR);
}

static void assert_fails(Pipeline *pipeline, const gchar *words)
{
  g_autofree gchar *error = play(pipeline);
  if (!error || !strstr(error, words))
    g_error("expected \"%s\", not \"%s\"", words, error ? error : "success");
}

static void test_errors(void)
{
  Output output = {0};
  g_autoptr(Pipeline) missing = studio_pipeline_new("rig=absent.yml", NULL, NULL);
  assert_fails(missing, "absent.yml");
  g_autoptr(Pipeline) surplus = with_rig("", &output);
  plug_all(surplus, FALSE);
  studio_plug(surplus, 3, (Playback){.film = FILM_THIRD});
  assert_fails(surplus, "the rig has 3 cameras");
  g_autoptr(Pipeline) headless = with_rig("", &output);
  studio_plug(headless, 1, (Playback){.film = FILM_SECOND});
  assert_fails(headless, "sink_0");
  g_autoptr(Pipeline) matless = with_rig("world=mat", &output);
  plug_all(matless, FALSE);
  assert_fails(matless, "the mat as their \"world\"");
  g_autoptr(Pipeline) unlisted = with_rig("ids=x", &output);
  plug_all(unlisted, FALSE);
  assert_fails(unlisted, "\"ids\"");
  g_autoptr(Pipeline) bare =
      pipeline_new("cylindertagtestsrc ! cylindertagfuse ! fakesink", NULL, NULL);
  assert_fails(bare, "put cylindertagdetect");
  g_autoptr(Pipeline) scaled =
      pipeline_new("cylindertagtestsrc ! video/x-raw,width=640,height=480 ! " DETECT
                   " ! videoscale ! video/x-raw,width=320,height=240 ! cylindertagfuse ! fakesink",
                   NULL, NULL);
  assert_fails(scaled, "not be scaled");
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  add_fusion_tests();
  g_test_add_func("/fuse/first-camera", test_passes_first_camera_on);
  g_test_add_func("/fuse/seeks", test_seeks);
  g_test_add_func("/fuse/own-rig", test_measures_its_own_rig);
  g_test_add_func("/fuse/live/others-stop", test_live_waits_for_no_other);
  g_test_add_data_func("/fuse/live/first-stalls", "stalls", check_live_without_first);
  g_test_add_data_func("/fuse/live/first-ends", NULL, check_live_without_first);
  g_test_add_func("/fuse/pads", test_pads_come_and_go);
  g_test_add_func("/fuse/errors", test_errors);
  gint status = fixture_run();
  studio_clear();
  return status;
}
