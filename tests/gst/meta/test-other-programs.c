/* The tags for another process, and for elements that know only GstAnalytics. */
#include <gio/gio.h>

#include "gst/fixture.h"
#include "write/result.h"

#ifdef HAVE_ANALYTICS
#include <gst/analytics/analytics.h>
#endif

#define SCENE "cylindertagtestsrc n-tags=2 num-buffers=3 ! video/x-raw,width=960,height=540 ! "
#define FINDER DETECT " name=finder reference=0 qos=false"

#if GST_CHECK_VERSION(1, 24, 0)
static gchar *describe(const GstCylinderTagMeta *meta)
{
  GString *text = g_string_new(NULL);
  g_string_printf(text, "%s %d ", meta->source, meta->is_truth);
  ctag_append_result_json(text, meta->result, &(CtagFrameInfo){.number = meta->frame_count});
  return g_string_free(text, FALSE);
}

static void check_round_trip(GstBuffer *buffer, gpointer count)
{
  GstCylinderTagMeta *meta;
  for (guint i = 0; (meta = gst_buffer_get_nth_cylinder_tag_meta(buffer, i)); i++) {
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    g_assert_true(gst_meta_serialize_simple(&meta->meta, bytes));
    g_autoptr(GstBuffer) other = gst_buffer_new();
    guint32 consumed;
    g_assert_nonnull(gst_meta_deserialize(other, bytes->data, bytes->len, &consumed));
    g_autofree gchar *sent = describe(meta);
    g_autofree gchar *got = describe(gst_buffer_get_cylinder_tag_meta(other));
    g_assert_cmpstr(got, ==, sent);
    *(guint *)count += ctag_result_get_n_tags(meta->result);

    memset(bytes->data + bytes->len / 2, 0xff, bytes->len / 2);
    g_assert_null(gst_meta_deserialize(other, bytes->data, bytes->len, &consumed));
  }
}
#endif

static void test_round_trip(void)
{
#if GST_CHECK_VERSION(1, 24, 0)
  guint tags = 0;
  g_autofree gchar *error =
      pipeline_play(SCENE FINDER " ! fakesink name=sink", check_round_trip, &tags);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpuint(tags, ==, 3 * 2 * 2);
#else
  g_test_skip("metadata is serialised from GStreamer 1.24 on");
#endif
}

/* The receiver is this program again. It has attached no meta of its own by the time that the first
 * arrives, and it ends after one frame. */
static gint receive(const gchar *socket, const gchar *location)
{
  g_autofree gchar *description = g_strdup_printf(
      "unixfdsrc socket-path=%s num-buffers=1 ! cylindertagenc ! filesink location=%s", socket,
      location);
  g_autofree gchar *error = pipeline_play(description, NULL, NULL);
  g_assert_cmpstr(error, ==, NULL);
  return 0;
}

/* A GStreamer that was built for an old C library cannot. */
static gboolean can_share_memory(void)
{
  g_autofree gchar *socket = scratch_file("trial", NULL);
  g_autofree gchar *description =
      g_strconcat("videotestsrc num-buffers=1 ! unixfdsink socket-path=", socket, NULL);
  g_autofree gchar *error = pipeline_play(description, NULL, NULL);
  if (error)
    g_test_skip("unixfdsink fails even on videotestsrc");
  return !error;
}

