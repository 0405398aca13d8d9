/* The metadata on its way through other elements. */
#include "gst/fixture.h"
#include "gst/meta/transform.h"

static guint count_regions(GstBuffer *buffer)
{
  return gst_buffer_get_n_meta(buffer, GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE);
}

/* The first region is that of the tag in the result, from the named detector. */
static void assert_region(GstBuffer *buffer, const gchar *source)
{
  GstVideoRegionOfInterestMeta *region =
      gst_buffer_get_video_region_of_interest_meta_id(buffer, TAG_ID);
  CtagPoint center =
      only_tag(gst_buffer_get_cylinder_tag_meta_from(buffer, source)->result)->center;
  g_assert_cmpfloat_with_epsilon(region->x + region->w / 2.0, center.x, region->w / 8.0);
  g_assert_cmpfloat_with_epsilon(region->y + region->h / 2.0, center.y, region->h / 8.0);
  const GstStructure *parameters =
      gst_video_region_of_interest_meta_get_param(region, "cylindertag");
  g_assert_cmpstr(gst_structure_get_string(parameters, "source"), ==, source);
  g_assert_true(gst_structure_has_field(parameters, "confidence"));
}

static void test_is_copied(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420});
  g_auto(Rig) rig =
      rig_new(DETECT " name=finder ! tee name=t ! queue ! fakesink async=false "
                     "t. ! queue ! videoconvert ! video/x-raw,format=BGRx ! identity");
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  g_autoptr(GstBuffer) copy = gst_buffer_copy_deep(buffer);
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(copy);
  g_assert_cmpuint(gst_buffer_get_size(copy), ==, 640 * 480 * 4);
  g_assert_cmpstr(meta->source, ==, "finder");
  assert_matches_truth(meta->result, shot.truth);
  g_assert_cmpuint(count_regions(copy), ==, 1);
  assert_region(copy, "finder");
}

/* The reference is a second detector, which measures the scaled picture itself. Each would learn a
 * slightly different lens. */
static void test_is_scaled(gconstpointer size)
{
  g_auto(Shot) shot =
      shot_render((ShotSpec){.width = 960, .height = 720, .shift = 200, .bar_width = 24});
  g_auto(Rig) rig = rig_new(DETECT " learn=none name=before ! videoscale ! video/x-raw,%s ! " DETECT
                                   " learn=none",
                            (const gchar *)size);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  const CtagResult *scaled = gst_buffer_get_cylinder_tag_meta_from(buffer, "before")->result;
  const CtagResult *measured = gst_buffer_get_cylinder_tag_meta(buffer)->result;
  assert_matches_truth(scaled, measured);

  gdouble matrix[9], wanted[9];
  ctag_camera_get_matrix(ctag_result_get_camera(scaled), matrix);
  ctag_camera_get_matrix(ctag_result_get_camera(measured), wanted);
  for (guint i = 0; i < 9; i++)
    g_assert_cmpfloat_with_epsilon(matrix[i], wanted[i], 1e-6);

  g_assert_cmpuint(count_regions(buffer), ==, 2);
  assert_region(buffer, "before");
}

/* Offers each meta of a 640x480 frame to a new buffer as the scalers of other versions do: with no
 * matrix as 1.20's, which scales and then copies, and with one as 1.28's, which falls back on a
 * scale. */
static GstBuffer *scale_as_other_version(guint width, guint height, const MatrixTransform *matrix)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.shift = 100});
  g_auto(Rig) rig = rig_new(DETECT " name=first ! " DETECT " name=second");
  g_autoptr(GstBuffer) from = rig_process(&rig, &shot);
  GstBuffer *to = gst_buffer_new();
  GstVideoInfo size;
  gst_video_info_set_format(&size, GST_VIDEO_FORMAT_GRAY8, width, height);
  GstVideoMetaTransform scale = {&shot.info, &size};
  MatrixTransform change = matrix ? *matrix : (MatrixTransform){0};
  change.in_info = &shot.info;
  change.out_info = &size;
  gpointer state = NULL;
  for (GstMeta *meta; (meta = gst_buffer_iterate_meta(from, &state));) {
    GstMetaTransformFunction transform = meta->info->transform_func;
    if (!matrix || !transform(to, meta, from, g_quark_from_string(MATRIX_TRANSFORM), &change))
      transform(to, meta, from, gst_video_meta_transform_scale_get_quark(), &scale);
    /* 1.20 has no GstAnalytics, whose meta objects to a second copy. */
    if (!matrix && meta->info->api != g_type_from_name("GstAnalyticsRelationMetaAPI"))
      transform(to, meta, from, g_quark_from_string("gst-copy"),
                &(GstMetaTransformCopy){FALSE, 0, -1});
  }
  return to;
}

/* Takes the buffer. A width of 0 stands for metadata that was dropped. */
static void assert_scaled_once(GstBuffer *taken, guint wanted_width)
{
  g_autoptr(GstBuffer) buffer = taken;
  g_assert_cmpuint(gst_buffer_get_n_meta(buffer, GST_CYLINDER_TAG_META_API_TYPE), ==,
                   wanted_width ? 2 : 0);
  g_assert_cmpuint(count_regions(buffer), ==, wanted_width ? 2 : 0);
  if (!wanted_width)
    return;
  guint width;
  ctag_result_get_size(gst_buffer_get_cylinder_tag_meta(buffer)->result, &width, NULL);
  g_assert_cmpuint(width, ==, wanted_width);
  assert_region(buffer, "first");
}

