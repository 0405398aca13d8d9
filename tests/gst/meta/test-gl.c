/* GL textures through our elements, and our metadata through GL's. It starts its own X server. */
#include <gio/gio.h>
#include <signal.h>
#include <sys/prctl.h>

#include "gst/fixture.h"

#ifdef HAVE_ANALYTICS
#include <gst/analytics/analytics.h>
#endif

#define TEXTURES "video/x-raw(memory:GLMemory)"
#define FINDER DETECT " name=finder"

static gchar *why_no_gl;

static void end_with_parent(gpointer unused)
{
  prctl(PR_SET_PDEATHSIG, SIGTERM);
}

/* Returns what is missing, or NULL. */
static gchar *start_gl(void)
{
  g_autoptr(GstElementFactory) factory = gst_element_factory_find("gltestsrc");
  if (!factory)
    return g_strdup("the GL elements are not installed");
  g_autoptr(GSubprocessLauncher) launcher =
      g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_SILENCE);
  g_subprocess_launcher_set_child_setup(launcher, end_with_parent, NULL, NULL);
  g_autoptr(GSubprocess) server = g_subprocess_launcher_spawn(
      launcher, NULL, "Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", NULL);
  if (!server)
    return g_strdup("Xvfb is not installed");
  g_autoptr(GDataInputStream) words = g_data_input_stream_new(g_subprocess_get_stdout_pipe(server));
  g_autofree gchar *number = g_data_input_stream_read_line(words, NULL, NULL, NULL);
  if (!number)
    return g_strdup("Xvfb did not start");
  g_autofree gchar *display = g_strconcat(":", number, NULL);
  g_setenv("DISPLAY", display, TRUE);
  g_setenv("GST_GL_WINDOW", "x11", TRUE);
  return pipeline_play("gltestsrc num-buffers=1 ! fakesink", NULL, NULL);
}

static gboolean have_gl(void)
{
  if (why_no_gl)
    g_test_skip(why_no_gl);
  return !why_no_gl;
}

static gboolean gives_textures(const Rig *rig)
{
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(rig->harness->sinkpad);
  return gst_caps_features_contains(gst_caps_get_features(caps, 0), "memory:GLMemory");
}

static guint count_regions(GstBuffer *buffer)
{
  return gst_buffer_get_n_meta(buffer, GST_VIDEO_REGION_OF_INTEREST_META_API_TYPE);
}

static void test_source_links(void)
{
  if (!have_gl())
    return;
  g_autofree gchar *error = pipeline_play(
      "gltestsrc num-buffers=3 ! " DETECT " ! cylindertagoverlay ! glimagesink", NULL, NULL);
  g_assert_cmpstr(error, ==, NULL);
}

/* The conversion leaves the picture in the texture alone, with no copy in system memory. */
static void test_detects(gconstpointer format)
{
  if (!have_gl())
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_BGRx, .shift = 100});
  g_auto(Rig) rig = rig_new("glupload ! glcolorconvert ! " TEXTURES ",format=%s ! " DETECT,
                            (const gchar *)format);
  g_autoptr(CtagResult) result = rig_detect(&rig, &shot);
  g_assert_true(gives_textures(&rig));
  assert_matches_truth(result, shot.truth);
}

/* The conversion after it reads the texture, so the drawing must have reached that. */
static void test_draws(gconstpointer elements)
{
  if (!have_gl())
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_BGRA});
  g_auto(Rig) plain = rig_new("%s", (const gchar *)elements);
  g_auto(Rig) gl = rig_new("glupload ! glcolorconvert ! " TEXTURES ",format=RGBA ! %s ! "
                           "glcolorconvert ! gldownload ! video/x-raw,format=BGRA ! identity",
                           (const gchar *)elements);
  g_autoptr(GstBuffer) wanted = rig_process(&plain, &shot), drawn = rig_process(&gl, &shot);
  g_assert_false(same_bytes(wanted, shot.buffer));
  g_assert_true(same_bytes(drawn, wanted));
}

static void test_attaches(void)
{
  if (!have_gl())
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_RGBA});
  g_auto(Rig) rig = rig_new("glupload ! " TEXTURES " ! " DETECT " ! cylindertagoverlay");
  gst_harness_add_propose_allocation_meta(rig.harness, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE,
                                          NULL);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  g_assert_true(gives_textures(&rig));
  g_assert_nonnull(gst_buffer_get_video_overlay_composition_meta(buffer));
  g_assert_true(same_bytes(buffer, shot.buffer));
}

