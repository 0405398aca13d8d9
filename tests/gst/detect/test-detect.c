/* cylindertagdetect: its properties, and its three ways out. */
#include <json-glib/json-glib.h>

#include "gst/fixture.h"
#include "support/shared-data.h"

#define CAMERA_FILE(width, height, cx, cy)                                                         \
  "{\"image_width\": " #width ", \"image_height\": " #height ", \"K\": [1108.5125, 0, " #cx        \
  ", 0, 1108.5125, " #cy ", 0, 0, 1], \"D\": [0, 0, 0, 0, 0]}"

static void test_defaults(void)
{
  static const gchar *const wanted[][2] = {{"dictionary", "12c2f"},
                                           {"diameter", "0"},
                                           {"tag-height", "0"},
                                           {"model", NULL},
                                           {"camera", NULL},
                                           {"fov", "60"},
                                           {"mirrored", "false"},
                                           {"tracking", "true"},
                                           {"smoothing", "0"},
                                           {"draw-overlay", "false"},
                                           {"post-messages", "true"},
                                           {"results-location", NULL},
                                           {"n-threads", "1"},
                                           {"qos", "true"},
                                           {"debug-location", NULL},

                                           {"readout-time", "0"},
                                           {"inverted", "false"},
                                           {"mirrored-print", "false"},
                                           {"ids", NULL},
                                           {"roi", NULL},
                                           {"reference", "-1"},
                                           {"bodies", NULL}};
  g_autoptr(GstElement) element = gst_element_factory_make("cylindertagdetect", NULL);
  for (guint i = 0; i < G_N_ELEMENTS(wanted); i++) {
    g_auto(GValue) value = G_VALUE_INIT;
    g_object_get_property(G_OBJECT(element), wanted[i][0], &value);
    g_autofree gchar *text = gst_value_serialize(&value);
    g_assert_cmpstr(text, ==, wanted[i][1]);
  }
  guint learn;
  g_object_get(element, "learn", &learn, NULL);
  g_assert_cmpuint(learn, ==, CTAG_LEARN_PRINT | CTAG_LEARN_LENS | CTAG_LEARN_SHUTTER);
}

static void compare_with_truth(GstBuffer *buffer, gpointer count)
{
  const GstCylinderTagMeta *found = gst_buffer_get_cylinder_tag_meta(buffer);
  const GstCylinderTagMeta *truth = gst_buffer_get_cylinder_tag_truth(buffer);
  g_assert_true(found && truth && found != truth);
  g_assert_cmpuint(ctag_result_get_n_tags(truth->result), ==, 2);
  assert_matches_truth(found->result, truth->result);
  ++*(guint *)count;
}

static void test_follows_the_test_source(void)
{
  guint count = 0;
  g_autofree gchar *error = pipeline_play("cylindertagtestsrc num-buffers=20 n-tags=2 ! " DETECT
                                          " n-threads=0 ! fakesink name=sink",
                                          compare_with_truth, &count);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpuint(count, ==, 20);
}

typedef struct {
  gdouble last_depth, travel;
} Jitter;

static void add_jitter(GstBuffer *buffer, gpointer data)
{
  Jitter *jitter = data;
  gdouble depth = only_tag(gst_buffer_get_cylinder_tag_meta(buffer)->result)->pose.position[2];
  jitter->travel += jitter->last_depth > 0 ? fabs(depth - jitter->last_depth) : 0;
  jitter->last_depth = depth;
}

#define STILL "cylindertagtestsrc num-buffers=30 n-tags=1 motion=still noise=4 ! " DETECT " fov=60"

static void test_smoothing(void)
{
  Jitter raw = {0}, smoothed = {0};
  g_assert_null(pipeline_play(STILL " ! fakesink name=sink", add_jitter, &raw));
  g_assert_null(pipeline_play(STILL " smoothing=1 ! fakesink name=sink", add_jitter, &smoothed));
  g_assert_cmpfloat(smoothed.travel, <, raw.travel / 2);
}

