#include <gst/check/gstcheck.h>
#include <gst/check/gstharness.h>
#include <gst/cylindertag/gstcylindertagmeta.h>

#include "tag/mat.h"

#define SMALL "video/x-raw,width=481,height=361,framerate=10/1"
#define FRAME (GST_SECOND / 10)

static GstHarness *start(const gchar *properties, const gchar *caps)
{
  g_autofree gchar *line = g_strdup_printf("cylindertagtestsrc %s", properties);
  g_autoptr(GstElement) source = gst_object_ref_sink(gst_parse_launch(line, NULL));
  GstHarness *harness = gst_harness_new_with_element(source, NULL, "src");
  gst_harness_set_sink_caps_str(harness, caps);
  gst_harness_set_blocking_push_mode(harness);
  gst_harness_play(harness);
  return harness;
}

static GstBuffer *nth_buffer(const gchar *properties, const gchar *caps, guint n)
{
  GstHarness *harness = start(properties, caps);
  for (guint i = 0; i < n; i++)
    gst_buffer_unref(gst_harness_pull(harness));
  g_autoptr(GstBuffer) buffer = gst_harness_pull(harness);
  GstBuffer *copy = gst_buffer_copy_deep(buffer);
  gst_harness_teardown(harness);
  return copy;
}

static const CtagResult *truth_of(GstBuffer *buffer)
{
  GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_truth(buffer);
  g_assert_nonnull(meta);
  return meta->result;
}

static Rigid pose_in(GstBuffer *buffer, guint index)
{
  const CtagPose *pose = &ctag_result_get_tag(truth_of(buffer), index)->pose;
  return (Rigid){ctag_rotation_from_vector(vec3_load(pose->rvec)), vec3_load(pose->tvec)};
}

static gboolean same_pixels(GstBuffer *a, GstBuffer *b)
{
  GstMapInfo map;
  g_assert_true(gst_buffer_map(a, &map, GST_MAP_READ));
  gboolean same = gst_buffer_memcmp(b, 0, map.data, map.size) == 0;
  gst_buffer_unmap(a, &map);
  return same;
}

GST_START_TEST(defaults_show_three_tags_in_720p)
{
  g_autoptr(GstBuffer) buffer = nth_buffer("", "video/x-raw", 1);
  guint width, height, ids = 0;
  ctag_result_get_size(truth_of(buffer), &width, &height);
  ck_assert_uint_eq(width, 1280);
  ck_assert_uint_eq(height, 720);
  ck_assert_uint_eq(GST_BUFFER_PTS(buffer), GST_SECOND / 30);
  for (guint i = 0; i < ctag_result_get_n_tags(truth_of(buffer)); i++) {
    const CtagTag *tag = ctag_result_get_tag(truth_of(buffer), i);
    ck_assert_uint_ge(tag->n_columns, 4);
    ids |= 1U << tag->id;
  }
  ck_assert_uint_eq(ids, 7);
}
GST_END_TEST

GST_START_TEST(the_seed_decides_the_picture)
{
  const gchar *caps = "video/x-raw,format=I420,width=320,height=240";
  g_autoptr(GstBuffer) first = nth_buffer("seed=5", caps, 2);
  g_autoptr(GstBuffer) again = nth_buffer("seed=5", caps, 2);
  g_autoptr(GstBuffer) other = nth_buffer("seed=6", caps, 2);
  fail_unless(same_pixels(first, again));
  fail_if(same_pixels(first, other));
}
GST_END_TEST

