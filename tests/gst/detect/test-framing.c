/* Video that was cropped, squeezed or turned on its way to the detector. */
#include "gst/fixture.h"

#define CROP "videocrop left=200 top=40 right=40 bottom=80"
/* The focal length of the fixture's camera is 320 / tan(30 degrees). */
#define WHOLE_CAMERA                                                                               \
  "{width: 640, height: 480, K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1], D: [0, 0, 0, 0, " \
  "0]}"
#define LARGER_CAMERA                                                                              \
  "{width: 1280, height: 960, K: [1108.512, 0, 639.5, 0, 1108.512, 479.5, 0, 0, 1], D: [0, 0, 0, " \
  "0, 0]}"
#define CROPPED_CAMERA                                                                             \
  "{width: 440, height: 480, K: [554.256, 0, 199.5, 0, 554.256, 239.5, 0, 0, 1], D: [0, 0, 0, 0, " \
  "0]}"
#define SIZELESS_CAMERA "{K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1], D: [0, 0, 0, 0, 0]}"

typedef struct {
  const gchar *name;
  const gchar *before, *camera, *properties;
  gboolean is_right;
  const gchar *warning;
  gboolean by_meta, mirrored;
} Case;

static const Case cases[] = {
    {"copied", CROP, WHOLE_CAMERA, "", TRUE},
    {"by-meta", CROP, WHOLE_CAMERA, "", TRUE, .by_meta = TRUE},
    {"twice-by-meta", "videocrop left=50 ! videocrop left=150 top=40", WHOLE_CAMERA, "", TRUE,
     .by_meta = TRUE},
    {"other-size", CROP, LARGER_CAMERA, "", TRUE},
    {"calibrated-after", "videocrop left=120 right=80", CROPPED_CAMERA, "", TRUE},
    {"mirrored", "videocrop left=40 right=200", WHOLE_CAMERA, "mirrored=true", TRUE,
     .mirrored = TRUE},
    {"then-scaled", CROP " ! queue ! videoscale ! video/x-raw,width=600,height=540", WHOLE_CAMERA,
     "", TRUE},
    {"scaled-between",
     "videocrop left=160 ! videoscale ! video/x-raw,width=960,height=960 ! videocrop top=100",
     WHOLE_CAMERA, "", TRUE},
    {"by-caps", "videocrop left=-1 right=40 top=-1 bottom=-1 ! video/x-raw,width=400,height=400",
     WHOLE_CAMERA, "", TRUE},
    {"in-a-bin", "identity ! inner. bin.( videocrop name=inner left=200 ) inner.", WHOLE_CAMERA, "",
     TRUE},
    {"borders", "videobox left=-100 top=40", WHOLE_CAMERA, "", TRUE},
    {"squeezed", "videoscale ! video/x-raw,width=480,height=480,pixel-aspect-ratio=4/3",
     WHOLE_CAMERA, "", TRUE},
    {"no-size", CROP, SIZELESS_CAMERA, "", TRUE, "before the crop"},
    {"fov", CROP, NULL, "fov=60", TRUE, "cropped to 400x360 at 200,40 of 640x480"},
    {"unknown-lens", CROP, NULL, "", FALSE, "centred on the cropped picture"},
    {"unknown-lens-centred", "videocrop top=40 bottom=40", NULL, "learn=none", TRUE},
    {"then-turned", CROP " ! videoflip video-direction=180", WHOLE_CAMERA, "", FALSE,
     "crop cannot be allowed for"},
    {"turned", "videoflip video-direction=90r", WHOLE_CAMERA, "", FALSE, "videoflip"},
};

static void assert_at_true_position(const CtagResult *result, const Shot *shot)
{
  g_assert_true(only_tag(result)->has_pose);
  const gdouble *found = only_tag(result)->pose.position,
                *truth = only_tag(shot->truth)->pose.position;
  /* Across the picture, a tenth of a millimetre is half a pixel. */
  g_assert_cmpfloat(
      hypot(found[0] / found[2] - truth[0] / truth[2], found[1] / found[2] - truth[1] / truth[2]) *
          truth[2],
      <, 0.15);
  g_assert_cmpfloat_with_epsilon(found[2], truth[2], POSITION_TOLERANCE_MM);
}