static void test_mirrored(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.mirrored = TRUE, .shift = 80});
  g_auto(Rig) rig = rig_new(DETECT " mirrored=true");
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_matches_truth(result, shot.truth);
}

static void test_wide_pixels(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.pixel_width = 2, .height = 720, .bar_width = 11});
  g_auto(Rig) rig = rig_new(DETECT " fov=60");
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_matches_truth(result, shot.truth);
}

static void assert_field(const GstStructure *structure, const gchar *name, const gdouble *numbers,
                         guint n)
{
  const GValue *array = gst_structure_get_value(structure, name);
  g_assert_cmpuint(gst_value_array_get_size(array), ==, n);
  for (guint i = 0; i < n; i++)
    g_assert_cmpfloat(g_value_get_double(gst_value_array_get_value(array, i)), ==, numbers[i]);
}

static void assert_describes(const GstStructure *structure, const CtagTag *tag)
{
  g_assert_cmpuint(g_value_get_uint(gst_structure_get_value(structure, "id")), ==, tag->id);
  g_assert_cmpfloat(g_value_get_double(gst_structure_get_value(structure, "confidence")), ==,
                    tag->confidence);
  assert_field(structure, "center", (gdouble[]){tag->center.x, tag->center.y}, 2);
  const GstStructure *pose = gst_value_get_structure(gst_structure_get_value(structure, "pose"));
  assert_field(pose, "rvec", tag->pose.rvec, 3);
  assert_field(pose, "tvec", tag->pose.tvec, 3);
  assert_field(pose, "quaternion", tag->pose.quaternion, 4);
  assert_field(pose, "position", tag->pose.position, 3);
  assert_field(pose, "axis", tag->pose.axis, 3);
  assert_field(pose, "covariance", tag->pose.covariance, 36);
  g_assert_cmpfloat(g_value_get_double(gst_structure_get_value(pose, "rms")), ==, tag->pose.rms);
  g_assert_false(g_value_get_boolean(gst_structure_get_value(pose, "calibrated")));
}

static guint64 get_time(const GstStructure *structure, const gchar *name)
{
  return g_value_get_uint64(gst_structure_get_value(structure, name));
}

static void test_message(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT);
  gst_harness_set_src_caps(rig.harness, gst_video_info_to_caps(&shot.info));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  segment.time = 5 * GST_SECOND;
  segment.base = 7 * GST_SECOND;
  gst_harness_push_event(rig.harness, gst_event_new_segment(&segment));
  rig.frames_pushed = 3;
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);

  g_autoptr(GstMessage) message = gst_bus_pop_filtered(rig.bus, GST_MESSAGE_ELEMENT);
  g_assert_true(gst_message_has_name(message, "cylindertag"));
  const GstStructure *fields = gst_message_get_structure(message);
  g_assert_cmpuint(get_time(fields, "timestamp"), ==, 3 * FRAME_DURATION);
  g_assert_cmpuint(get_time(fields, "stream-time"), ==, 3 * FRAME_DURATION + segment.time);
  g_assert_cmpuint(get_time(fields, "running-time"), ==, 3 * FRAME_DURATION + segment.base);
  g_assert_cmpuint(get_time(fields, "duration"), ==, FRAME_DURATION);
  const GValue *tags = gst_structure_get_value(fields, "tags");
  g_assert_cmpuint(gst_value_array_get_size(tags), ==, 1);
  assert_describes(gst_value_get_structure(gst_value_array_get_value(tags, 0)), only_tag(result));
}

/* The number of tags in the frame's message, or -1 for no message. */
static gint tags_announced(Rig *rig, const Shot *shot)
{
  gst_buffer_unref(rig_process(rig, shot));
  g_autoptr(GstMessage) message = gst_bus_pop_filtered(rig->bus, GST_MESSAGE_ELEMENT);
  return message ? (gint)gst_value_array_get_size(
                       gst_structure_get_value(gst_message_get_structure(message), "tags"))
                 : -1;
}

