/* Every pixel format and memory layout, through the detector and the overlay. */
#include "gst/fixture.h"

#define REQUIRED_FORMATS                                                                           \
  "{ GRAY8, GRAY16_LE, GRAY16_BE, I420, YV12, NV12, NV21, Y42B, Y444, YUY2, UYVY, I420_10LE, "     \
  "P010_10LE, RGB, BGR, RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR }"
#define ODD_SIZE .width = 403, .height = 301
#define N_PIXELS ((gsize)403 * 301)
#define PADDING 22

static GstCaps *detector_caps(void)
{
  g_autoptr(GstElement) element = gst_element_factory_make("cylindertagdetect", NULL);
  g_autoptr(GstPad) pad = gst_element_get_static_pad(element, "sink");
  return gst_pad_get_pad_template_caps(pad);
}

static void test_required_formats(void)
{
  g_autoptr(GstCaps) required = gst_caps_from_string(
      "video/x-raw,width=[1,16384],height=[1,16384],framerate=" GST_VIDEO_FPS_RANGE
      ",format=" REQUIRED_FORMATS);
  g_autoptr(GstCaps) taken = detector_caps();
  g_assert_true(gst_caps_is_subset(required, taken));
}

static GstVideoFormat format_of(gconstpointer data)
{
  return GPOINTER_TO_INT(data);
}

/* The shot keeps its reference, as a tee's other branch would, so a writable map would copy. */
static void test_detects_without_copying(gconstpointer data)
{
  for (guint padding = 0; padding <= PADDING; padding += PADDING) {
    g_auto(Shot) shot = shot_render((ShotSpec){format_of(data), ODD_SIZE, .padding = padding});
    g_autoptr(GstBuffer) before = gst_buffer_copy_deep(shot.buffer);
    g_auto(Rig) rig = rig_new(DETECT);
    g_assert_cmpint(rig_push_buffer(&rig, &shot.info, gst_buffer_ref(shot.buffer)), ==,
                    GST_FLOW_OK);
    g_autoptr(GstBuffer) after = gst_harness_pull(rig.harness);
    assert_matches_truth(gst_buffer_get_cylinder_tag_meta(after)->result, shot.truth);
    g_assert_true(gst_buffer_peek_memory(after, 0) == gst_buffer_peek_memory(shot.buffer, 0));
    g_assert_true(same_bytes(after, before));
    g_assert_null(gst_buffer_get_cylinder_tag_meta(shot.buffer));
  }
}

/* The luma and the two colour differences of each pixel, 0 to 255, with the shot's true tags drawn
 * or not. */
static gdouble *draw_and_split(ShotSpec spec, gboolean draw)
{
  g_auto(Shot) shot = shot_render(spec);
  if (draw)
    gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "test", FALSE);
  g_auto(Rig) rig = rig_new("cylindertagoverlay");
  g_autoptr(GstBuffer) drawn = rig_process(&rig, &shot);
  GstVideoInfo info = shot.info;
  gst_video_info_set_format(&info, GST_VIDEO_FORMAT_RGBA, shot.info.width, shot.info.height);
  info.fps_n = shot.info.fps_n;
  g_autoptr(GstBuffer) converted = convert_frame(drawn, &shot.info, &info);
  gdouble *parts = g_new0(gdouble, 3 * N_PIXELS);
  for (gsize i = 0; i < N_PIXELS; i++) {
    guint8 rgba[4];
    gst_buffer_extract(converted, 4 * i, rgba, 4);
    g_assert_cmpuint(rgba[3], ==, 255);
    parts[3 * i] = 0.299 * rgba[0] + 0.587 * rgba[1] + 0.114 * rgba[2];
    parts[3 * i + 1] = rgba[0] - parts[3 * i];
    parts[3 * i + 2] = rgba[2] - parts[3 * i];
  }
  return parts;
}

/* The reference is the same drawing in RGBA or GRAY8. Subsampling blurs the thin lines' colour, so
 * colour is compared by its direction and amount. */
static void test_draws_alike(gconstpointer data)
{
  const GstVideoFormatInfo *format = gst_video_format_get_info(format_of(data));
  gboolean grey = GST_VIDEO_FORMAT_INFO_IS_GRAY(format);
  ShotSpec reference = {grey ? GST_VIDEO_FORMAT_GRAY8 : GST_VIDEO_FORMAT_RGBA, ODD_SIZE};
  g_autofree gdouble *a =
      draw_and_split((ShotSpec){format->format, ODD_SIZE, .padding = PADDING}, TRUE);
  g_autofree gdouble *b = draw_and_split(reference, TRUE);
  g_autofree gdouble *bare = draw_and_split(reference, FALSE);
  guint inked = 0;
  gdouble luma_error = 0, ab = 0, aa = 0, bb = 0;
  for (gsize i = 0; i < 3 * N_PIXELS; i += 3) {
    if (b[i] == bare[i])
      continue;
    inked++;
    luma_error += fabs(a[i] - b[i]);
    ab += a[i + 1] * b[i + 1] + a[i + 2] * b[i + 2];
    aa += a[i + 1] * a[i + 1] + a[i + 2] * a[i + 2];
    bb += b[i + 1] * b[i + 1] + b[i + 2] * b[i + 2];
  }
  g_assert_cmpuint(inked, >, 3000);
  g_assert_cmpfloat(luma_error / inked, <, 5);
  if (grey)
    return;
  gboolean subsampled = format->w_sub[1] > 0;
  g_assert_cmpfloat(ab / sqrt(aa * bb), >, subsampled ? 0.75 : 0.995);
  g_assert_cmpfloat_with_epsilon(sqrt(aa / bb), 1, subsampled ? 0.55 : 0.03);
}