static void test_scaled_and_copied(void)
{
  assert_scaled_once(scale_as_other_version(320, 240, NULL), 320);
  assert_scaled_once(scale_as_other_version(640, 360, NULL), 0);
}

static void test_matrix(void)
{
  const GstVideoRectangle whole = {0, 0, 640, 480};
  MatrixTransform stretch = {
      NULL, whole, NULL, {0, 0, 320, 360}, {{0.5f, 0, 0}, {0, 0.75f, 0}, {0, 0, 1}}};
  MatrixTransform borders = {
      NULL, whole, NULL, {80, 60, 480, 360}, {{0.75f, 0, 0}, {0, 0.75f, 0}, {0, 0, 1}}};
  MatrixTransform flip = {NULL, whole, NULL, whole, {{-1, 0, 640}, {0, 1, 0}, {0, 0, 1}}};
  MatrixTransform zoom = {
      NULL, {160, 120, 320, 240}, NULL, whole, {{2, 0, 0}, {0, 2, 0}, {0, 0, 1}}};
  assert_scaled_once(scale_as_other_version(320, 360, &stretch), 320);
  assert_scaled_once(scale_as_other_version(640, 480, &borders), 0);
  assert_scaled_once(scale_as_other_version(640, 480, &flip), 0);
  assert_scaled_once(scale_as_other_version(640, 480, &zoom), 0);
}

static void test_is_dropped(gconstpointer elements)
{
  if (!have_elements("videoflip,videocrop"))
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420});
  g_auto(Rig) rig = rig_new(DETECT " ! %s ! identity", (const gchar *)elements);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  g_assert_null(gst_buffer_get_meta(buffer, GST_CYLINDER_TAG_META_API_TYPE));
  g_assert_cmpuint(count_regions(buffer), ==, 0);
}

/* When the sink can crop, videocrop passes the same buffer on, with every meta. */
static void test_is_hidden_by_a_later_crop(void)
{
  if (!have_elements("videocrop"))
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420});
  g_auto(Rig) rig = rig_new(DETECT " ! videocrop left=40 ! cylindertagoverlay");
  gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_META_API_TYPE, NULL);
  gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_CROP_META_API_TYPE, NULL);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  g_assert_nonnull(gst_buffer_get_video_crop_meta(buffer));
  g_assert_null(gst_buffer_get_cylinder_tag_meta(buffer));
  g_assert_null(gst_buffer_get_nth_cylinder_tag_meta(buffer, 0));
  g_assert_true(same_bytes(buffer, shot.buffer));
  g_autoptr(GstBuffer) copy = gst_buffer_copy(buffer);
  g_assert_null(gst_buffer_get_meta(copy, GST_CYLINDER_TAG_META_API_TYPE));
}

static void test_two_detectors_and_the_truth(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){.dictionary = "15c3f"});
  gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "scene", TRUE);
  g_auto(Rig) rig =
      rig_new(DETECT " name=long dictionary=15c3f ! " DETECT
                     " name=short ! videoconvert ! video/x-raw,format=RGB ! identity");
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  static const gchar *const order[] = {"scene", "long", "short"};
  for (guint i = 0; i < G_N_ELEMENTS(order); i++) {
    const GstCylinderTagMeta *meta = gst_buffer_get_nth_cylinder_tag_meta(buffer, i);
    g_assert_true(meta == gst_buffer_get_cylinder_tag_meta_from(buffer, order[i]));
    g_assert_cmpint(meta->is_truth, ==, i == 0);
  }
  g_assert_null(gst_buffer_get_nth_cylinder_tag_meta(buffer, 3));
  g_assert_null(gst_buffer_get_cylinder_tag_meta_from(buffer, "nobody"));
  assert_matches_truth(gst_buffer_get_cylinder_tag_meta_from(buffer, "long")->result,
                       gst_buffer_get_cylinder_tag_truth(buffer)->result);
  g_assert_cmpuint(ctag_result_get_n_tags(gst_buffer_get_cylinder_tag_meta(buffer)->result), ==, 0);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/meta/copied", test_is_copied);
  g_test_add_data_func("/meta/scaled/down", "width=640,height=480", test_is_scaled);
  g_test_add_data_func("/meta/scaled/up", "width=1280,height=960", test_is_scaled);
  g_test_add_data_func("/meta/scaled/squeezed", "width=640,height=720", test_is_scaled);
  g_test_add_data_func("/meta/dropped/flip", "videoflip video-direction=horiz", test_is_dropped);
  g_test_add_data_func("/meta/dropped/turn", "videoflip video-direction=180", test_is_dropped);
  g_test_add_data_func("/meta/dropped/crop", "videocrop left=40", test_is_dropped);
  g_test_add_data_func("/meta/dropped/box", "videobox left=40 right=-40", test_is_dropped);
  g_test_add_data_func("/meta/dropped/borders",
                       "videoscale ! video/x-raw,width=640,height=360,pixel-aspect-ratio=1/1",
                       test_is_dropped);
  g_test_add_func("/meta/scaled/and-copied", test_scaled_and_copied);
  g_test_add_func("/meta/scaled/by-matrix", test_matrix);
  g_test_add_func("/meta/hidden-by-a-later-crop", test_is_hidden_by_a_later_crop);
  g_test_add_func("/meta/two-detectors-and-the-truth", test_two_detectors_and_the_truth);
  return fixture_run();
}