/* gldownload can give either, and would rather keep its textures. */
static void test_prefers_system_memory(gconstpointer element)
{
  if (!have_gl())
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_RGBA});
  for (guint needs_textures = 0; needs_textures < 2; needs_textures++) {
    g_auto(Rig) rig = rig_new("glupload ! gldownload ! %s", (const gchar *)element);
    gst_harness_set_sink_caps_str(rig.harness,
                                  needs_textures ? TEXTURES : TEXTURES "; video/x-raw");
    gst_buffer_unref(rig_process(&rig, &shot));
    g_assert_cmpint(gives_textures(&rig), ==, needs_textures);
  }
}

static void test_meta_is_kept(gconstpointer elements)
{
  if (!have_gl())
    return;
  static const GstVideoFormat formats[] = {GST_VIDEO_FORMAT_I420, GST_VIDEO_FORMAT_NV12,
                                           GST_VIDEO_FORMAT_RGBA};
  for (guint i = 0; i < G_N_ELEMENTS(formats); i++) {
    g_auto(Shot) shot = shot_render((ShotSpec){formats[i]});
    gst_buffer_add_cylinder_tag_meta(shot.buffer, shot.truth, "scene", TRUE);
    g_auto(Rig) rig = rig_new(FINDER " ! %s ! identity", (const gchar *)elements);
    gst_buffer_unref(rig_process(&rig, &shot));
    g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
    g_autoptr(GstBuffer) copy = gst_buffer_copy(buffer);
    g_assert_cmpuint(gst_buffer_get_n_meta(copy, GST_CYLINDER_TAG_META_API_TYPE), ==, 2);
    const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(copy);
    g_assert_cmpstr(meta->source, ==, "finder");
    g_assert_cmpuint(meta->frame_count, ==, 2);
    assert_matches_truth(meta->result, gst_buffer_get_cylinder_tag_truth(copy)->result);
    g_assert_cmpuint(count_regions(copy), ==, 1);
    g_assert_nonnull(gst_video_region_of_interest_meta_get_param(
        gst_buffer_get_video_region_of_interest_meta_id(copy, TAG_ID), "cylindertag"));
#ifdef HAVE_ANALYTICS
    g_assert_cmpuint(
        gst_analytics_relation_get_length(gst_buffer_get_analytics_relation_meta(copy)), ==, 2);
#endif
  }
}

static void test_meta_is_dropped(gconstpointer elements)
{
  g_auto(GStrv) words = g_strsplit(elements, " ", 2);
  if (!have_gl() || !have_elements(words[0]))
    return;
  g_auto(Shot) shot = shot_render((ShotSpec){GST_VIDEO_FORMAT_RGBA, .shift = 100});
  g_auto(Rig) rig = rig_new(DETECT " ! %s ! " TEXTURES " ! identity", (const gchar *)elements);
  g_autoptr(GstBuffer) buffer = rig_process(&rig, &shot);
  g_assert_null(gst_buffer_get_cylinder_tag_meta(buffer));
  g_assert_cmpuint(count_regions(buffer), ==, 0);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  why_no_gl = start_gl();
  g_test_add_func("/gl/source-links", test_source_links);
  g_test_add_data_func("/gl/detects/RGBA", "RGBA", test_detects);
  g_test_add_data_func("/gl/detects/NV12", "NV12", test_detects);
  g_test_add_data_func("/gl/draws/detector", DETECT " draw-overlay=true", test_draws);
  g_test_add_data_func("/gl/draws/overlay", DETECT " ! cylindertagoverlay", test_draws);
  g_test_add_func("/gl/attaches", test_attaches);
  g_test_add_data_func("/gl/prefers-system-memory/detector", DETECT, test_prefers_system_memory);
  g_test_add_data_func("/gl/prefers-system-memory/overlay", "cylindertagoverlay",
                       test_prefers_system_memory);
  g_test_add_data_func("/gl/meta/kept/upload", "glupload ! " TEXTURES, test_meta_is_kept);
  g_test_add_data_func("/gl/meta/kept/round-trip",
                       "glupload ! glcolorconvert ! " TEXTURES ",format=BGRA ! gldownload ! "
                       "video/x-raw",
                       test_meta_is_kept);
  g_test_add_data_func("/gl/meta/dropped/flip-into-a-texture",
                       "videoflip video-direction=180 ! glupload", test_meta_is_dropped);
  g_test_add_data_func("/gl/meta/dropped/filter", "glupload ! gleffects effect=mirror",
                       test_meta_is_dropped);
  return fixture_run();
}
