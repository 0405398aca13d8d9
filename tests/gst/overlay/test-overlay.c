/* What cylindertagoverlay draws, and whether it blends or attaches. */
#include "gst/fixture.h"

#define NOTHING "cylindertagoverlay draw-outline=false draw-id=false draw-axes=false "
#define GREY 128

/* A flat RGBx frame that claims to hold the tag. */
static Shot flat_shot(gdouble shift, guint8 level)
{
  Shot shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_RGBx, .shift = shift});
  for (gsize i = 0; i < shot.info.size; i += 4)
    gst_buffer_fill(shot.buffer, i, (guint8[]){level, level, level, 255}, 4);
  gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "finder", FALSE);
  return shot;
}

static void read_pixel(GstBuffer *buffer, CtagPoint place, guint8 rgb[3])
{
  g_assert_cmpuint(
      gst_buffer_extract(buffer, 4 * (640 * lround(place.y) + lround(place.x)), rgb, 3), ==, 3);
}

static gboolean is_inked(GstBuffer *buffer, CtagPoint place)
{
  guint8 rgb[3];
  read_pixel(buffer, place, rgb);
  return rgb[0] != GREY || rgb[1] != GREY || rgb[2] != GREY;
}

/* The picture of the point that lies `up` millimetres along the tag's axis from its base. */
static CtagPoint along_axis(const Shot *shot, gdouble up)
{
  const CtagPose *pose = &only_tag(shot->truth)->pose;
  gdouble point[3];
  for (guint i = 0; i < 3; i++)
    point[i] = pose->position[i] + up * pose->axis[i];
  CtagPoint pixel;
  g_assert_true(ctag_result_project(shot->truth, point, &pixel));
  return pixel;
}

static GstBuffer *draw(const gchar *element, const Shot *shot)
{
  g_auto(Rig) rig = rig_new("%s", element);
  return rig_process(&rig, shot);
}

static void test_nothing_to_draw_leaves_the_pixels_shared(void)
{
  g_auto(Shot) shot = flat_shot(0, GREY);
  g_autoptr(GstBuffer) buffer = draw(NOTHING, &shot);
  g_assert_true(gst_buffer_peek_memory(buffer, 0) == gst_buffer_peek_memory(shot.buffer, 0));
}

static void test_outline(void)
{
  g_auto(Shot) shot = flat_shot(0, GREY);
  g_autoptr(GstBuffer) buffer = draw(NOTHING "draw-outline=true", &shot);
  const CtagTag *tag = only_tag(shot.truth);
  for (guint i = 0; i < tag->n_columns; i++)
    for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
      g_assert_true(is_inked(buffer, tag->columns[i].corners[k]));
  const CtagPoint *quad = tag->columns[tag->n_columns / 2].corners;
  g_assert_false(
      is_inked(buffer, (CtagPoint){(quad[0].x + quad[2].x) / 2, (quad[0].y + quad[2].y) / 2}));
  g_assert_false(is_inked(shot.buffer, quad[0]));
}

static void test_axes(void)
{
  g_auto(Shot) shot = flat_shot(0, GREY);
  g_autoptr(GstBuffer) buffer = draw(NOTHING "draw-axes=true", &shot);
  guint8 rgb[3];
  read_pixel(buffer, along_axis(&shot, 20), rgb);
  g_assert_cmpint(rgb[2], >, rgb[0] + 100);
  g_assert_false(is_inked(buffer, along_axis(&shot, -20)));
}

/* Pixels with a channel that differs from `level` by more than half the range. */
static guint count_contrasting(GstBuffer *buffer, guint8 level)
{
  GstMapInfo map;
  g_assert_true(gst_buffer_map(buffer, &map, GST_MAP_READ));
  guint count = 0;
  for (const guint8 *rgb = map.data; rgb < map.data + map.size; rgb += 4)
    count += ABS(rgb[0] - level) > 128 || ABS(rgb[1] - level) > 128 || ABS(rgb[2] - level) > 128;
  gst_buffer_unmap(buffer, &map);
  return count;
}