GST_START_TEST(the_truth_outlines_the_ink)
{
  static const gchar *const cases[] = {
      "shape=cylinder",
      "shape=cone mirrored=true",
      "shape=oval skew=2 lift=1 paper-thickness=0.5",
      "shape=flat",
      "motion=pivot tip-distance=40",
      "motion=hand speed=6 readout-time=30 bar-width=11",
      "motion=hand speed=6 readout-time=-30 readout-across=true mirrored=true bar-width=11",
      "mirrored-print=true skew=8 taper=0.03 ovality=0.05 stretch=0.1 bulge=1 wrinkles=0.3"};
  g_autofree gchar *properties = g_strconcat("n-tags=1 ", cases[__i__], NULL);
  g_autoptr(GstBuffer) buffer = nth_buffer(properties, SMALL, 1);
  const CtagTag *tag = ctag_result_get_tag(truth_of(buffer), 0);
  guint n_checked = 0;
  for (guint i = 0; i < tag->n_columns; i++) {
    const CtagPoint *c = tag->columns[i].corners;
    if (hypot(c[0].x - c[1].x, c[0].y - c[1].y) < 6)
      continue;
    guint8 level[2];
    static const guint quads[2][4] = {{0, 1, 2, 3}, {2, 3, 6, 7}};
    for (guint q = 0; q < 2; q++) {
      Vec2 centre = {0.5, 0.5};
      for (guint k = 0; k < 4; k++)
        centre = vec2_step(centre, vec2(c[quads[q][k]].x, c[quads[q][k]].y), 0.25);
      gst_buffer_extract(buffer, (gsize)centre.y * GST_ROUND_UP_4(481) + (gsize)centre.x, &level[q],
                         1);
    }
    ck_assert_uint_lt(level[0], 40);
    ck_assert_uint_gt(level[1], 120);
    n_checked++;
  }
  ck_assert_uint_ge(n_checked, 2);
}
GST_END_TEST

GST_START_TEST(each_flaw_and_light_changes_the_picture)
{
  static const gchar *const cases[] = {
      "ovality=0.02",       "taper=0.01",      "stretch=0.01",
      "ink-spread=0.1",     "wrinkles=0.3",    "bulge=2",
      "seam-lift=2",        "inverted=true",   "mirrored-print=true",
      "shadow=0.5",         "dapple=0.5",      "flicker=0.5",
      "haze=0.5",           "highlight=1",     "sharpening=0.5",
      "motion-blur=0.5",    "readout-time=20", "lift=0.2",
      "paper-thickness=0.2"};
  const gchar *caps = "video/x-raw,format=GRAY8,width=240,height=160";
  g_autoptr(GstBuffer) plain = nth_buffer("n-tags=6", caps, 0);
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *properties = g_strconcat("n-tags=6 ", cases[i], NULL);
    g_autoptr(GstBuffer) changed = nth_buffer(properties, caps, 0);
    fail_if(same_pixels(plain, changed), "%s does nothing", cases[i]);
  }
}
GST_END_TEST

static Vec2 first_corner(const gchar *properties, guint frame)
{
  g_autofree gchar *all = g_strconcat("n-tags=1 motion=hand ", properties, NULL);
  g_autoptr(GstBuffer) buffer =
      nth_buffer(all, "video/x-raw,width=320,height=240,framerate=500/1", frame);
  CtagPoint corner = ctag_result_get_tag(truth_of(buffer), 0)->columns[0].corners[0];
  return vec2(corner.x, corner.y);
}

/* A corner lies where a global shutter shows it at the time of its row, or of its column. */
GST_START_TEST(the_readout_runs_as_the_video_is_seen)
{
  gboolean across = __i__ & 1, backward = __i__ & 2;
  const gchar *flip = __i__ & 4 ? "mirrored=true" : "";
  g_autofree gchar *properties =
      g_strdup_printf("%s readout-across=%d readout-time=%d", flip, across, backward ? -20 : 20);
  Vec2 rolled = first_corner(properties, 0), now = first_corner(flip, 0);
  Vec2 per_ms = vec2_scale(vec2_sub(first_corner(flip, 1), now), 0.5);
  gdouble share = across ? (rolled.x + 0.5) / 320 - 0.5 : (rolled.y + 0.5) / 240 - 0.5;
  Vec2 expected = vec2_step(now, per_ms, share * (backward ? -20 : 20));
  fail_unless(vec2_distance(rolled, expected) < 0.2 * vec2_distance(rolled, now));
}
GST_END_TEST

