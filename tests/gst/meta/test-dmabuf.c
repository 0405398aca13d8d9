/* DMABufs through the elements. A memory file stands in for the device's: both are mapped alike. */
#include <gst/allocators/gstdmabuf.h>
#include <sys/mman.h>
#include <unistd.h>

#include "gst/fixture.h"

#define SIZE "width=640,height=480,framerate=30/1"
#define PLAIN_CAPS "video/x-raw(memory:DMABuf),format=NV12," SIZE
#define DRM_CAPS(format) "video/x-raw(memory:DMABuf),format=DMA_DRM,drm-format=" format "," SIZE
#define SPEC ((ShotSpec){GST_VIDEO_FORMAT_NV12, .padding = 64})

typedef struct {
  const gchar *caps;
  const gchar *meta_format;
} Convention;

static GstBuffer *new_dmabuf(const Shot *shot, const gchar *meta_format)
{
  GstMapInfo map;
  g_assert_true(gst_buffer_map(shot->buffer, &map, GST_MAP_READ));
  gint file = memfd_create("frame", 0);
  g_assert_cmpint(write(file, map.data, map.size), ==, map.size);
  g_autoptr(GstAllocator) allocator = gst_dmabuf_allocator_new();
  GstBuffer *buffer = gst_buffer_copy(shot->buffer);
  gst_buffer_replace_all_memory(buffer, gst_dmabuf_allocator_alloc(allocator, file, map.size));
  gst_buffer_unmap(shot->buffer, &map);
  gst_buffer_get_video_meta(buffer)->format = gst_video_format_from_string(meta_format);
  return buffer;
}

static void test_detects_and_draws(gconstpointer data)
{
  const Convention *convention = data;
  g_auto(Shot) shot = shot_render(SPEC);
  g_auto(Rig) plain = rig_new(DETECT " ! cylindertagoverlay");
  g_autoptr(GstBuffer) wanted = rig_process(&plain, &shot);

  g_auto(Rig) rig = rig_new(DETECT " ! cylindertagoverlay");
  gst_harness_set_src_caps_str(rig.harness, convention->caps);
  g_assert_cmpint(gst_harness_push(rig.harness, new_dmabuf(&shot, convention->meta_format)), ==,
                  GST_FLOW_OK);
  g_autoptr(GstBuffer) buffer = gst_harness_pull(rig.harness);
  assert_matches_truth(gst_buffer_get_cylinder_tag_meta(buffer)->result, shot.truth);
  g_assert_true(gst_is_dmabuf_memory(gst_buffer_peek_memory(buffer, 0)));
  g_assert_cmpstr(gst_video_format_to_string(gst_buffer_get_video_meta(buffer)->format), ==,
                  convention->meta_format);
  g_assert_false(same_bytes(wanted, shot.buffer));
  g_assert_true(same_bytes(buffer, wanted));
}

/* A decoder keeps the frames that later ones refer to. */
static void test_shared(void)
{
  g_auto(Shot) shot = shot_render(SPEC);
  g_autoptr(GstBuffer) kept = new_dmabuf(&shot, "NV12");
  g_auto(Rig) rig = rig_new(DETECT);
  gst_harness_set_src_caps_str(rig.harness, PLAIN_CAPS);
  g_autoptr(GstBuffer) buffer = gst_harness_push_and_pull(rig.harness, gst_buffer_ref(kept));
  assert_matches_truth(gst_buffer_get_cylinder_tag_meta(buffer)->result, shot.truth);
  g_assert_true(gst_buffer_peek_memory(buffer, 0) == gst_buffer_peek_memory(kept, 0));

  rig_set(&rig, "draw-overlay", "true");
  g_assert_cmpint(gst_harness_push(rig.harness, gst_buffer_ref(kept)), ==, GST_FLOW_ERROR);
  assert_posted(rig.bus, GST_MESSAGE_ERROR, "ask for system memory");
  g_assert_true(same_bytes(kept, shot.buffer));
}

static void test_tiles_are_refused(void)
{
  g_auto(Rig) rig = rig_new(DETECT);
  g_autoptr(GstCaps) tiled = gst_caps_from_string(DRM_CAPS("NV12:0x0100000000000002"));
  g_assert_false(gst_pad_peer_query_accept_caps(rig.harness->srcpad, tiled));
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  g_test_add_data_func("/dmabuf/plain", &(Convention){PLAIN_CAPS, "NV12"}, test_detects_and_draws);
#if GST_CHECK_VERSION(1, 24, 0)
  g_test_add_data_func("/dmabuf/drm", &(Convention){DRM_CAPS("NV12"), "NV12"},
                       test_detects_and_draws);
  g_test_add_data_func("/dmabuf/drm-in-the-meta-too", &(Convention){DRM_CAPS("NV12"), "DMA_DRM"},
                       test_detects_and_draws);
#endif
  g_test_add_func("/dmabuf/shared", test_shared);
  g_test_add_func("/dmabuf/tiles-are-refused", test_tiles_are_refused);
  return fixture_run();
}