static void test_messages_stop_after_the_last_tag(void)
{
  g_auto(Shot) tag = shot_render((ShotSpec){0});
  g_auto(Shot) blank = shot_render((ShotSpec){.no_tag = TRUE});
  g_auto(Rig) rig = rig_new(DETECT " tracking=false");
  g_assert_cmpint(tags_announced(&rig, &blank), ==, -1);
  g_assert_cmpint(tags_announced(&rig, &tag), ==, 1);
  g_assert_cmpint(tags_announced(&rig, &tag), ==, 1);
  g_assert_cmpint(tags_announced(&rig, &blank), ==, 0);
  g_assert_cmpint(tags_announced(&rig, &blank), ==, -1);
  rig_set(&rig, "post-messages", "false");
  g_assert_cmpint(tags_announced(&rig, &tag), ==, -1);
}

static void test_region(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  const CtagTag *tag = only_tag(gst_buffer_get_cylinder_tag_meta(buffer)->result);
  const GstVideoRegionOfInterestMeta *region =
      gst_buffer_get_video_region_of_interest_meta_id(buffer, TAG_ID);
  g_assert_cmpstr(g_quark_to_string(region->roi_type), ==, "cylindertag");

  /* From each side of the region to the nearest corner. */
  gdouble gaps[4] = {G_MAXDOUBLE, G_MAXDOUBLE, G_MAXDOUBLE, G_MAXDOUBLE};
  for (guint i = 0; i < tag->n_columns * CTAG_CORNERS_PER_COLUMN; i++) {
    CtagPoint p = tag->columns[i / CTAG_CORNERS_PER_COLUMN].corners[i % CTAG_CORNERS_PER_COLUMN];
    gdouble x = p.x + 0.5 - region->x, y = p.y + 0.5 - region->y;
    const gdouble distances[4] = {x, y, region->w - x, region->h - y};
    for (guint side = 0; side < 4; side++)
      gaps[side] = MIN(gaps[side], distances[side]);
  }
  for (guint side = 0; side < 4; side++)
    g_assert_true(gaps[side] >= 0 && gaps[side] <= 1);
}

static void test_json_lines(void)
{
  g_autofree gchar *path = scratch_file("results.jsonl", "an earlier, longer run\n\n\n");
  g_auto(Shot) tag = shot_render((ShotSpec){0});
  g_auto(Shot) blank = shot_render((ShotSpec){.no_tag = TRUE});
  g_auto(Rig) rig = rig_new(DETECT " results-location=%s", path);
  gst_harness_set_live(rig.harness, FALSE);
  g_autoptr(CtagResult) result = rig_detect(&rig, &tag);
  g_assert_cmpint(rig_push_buffer(&rig, &blank.info, gst_buffer_copy(blank.buffer)), ==,
                  GST_FLOW_OK);

  /* Read while the element still has the file open. */
  g_auto(GStrv) lines = read_lines(path);
  g_assert_cmpuint(g_strv_length(lines), ==, 2);
  g_assert_cmpstr(lines[1], ==,
                  "{\"frame\": 1, \"pts\": null, \"time\": null, \"width\": 640, \"height\": 480, "
                  "\"tags\": []}");
  g_autoptr(JsonNode) line = json_from_string(lines[0], NULL);
  JsonObject *written = json_array_get_object_element(
      json_object_get_array_member(json_node_get_object(line), "tags"), 0);
  g_assert_cmpint(json_object_get_int_member(written, "id"), ==, TAG_ID);
  JsonArray *position =
      json_object_get_array_member(json_object_get_object_member(written, "pose"), "position");
  g_assert_cmpfloat_with_epsilon(json_array_get_double_element(position, 2),
                                 only_tag(result)->pose.position[2], 1e-3);
}

static void assert_refuses_to_start(const gchar *property, const gchar *path, const gchar *words)
{
  g_autofree gchar *description =
      g_strdup_printf("videotestsrc ! cylindertagdetect %s=%s ! fakesink", property, path);
  g_autofree gchar *error = pipeline_play(description, NULL, NULL);
  g_assert_nonnull(error);
  if (!strstr(error, path) || !strstr(error, words))
    g_error("\"%s\" lacks the path or \"%s\"", error, words);
}