GST_START_TEST(spaced_tags_share_a_shaft)
{
  g_autoptr(GstBuffer) buffer =
      nth_buffer("n-tags=2 diameter=20 spacing=110 motion=hand", SMALL, 2);
  ck_assert_uint_eq(ctag_result_get_n_tags(truth_of(buffer)), 2);
  guint lower = ctag_result_get_tag(truth_of(buffer), 0)->id == 0 ? 0 : 1;
  Rigid first = pose_in(buffer, lower);
  fail_unless(vec3_distance(rigid_apply(&first, vec3(0, 0, 110)),
                            pose_in(buffer, !lower).translation) < 1e-6);
}
GST_END_TEST

GST_START_TEST(a_pivot_keeps_its_tip_still)
{
  const gchar *properties = "n-tags=1 motion=pivot tip-distance=80 speed=4";
  g_autoptr(GstBuffer) first = nth_buffer(properties, SMALL, 0);
  g_autoptr(GstBuffer) later = nth_buffer(properties, SMALL, 3);
  Rigid a = pose_in(first, 0), b = pose_in(later, 0);
  fail_unless(vec3_distance(a.translation, b.translation) > 10);
  fail_unless(vec3_distance(rigid_apply(&a, vec3(0, 0, -80)), rigid_apply(&b, vec3(0, 0, -80))) <
              1e-6);
}
GST_END_TEST

GST_START_TEST(a_stereo_partner_sees_the_same_scene)
{
  g_autoptr(GstBuffer) left = nth_buffer("n-tags=1 motion=turn", SMALL, 2);
  g_autoptr(GstBuffer) right = nth_buffer("n-tags=1 motion=turn baseline=60 toe-in=15", SMALL, 2);
  Vec3 p = vec3_sub(pose_in(left, 0).translation, vec3(60, 0, 0));
  gdouble c = cos(G_PI / 12), s = sin(G_PI / 12);
  fail_unless(vec3_distance(pose_in(right, 0).translation,
                            vec3(c * p.x + s * p.z, p.y, c * p.z - s * p.x)) < 1e-6);
}
GST_END_TEST

/* The pose of the object, which is drawn last, and the camera's place, as the mat's first tag gives
 * them. */
static Rigid on_the_mat(GstBuffer *buffer, Vec3 *eye)
{
  g_autoptr(CtagDictionary) dictionary = ctag_dictionary_open("12c2f", NULL);
  CtagMat mat;
  fail_unless(ctag_mat_init(&mat, dictionary, NULL));
  guint last = ctag_result_get_n_tags(truth_of(buffer)) - 1;
  ck_assert_uint_eq(ctag_result_get_tag(truth_of(buffer), last)->id, 0);
  guint slot = ctag_result_get_tag(truth_of(buffer), 0)->id - mat.tags[0].id;
  ck_assert_uint_lt(slot, CTAG_MAT_N_TAGS);
  Rigid flat = pose_in(buffer, 0), to_flat = ctag_rigid_invert(&flat),
        object = pose_in(buffer, last);
  Rigid camera = ctag_rigid_compose(&mat.tags[slot].place, &to_flat);
  *eye = camera.translation;
  return ctag_rigid_compose(&camera, &object);
}

GST_START_TEST(unlike_cameras_film_one_scene)
{
  static const gchar *const motions[] = {"hand", "pivot", "roll", "write"};
  g_autofree gchar *first =
      g_strdup_printf("n-tags=1 mat=true speed=2 motion=%s viewpoint=0,-400,400", motions[__i__]);
  g_autofree gchar *second =
      g_strconcat(first, " viewpoint=-300,200,350 fov=75 clock-offset=0.25", NULL);
  g_autoptr(GstBuffer) a = nth_buffer(first, SMALL, 3);
  g_autoptr(GstBuffer) b = nth_buffer(second, "video/x-raw,width=320,height=200,framerate=20/1", 1);
  Vec3 eye_a, eye_b;
  Rigid seen_a = on_the_mat(a, &eye_a), seen_b = on_the_mat(b, &eye_b);
  fail_unless(vec3_distance(eye_a, vec3(0, -400, 400)) < 1e-6);
  fail_unless(vec3_distance(eye_b, vec3(-300, 200, 350)) < 1e-6);
  fail_unless(vec3_distance(seen_a.translation, seen_b.translation) < 1e-6);
  fail_unless(vec3_length(ctag_rotation_difference(seen_a.rotation, seen_b.rotation)) < 1e-6);
}
GST_END_TEST