static void test_case(gconstpointer data)
{
  const Case *tried = data;
  if (!have_elements("videocrop,videoflip,videobox"))
    return;
  g_autofree gchar *path = tried->camera ? scratch_file("camera.yml", tried->camera) : NULL;
  g_auto(Shot) shot =
      shot_render((ShotSpec){GST_VIDEO_FORMAT_I420, .shift = 60, .mirrored = tried->mirrored});
  g_auto(Rig) rig = rig_new("%s ! " DETECT " %s%s %s", tried->before, path ? "camera=" : "",
                            path ? path : "", tried->properties);
  if (tried->by_meta) {
    gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_META_API_TYPE, NULL);
    gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_CROP_META_API_TYPE, NULL);
  }
  for (guint i = 0; i < 2; i++) {
    g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
    g_assert_cmpint(gst_buffer_get_video_crop_meta(buffer) != NULL, ==, tried->by_meta);
    if (tried->is_right)
      assert_at_true_position(gst_buffer_get_cylinder_tag_meta(buffer)->result, &shot);
  }
  if (tried->warning)
    assert_posted(rig.bus, GST_MESSAGE_WARNING, tried->warning);
  if (tried->is_right)
    assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

/* Its size stays, so no new caps tell of it. */
static void test_moving_crop(void)
{
  if (!have_elements("videocrop"))
    return;
  g_autofree gchar *path = scratch_file("camera.yml", WHOLE_CAMERA);
  g_auto(Shot) shot = shot_render((ShotSpec){0});
  g_auto(Rig) rig = rig_new("videocrop name=crop left=100 right=20 ! " DETECT " camera=%s", path);
  gst_buffer_unref(rig_process(&rig, &shot));
  gst_child_proxy_set(GST_CHILD_PROXY(rig.harness->element), "crop::left", 20, "crop::right", 100,
                      NULL);
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_at_true_position(result, &shot);
}

/* A decoder's 1088 rows for 1080, in small. */
static void test_padding_is_no_crop(void)
{
  g_autofree gchar *path = scratch_file("camera.yml", LARGER_CAMERA);
  g_auto(Shot) shot = shot_render((ShotSpec){.padding = 64});
  gst_buffer_get_video_meta(shot.buffer)->width += 64;
  GstVideoCropMeta *crop = gst_buffer_add_video_crop_meta(shot.buffer);
  crop->width = shot.info.width;
  crop->height = shot.info.height;
  g_auto(Rig) rig = rig_new(DETECT " camera=%s", path);
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  assert_at_true_position(result, &shot);
  assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
}

static void test_orientation_tag(void)
{
  static const gchar *const tried[][3] = {
      {"identity", "rotate-90", "videoflip video-direction=auto"},
      {"identity", "rotate-0", NULL},
      {"videoflip video-direction=auto", "rotate-180", NULL}};
  if (!have_elements("videoflip"))
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420, 32, 32, .no_tag = TRUE});
  for (guint i = 0; i < G_N_ELEMENTS(tried); i++) {
    g_auto(Rig) rig = rig_new("%s ! " DETECT, tried[i][0]);
    gst_harness_set_src_caps(rig.harness, gst_video_info_to_caps(&shot.info));
    for (guint k = 0; k < 2; k++) {
      gst_harness_push_event(rig.harness, gst_event_new_tag(gst_tag_list_new(
                                              GST_TAG_IMAGE_ORIENTATION, tried[i][1], NULL)));
      gst_buffer_unref(rig_process(&rig, &shot));
    }
    if (tried[i][2])
      assert_posted(rig.bus, GST_MESSAGE_WARNING, tried[i][2]);
    assert_not_posted(rig.bus, GST_MESSAGE_WARNING);
  }
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
    g_autofree gchar *path = g_strconcat("/framing/", cases[i].name, NULL);
    g_test_add_data_func(path, &cases[i], test_case);
  }
  g_test_add_func("/framing/moving-crop", test_moving_crop);
  g_test_add_func("/framing/padding", test_padding_is_no_crop);
  g_test_add_func("/framing/orientation-tag", test_orientation_tag);
  return fixture_run();
}