static void test_crosses_a_socket(gconstpointer program)
{
  if (!have_elements("unixfdsink") || !can_share_memory())
    return;
  g_autofree gchar *socket = scratch_file("socket", NULL);
  g_autofree gchar *sent = scratch_file("sent", NULL), *got = scratch_file("got", NULL);
  g_autofree gchar *description = g_strdup_printf(
      "cylindertagtestsrc n-tags=2 is-live=true ! video/x-raw,width=960,height=540 ! " FINDER
      " results-location=%s ! unixfdsink socket-path=%s sync=false",
      sent, socket);
  g_autoptr(GstElement) sender = pipeline_new(description, NULL, NULL);
  gst_element_set_state(sender, GST_STATE_PLAYING);
  g_assert_cmpint(gst_element_get_state(sender, NULL, NULL, GST_CLOCK_TIME_NONE), ==,
                  GST_STATE_CHANGE_SUCCESS);
  g_autoptr(GSubprocess) receiver =
      g_subprocess_new(0, NULL, program, "receive", socket, got, NULL);
  g_assert_true(g_subprocess_wait_check(receiver, NULL, NULL));
  gst_element_set_state(sender, GST_STATE_NULL);

  /* The receiver has a clock of its own, so the lines agree from the tags on. */
  g_auto(GStrv) sent_lines = read_lines(sent), got_lines = read_lines(got);
  g_assert_true(got_lines[0] && g_str_has_prefix(got_lines[0], "{\"frame\":"));
  guint64 frame = g_ascii_strtoull(strchr(got_lines[0], ':') + 1, NULL, 10);
  g_assert_cmpuint(frame, <, g_strv_length(sent_lines));
  g_assert_nonnull(strstr(got_lines[0], "\"tvec\""));
  g_assert_cmpstr(strstr(got_lines[0], "\"tags\""), ==, strstr(sent_lines[frame], "\"tags\""));
}

/* The second detector adds to the first's meta, since readers look at one alone. */
static void test_analytics(void)
{
#ifdef HAVE_ANALYTICS
  g_auto(Shot) shot = shot_render((ShotSpec){.shift = 100});
  g_auto(Rig) rig = rig_new(DETECT " ! " DETECT);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  GstAnalyticsRelationMeta *meta = gst_buffer_get_analytics_relation_meta(buffer);
  g_assert_nonnull(meta);
  const CtagTag *tag = only_tag(gst_buffer_get_cylinder_tag_meta(buffer)->result);
  const GstVideoRegionOfInterestMeta *region =
      gst_buffer_get_video_region_of_interest_meta_id(buffer, TAG_ID);
  GstAnalyticsODMtd detection;
  gpointer state = NULL;
  guint count = 0;
  for (; gst_analytics_relation_meta_iterate(meta, &state, gst_analytics_od_mtd_get_mtd_type(),
                                             &detection);
       count++) {
    GstVideoRectangle box;
    gfloat confidence;
    gst_analytics_od_mtd_get_location(&detection, &box.x, &box.y, &box.w, &box.h, &confidence);
    g_assert_true(box.x == (gint)region->x && box.y == (gint)region->y &&
                  box.w == (gint)region->w && box.h == (gint)region->h);
    g_assert_cmpfloat_with_epsilon(confidence, tag->confidence, 1e-6);
    g_assert_cmpstr(g_quark_to_string(gst_analytics_od_mtd_get_obj_type(&detection)), ==,
                    "cylindertag");
    GstAnalyticsTrackingMtd track;
    g_assert_true(gst_analytics_relation_meta_get_direct_related(
        meta, detection.id, GST_ANALYTICS_REL_TYPE_RELATE_TO,
        gst_analytics_tracking_mtd_get_mtd_type(), NULL, &track));
    guint64 id;
    GstClockTime first_seen, last_seen;
    gboolean lost;
    gst_analytics_tracking_mtd_get_info(&track, &id, &first_seen, &last_seen, &lost);
    g_assert_true(id == TAG_ID && last_seen == GST_BUFFER_PTS(buffer) && !lost);
  }
  g_assert_cmpuint(count, ==, 2);
#else
  g_test_skip("built without GstAnalytics, which came with GStreamer 1.24");
#endif
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  if (argc == 4 && g_str_equal(argv[1], "receive"))
    return receive(argv[2], argv[3]);
  g_test_add_func("/other-programs/round-trip", test_round_trip);
  g_test_add_data_func("/other-programs/socket", argv[0], test_crosses_a_socket);
  g_test_add_func("/other-programs/analytics", test_analytics);
  return fixture_run();
}