GST_START_TEST(a_sheet_is_flat)
{
  g_autoptr(GstBuffer) buffer = nth_buffer("n-tags=4 motion=sheet", SMALL, 1);
  ck_assert_uint_eq(ctag_result_get_n_tags(truth_of(buffer)), 4);
  Rigid first = pose_in(buffer, 0), to_sheet = ctag_rigid_invert(&first);
  for (guint i = 1; i < 4; i++)
    fail_unless(fabs(rigid_apply(&to_sheet, pose_in(buffer, i).translation).x) < 1e-6);
}
GST_END_TEST

GST_START_TEST(a_seek_gives_the_frame_of_that_time)
{
  const gchar *caps = "video/x-raw,format=GRAY8,width=320,height=240,framerate=30/1";
  g_autoptr(GstBuffer) played = nth_buffer("", caps, 7);
  g_autofree gchar *line = g_strdup_printf("cylindertagtestsrc ! %s ! fakesink name=sink", caps);
  g_autoptr(GstElement) pipeline = gst_parse_launch(line, NULL);
  g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  gst_element_set_state(pipeline, GST_STATE_PAUSED);
  gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
  fail_unless(gst_element_seek_simple(pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
                                      GST_BUFFER_PTS(played)));
  gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
  g_autoptr(GstSample) sample = NULL;
  g_object_get(sink, "last-sample", &sample, NULL);
  ck_assert_uint_eq(GST_BUFFER_OFFSET(gst_sample_get_buffer(sample)), 7);
  fail_unless(same_pixels(played, gst_sample_get_buffer(sample)));
  gst_element_set_state(pipeline, GST_STATE_NULL);
}
GST_END_TEST

GST_START_TEST(live_waits_for_the_clock_and_skips_when_late)
{
  GstHarness *harness = start("is-live=true n-tags=0", SMALL);
  for (guint i = 0; i < 2; i++) {
    fail_unless(gst_harness_wait_for_clock_id_waits(harness, 1, 60));
    ck_assert_uint_eq(gst_harness_buffers_in_queue(harness), 0);
    if (i == 1)
      gst_harness_set_time(harness, 10 * FRAME);
    fail_unless(gst_harness_crank_single_clock_wait(harness));
    g_autoptr(GstBuffer) buffer = gst_harness_pull(harness);
    ck_assert_uint_eq(GST_BUFFER_PTS(buffer), i * FRAME);
  }
  fail_unless(gst_harness_crank_single_clock_wait(harness));
  g_autoptr(GstBuffer) late = gst_harness_pull(harness);
  ck_assert_uint_eq(GST_BUFFER_PTS(late), 10 * FRAME);
  ck_assert_uint_eq(gst_harness_query_latency(harness), FRAME);
  gst_harness_teardown(harness);
}
GST_END_TEST