static void test_bad_files(void)
{
  g_autofree gchar *missing = scratch_file("missing", NULL);
  assert_refuses_to_start("dictionary", missing, "");
  assert_refuses_to_start("model", missing, "");
  assert_refuses_to_start("camera", missing, "");
  g_autofree gchar *marker = scratch_file("bad.marker", "1 4 2\n0 1 2 7\n");
  assert_refuses_to_start("dictionary", marker, "line 2");
  g_autofree gchar *model = scratch_file("bad.model", "1 12\n0\n0 0 zero\n");
  assert_refuses_to_start("model", model, "line 3");
}

static void test_camera_is_scaled_to_the_stream(void)
{
  g_autofree gchar *path = scratch_file("camera.json", CAMERA_FILE(1280, 960, 639.5, 479.5));
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new(DETECT " camera=%s fov=20", path);
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_matches_truth(result, shot.truth);
  g_assert_true(only_tag(result)->pose.calibrated);
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

static void test_camera_of_another_shape_warns_once(void)
{
  g_autofree gchar *path = scratch_file("camera.json", CAMERA_FILE(1280, 720, 639.5, 359.5));
  g_auto(Shot) shot = shot_render((ShotSpec){.no_tag = TRUE});
  g_auto(Rig) rig = rig_new(DETECT " camera=%s", path);
  gst_buffer_unref(rig_process(&rig, &shot));
  rig_set(&rig, "smoothing", "0.5");
  gst_buffer_unref(rig_process(&rig, &shot));
  g_autofree gchar *warning = bus_pop_text(rig.bus, GST_MESSAGE_WARNING);
  g_assert_true(strstr(warning, path) && strstr(warning, "1280x720") && strstr(warning, "640x480"));
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

static void list_posed_tags(GstBuffer *buffer, gpointer list)
{
  const CtagResult *result = gst_buffer_get_cylinder_tag_meta(buffer)->result;
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++) {
    const CtagTag *tag = ctag_result_get_tag(result, i);
    g_string_append_printf(list, "%u%s ", tag->id, tag->has_pose ? "" : " (no pose)");
  }
}

static void test_desk_photograph(void)
{
  g_autofree gchar *photograph = shared_data_path_or_skip("desk.png");
  if (!photograph || !have_elements("pngdec"))
    return;
  g_autofree gchar *folder = g_path_get_dirname(photograph);
  g_autofree gchar *description = g_strdup_printf(
      "filesrc location=\"%s\" ! pngdec ! cylindertagdetect dictionary=\"%s/CTag_2f12c.marker\" "
      "model=\"%s/CTag_2f12c.model\" camera=\"%s/desk-camera.yml\" draw-overlay=true ! "
      "fakesink name=sink",
      photograph, folder, folder, folder);
  g_autoptr(GString) list = g_string_new(NULL);
  g_autofree gchar *error = pipeline_play(description, list_posed_tags, list);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpstr(list->str, ==, "0 1 5 17 23 ");
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/detect/defaults", test_defaults);
  g_test_add_func("/detect/follows-the-test-source", test_follows_the_test_source);
  g_test_add_func("/detect/smoothing", test_smoothing);
  g_test_add_func("/detect/mirrored", test_mirrored);
  g_test_add_func("/detect/wide-pixels", test_wide_pixels);
  g_test_add_func("/detect/message", test_message);
  g_test_add_func("/detect/messages-stop", test_messages_stop_after_the_last_tag);
  g_test_add_func("/detect/region", test_region);
  g_test_add_func("/detect/json-lines", test_json_lines);
  g_test_add_func("/detect/bad-files", test_bad_files);
  g_test_add_func("/detect/camera/scaled", test_camera_is_scaled_to_the_stream);
  g_test_add_func("/detect/camera/other-shape", test_camera_of_another_shape_warns_once);
  g_test_add_func("/detect/desk-photograph", test_desk_photograph);
  return fixture_run();
}