/* A result that overflows the frame on every side makes the overlay clip. */
static void test_tiny_frames(gconstpointer data)
{
  static const guint sides[] = {1, 2, 3, 8, 17, 33};
  g_auto(Shot) large = shot_render((ShotSpec){ODD_SIZE});
  g_auto(Rig) rig = rig_new(DETECT " name=d draw-overlay=true ! cylindertagoverlay");
  for (guint i = 0; i < G_N_ELEMENTS(sides) * G_N_ELEMENTS(sides); i++) {
    guint width = sides[i % G_N_ELEMENTS(sides)], height = sides[i / G_N_ELEMENTS(sides)];
    g_auto(Shot) shot = {.truth = ctag_result_new_scaled(large.truth, width, height)};
    gst_video_info_set_format(&shot.info, format_of(data), width, height);
    guint8 *noise = g_malloc(shot.info.size);
    for (gsize k = 0; k < shot.info.size; k++)
      noise[k] = k * 151 + i;
    shot.buffer = gst_buffer_new_wrapped(noise, shot.info.size);
    gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "test", FALSE);
    g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
    g_assert_cmpuint(
        ctag_result_get_n_tags(gst_buffer_get_cylinder_tag_meta_from(buffer, "d")->result), ==, 0);
    g_assert_false(same_bytes(buffer, shot.buffer));
  }
}

/* The shot inside a larger grey frame, with the metas that a decoder would set. */
static GstBuffer *embed(const Shot *shot, guint x, guint y)
{
  gint stride = shot->info.width + 100, rows = shot->info.height + 100;
  guint8 *pixels = g_malloc0((gsize)stride * rows);
  for (gint row = 0; row < shot->info.height; row++)
    gst_buffer_extract(shot->buffer, row * shot->info.stride[0], pixels + (y + row) * stride + x,
                       shot->info.width);
  GstBuffer *buffer = gst_buffer_new_wrapped(pixels, (gsize)stride * rows);
  gst_buffer_add_video_meta(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_GRAY8, stride,
                            rows);
  GstVideoCropMeta *crop = gst_buffer_add_video_crop_meta(buffer);
  *crop = (GstVideoCropMeta){crop->meta, x, y, shot->info.width, shot->info.height};
  return buffer;
}

static void test_crop_meta(void)
{
  g_auto(Shot) plain = shot_render((ShotSpec){0});
  g_auto(Shot) cropped = {plain.info, embed(&plain, 37, 61)};
  g_auto(Rig) rig = rig_new(DETECT " tracking=false draw-overlay=true");
  g_auto(Shot) drawn = {plain.info, rig_process(&rig, &plain)};
  g_autoptr(GstBuffer) wanted = embed(&drawn, 37, 61);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &cropped);
  assert_matches_truth(gst_buffer_get_cylinder_tag_meta(buffer)->result, plain.truth);
  g_assert_false(same_bytes(drawn.buffer, plain.buffer));
  g_assert_true(same_bytes(buffer, wanted));

  gst_buffer_get_video_crop_meta(cropped.buffer)->x = 101;
  g_assert_cmpint(rig_push(&rig, &cropped), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "crop rectangle");
}

static void test_short_buffers(void)
{
  for (guint padding = 0; padding <= PADDING; padding += PADDING) {
    g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420, .padding = padding});
    gst_buffer_set_size(shot.buffer, (gssize)gst_buffer_get_size(shot.buffer) - 100);
    g_auto(Rig) rig = rig_new(DETECT);
    g_assert_cmpint(rig_push(&rig, &shot), ==, GST_FLOW_ERROR);
    assert_posted(rig.bus, GST_MESSAGE_ERROR, "640x480 I420");
  }
}

/* The caps do not offer them, so a scaler upstream shrinks them. */
static void test_oversized_frames(void)
{
  g_autofree gchar *error =
      pipeline_play("videotestsrc num-buffers=1 ! video/x-raw,format=GRAY8,width=16385,height=2 ! "
                    "videoscale ! cylindertagdetect ! fakesink",
                    NULL, NULL);
  g_assert_cmpstr(error, ==, NULL);
}

static void add_for_format(const gchar *name, const gchar *format, GTestDataFunc test)
{
  g_autofree gchar *path = g_strdup_printf("/formats/%s/%s", name, format);
  g_test_add_data_func(path, GINT_TO_POINTER(gst_video_format_from_string(format)), test);
}

static void add_format_tests(void)
{
  g_autoptr(GstCaps) caps = detector_caps();
  const GValue *formats = gst_structure_get_value(gst_caps_get_structure(caps, 0), "format");
  for (guint i = 0; i < gst_value_list_get_size(formats); i++) {
    const gchar *format = g_value_get_string(gst_value_list_get_value(formats, i));
    add_for_format("detects", format, test_detects_without_copying);
    add_for_format("draws", format, test_draws_alike);
    add_for_format("tiny", format, test_tiny_frames);
  }
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/formats/required", test_required_formats);
  add_format_tests();
  g_test_add_func("/formats/crop-meta", test_crop_meta);
  g_test_add_func("/formats/short-buffers", test_short_buffers);
  g_test_add_func("/formats/oversized", test_oversized_frames);
  return fixture_run();
}