GST_START_TEST(extreme_settings_still_give_a_frame)
{
  static const gchar *const cases[][2] = {
      {"", "video/x-raw,width=1,height=1"},
      {"n-tags=100 blur=0 noise=255", "video/x-raw,width=33,height=17,framerate=0/1"},
      {"bar-width=1000 shape=wavy fov=170 motion-blur=10", "video/x-raw,width=64,height=48"},
      {"toe-in=90 shape=cone tag-height=0.001 exposure=0", "video/x-raw,width=64,height=48"},
      {"motion=hand speed=1000 readout-time=200 motion-blur=10 sharpening=4 flicker=1 haze=1",
       "video/x-raw,width=3,height=2"},
      {"diameter=0.1 wrinkles=10 bulge=10 seam-lift=10 ink-spread=1 spacing=0.01 "
       "paper-thickness=10",
       "video/x-raw,width=64,height=48"},
      {"mat=true n-tags=0 viewpoint=0,0,0.001 clock-offset=-1e6", "video/x-raw,width=64,height=48"},
      {"mat=true motion=write tip-distance=0 shape=flat stretch=3 clock-offset=-1e-20",
       "video/x-raw,width=64,height=48"},
      {"motion=roll spacing=50 viewpoint=0,0,15 motion-blur=1", "video/x-raw,width=64,height=48"},
      {"taper=-0.1 skew=20 stretch=3 print-scale=1.25 ovality=0.3 ink-spread=-1 dapple=1",
       "video/x-raw,width=64,height=48"},
  };
  g_autoptr(GstBuffer) buffer = nth_buffer(cases[__i__][0], cases[__i__][1], 0);
  for (guint i = 0; i < ctag_result_get_n_tags(truth_of(buffer)); i++)
    fail_unless(isfinite(vec3_length(pose_in(buffer, i).translation)));
}
GST_END_TEST

GST_START_TEST(a_bad_setting_is_an_error_that_names_it)
{
  static const gchar *const cases[][2] = {{"camera", "absent.yml"}, {"viewpoint", "1,2"},
                                          {"viewpoint", "1,,3"},    {"viewpoint", "1,2,3mm"},
                                          {"viewpoint", "nan,2,3"}, {"viewpoint", "100,200,0"}};
  g_autofree gchar *line =
      g_strdup_printf("cylindertagtestsrc %s=%s ! fakesink", cases[__i__][0], cases[__i__][1]);
  g_autoptr(GstElement) pipeline = gst_parse_launch(line, NULL);
  ck_assert_int_eq(gst_element_set_state(pipeline, GST_STATE_PAUSED), GST_STATE_CHANGE_FAILURE);
  g_autoptr(GstMessage) message =
      gst_bus_pop_filtered(GST_ELEMENT_BUS(pipeline), GST_MESSAGE_ERROR);
  g_autoptr(GError) error = NULL;
  gst_message_parse_error(message, &error, NULL);
  fail_unless(strstr(error->message, cases[__i__][1]) != NULL);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_bus_set_flushing(GST_ELEMENT_BUS(pipeline), TRUE);
}
GST_END_TEST

static Suite *testsrc_suite(void)
{
  Suite *suite = suite_create("cylindertagtestsrc");
  TCase *all = tcase_create("general");
  suite_add_tcase(suite, all);
  tcase_add_test(all, defaults_show_three_tags_in_720p);
  tcase_add_test(all, the_seed_decides_the_picture);
  tcase_add_loop_test(all, the_truth_outlines_the_ink, 0, 8);
  tcase_add_test(all, each_flaw_and_light_changes_the_picture);
  tcase_add_loop_test(all, the_readout_runs_as_the_video_is_seen, 0, 8);
  tcase_add_test(all, spaced_tags_share_a_shaft);
  tcase_add_test(all, a_pivot_keeps_its_tip_still);
  tcase_add_test(all, a_stereo_partner_sees_the_same_scene);
  tcase_add_loop_test(all, unlike_cameras_film_one_scene, 0, 4);
  tcase_add_test(all, a_sheet_is_flat);
  tcase_add_test(all, a_seek_gives_the_frame_of_that_time);
  tcase_add_test(all, live_waits_for_the_clock_and_skips_when_late);
  tcase_add_loop_test(all, extreme_settings_still_give_a_frame, 0, 10);
  tcase_add_loop_test(all, a_bad_setting_is_an_error_that_names_it, 0, 6);
  return suite;
}

GST_CHECK_MAIN(testsrc)