static void test_shows_on_black_and_on_white(gconstpointer element)
{
  for (guint level = 0; level <= 255; level += 255) {
    g_auto(Shot) shot = flat_shot(0, level);
    g_autoptr(GstBuffer) buffer = draw(element, &shot);
    g_assert_cmpuint(count_contrasting(buffer, level), >, 80);
  }
}

static void test_label_stays_in_the_frame(void)
{
  g_auto(Shot) middle = flat_shot(0, 255);
  g_auto(Shot) edge = flat_shot(-315, 255);
  g_autoptr(GstBuffer) whole = draw(NOTHING "draw-id=true", &middle);
  g_autoptr(GstBuffer) moved = draw(NOTHING "draw-id=true", &edge);
  g_assert_cmpfloat(count_contrasting(moved, 255), >, 0.9 * count_contrasting(whole, 255));
}

static void test_trail(void)
{
  g_auto(Rig) rig = rig_new(NOTHING "draw-trail=true trail-length=3");
  g_autoptr(GstBuffer) buffer = NULL;
  for (gint shift = -150; shift <= 150; shift += 100) {
    g_auto(Shot) shot = flat_shot(shift, GREY);
    gst_clear_buffer(&buffer);
    buffer = rig_process(&rig, &shot);
  }
  g_assert_false(is_inked(buffer, (CtagPoint){220, 240}));
  g_assert_true(is_inked(buffer, (CtagPoint){320, 240}));
  g_assert_true(is_inked(buffer, (CtagPoint){420, 240}));

  /* Nothing joins the places before and after the tag was out of sight. */
  rig_set(&rig, "trail-length", "10");
  g_auto(Shot) blank = shot_render((ShotSpec){GST_VIDEO_FORMAT_RGBx, .no_tag = TRUE});
  gst_buffer_add_cylinder_tag_meta(blank.buffer, blank.truth, "finder", FALSE);
  gst_buffer_unref(rig_process(&rig, &blank));
  g_auto(Shot) back = flat_shot(250, GREY);
  g_autoptr(GstBuffer) resumed = rig_process(&rig, &back);
  g_assert_true(is_inked(resumed, (CtagPoint){420, 240}));
  g_assert_false(is_inked(resumed, (CtagPoint){520, 240}));
}

static void test_choice_of_source(void)
{
  g_auto(Shot) shot = flat_shot(-200, GREY);
  g_auto(Shot) second = flat_shot(0, GREY);
  g_auto(Shot) truth = flat_shot(200, GREY);
  g_autoptr(GstBuffer) frame = gst_buffer_new();
  gst_buffer_copy_into(frame, shot.buffer, GST_BUFFER_COPY_MEMORY, 0, -1);
  gst_buffer_add_cylinder_tag_meta(frame, truth.truth, "scene", TRUE);
  Shot all = {shot.info, frame};
  g_autoptr(GstBuffer) alone = draw("cylindertagoverlay", &all);
  g_assert_true(is_inked(alone, along_axis(&truth, 0)));

  gst_buffer_add_cylinder_tag_meta(frame, shot.truth, "first", FALSE);
  gst_buffer_add_cylinder_tag_meta(frame, second.truth, "second", FALSE);
  g_autoptr(GstBuffer) detectors = draw("cylindertagoverlay", &all);
  g_assert_true(is_inked(detectors, along_axis(&shot, 0)));
  g_assert_true(is_inked(detectors, along_axis(&second, 0)));
  g_assert_false(is_inked(detectors, along_axis(&truth, 0)));
  g_autoptr(GstBuffer) named = draw("cylindertagoverlay source=first", &all);
  g_assert_true(is_inked(named, along_axis(&shot, 0)));
  g_assert_false(is_inked(named, along_axis(&second, 0)));
}

static void test_detector_draws_the_same(void)
{
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_NV12});
  g_autoptr(GstBuffer) direct = draw(DETECT " draw-overlay=true", &shot);
  g_autoptr(GstBuffer) downstream = draw(DETECT " ! queue ! cylindertagoverlay", &shot);
  g_assert_false(same_bytes(direct, shot.buffer));
  g_assert_true(same_bytes(direct, downstream));
}

static gboolean output_has_feature(Rig *rig)
{
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(rig->harness->sinkpad);
  return gst_caps_features_contains(gst_caps_get_features(caps, 0),
                                    GST_CAPS_FEATURE_META_GST_VIDEO_OVERLAY_COMPOSITION);
}

/* Two overlays share the work, so the second has to add to the first's composition. GStreamer's
 * blender, applied to it, is the reference for ours. */
static void test_attaches_where_the_sink_composes(void)
{
  g_auto(Shot) shot = flat_shot(0, GREY);
  g_auto(Rig) rig = rig_new(NOTHING "draw-outline=true ! cylindertagoverlay draw-outline=false");
  gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE,
                                          NULL);
  g_autoptr(GstBuffer) attached = rig_process(&rig, &shot);
  g_assert_true(output_has_feature(&rig));
  g_assert_true(gst_buffer_peek_memory(attached, 0) == gst_buffer_peek_memory(shot.buffer, 0));
  g_assert_cmpuint(gst_buffer_get_n_meta(attached, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE), ==,
                   1);

  g_autoptr(GstBuffer) composed = gst_buffer_copy_deep(shot.buffer);
  g_autoptr(GstBuffer) blended = draw("cylindertagoverlay", &shot);
  GstVideoFrame frame;
  GstMapInfo ours;
  g_assert_true(gst_video_frame_map(&frame, &shot.info, composed, GST_MAP_READWRITE));
  g_assert_true(gst_buffer_map(blended, &ours, GST_MAP_READ));
  gst_video_overlay_composition_blend(
      gst_buffer_get_video_overlay_composition_meta(attached)->overlay, &frame);
  const guint8 *theirs = GST_VIDEO_FRAME_PLANE_DATA(&frame, 0);
  for (gsize i = 0; i < ours.size; i++)
    if (i % 4 != 3)
      g_assert_cmpint(ABS(ours.data[i] - theirs[i]), <=, 3);
  gst_buffer_unmap(blended, &ours);
  gst_video_frame_unmap(&frame);
}

/* The first sink takes any caps but does not compose; the second would, but not behind a filter
 * that takes plain video alone. */
static void test_blends_otherwise(void)
{
  g_auto(Shot) shot = flat_shot(0, GREY);
  for (guint filtered = 0; filtered < 2; filtered++) {
    g_auto(Rig) rig = rig_new("cylindertagoverlay");
    if (filtered) {
      gst_harness_set_sink_caps_str(rig.harness, "video/x-raw");
      gst_harness_add_propose_allocation_meta(rig.harness,
                                              GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE, NULL);
    }
    g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
    g_assert_false(output_has_feature(&rig));
    g_assert_null(gst_buffer_get_video_overlay_composition_meta(buffer));
    g_assert_true(is_inked(buffer, along_axis(&shot, 0)));
  }
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_func("/overlay/nothing", test_nothing_to_draw_leaves_the_pixels_shared);
  g_test_add_func("/overlay/outline", test_outline);
  g_test_add_func("/overlay/axes", test_axes);
  g_test_add_data_func("/overlay/contrast/outline", NOTHING "draw-outline=true",
                       test_shows_on_black_and_on_white);
  g_test_add_data_func("/overlay/contrast/id", NOTHING "draw-id=true",
                       test_shows_on_black_and_on_white);
  g_test_add_data_func("/overlay/contrast/axes", NOTHING "draw-axes=true",
                       test_shows_on_black_and_on_white);
  g_test_add_func("/overlay/label-stays-in-the-frame", test_label_stays_in_the_frame);
  g_test_add_func("/overlay/trail", test_trail);
  g_test_add_func("/overlay/choice-of-source", test_choice_of_source);
  g_test_add_func("/overlay/detector-draws-the-same", test_detector_draws_the_same);
  g_test_add_func("/overlay/attaches", test_attaches_where_the_sink_composes);
  g_test_add_func("/overlay/blends", test_blends_otherwise);
  return fixture_run();
}
