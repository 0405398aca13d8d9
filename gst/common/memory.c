#include "gst/common/memory.h"

/* By name, so that the GL and allocator libraries need not be installed. */
#define GL_FEATURE "memory:GLMemory"
#define DMABUF_FEATURE "memory:DMABuf"
#define DMABUF_MEMORY_TYPE "dmabuf"

static GstStructure *append_in_memory(GstCaps *caps, const GstStructure *video,
                                      const gchar *feature)
{
  GstStructure *copy = gst_structure_copy(video);
  gst_caps_append_structure_full(caps, copy, gst_caps_features_new(feature, NULL));
  return copy;
}

#if GST_CHECK_VERSION(1, 24, 0)
/* A DRM format with no modifier is linear. Tiled and compressed ones cannot be read. */
static void append_drm(GstCaps *caps, const GstStructure *video)
{
  const GValue *formats = gst_structure_get_value(video, "format");
  GValue linear = G_VALUE_INIT;
  gst_value_list_init(&linear, 0);
  for (guint i = 0; i < gst_value_list_get_size(formats); i++) {
    guint32 fourcc = gst_video_dma_drm_fourcc_from_format(
        gst_video_format_from_string(g_value_get_string(gst_value_list_get_value(formats, i))));
    if (!fourcc)
      continue;
    GValue name = G_VALUE_INIT;
    g_value_take_string(g_value_init(&name, G_TYPE_STRING),
                        gst_video_dma_drm_fourcc_to_string(fourcc, 0));
    gst_value_list_append_and_take_value(&linear, &name);
  }
  GstStructure *drm = append_in_memory(caps, video, DMABUF_FEATURE);
  gst_structure_set(drm, "format", G_TYPE_STRING, "DMA_DRM", NULL);
  gst_structure_take_value(drm, "drm-format", &linear);
}
#endif

GstCaps *memory_caps_new(const gchar *system_caps)
{
  GstCaps *caps = gst_caps_from_string(system_caps);
  const GstStructure *video = gst_caps_get_structure(caps, 0);
  gst_structure_set(append_in_memory(caps, video, GL_FEATURE), "texture-target", G_TYPE_STRING,
                    "2D", NULL);
#if GST_CHECK_VERSION(1, 24, 0)
  append_drm(caps, video);
#endif
  append_in_memory(caps, video, DMABUF_FEATURE);
  return caps;
}

static gboolean is_in_system_memory(GstCapsFeatures *features, GstStructure *video, gpointer unused)
{
  return gst_caps_features_contains(features, GST_CAPS_FEATURE_MEMORY_SYSTEM_MEMORY);
}

void memory_prefer_system(GstPad *sink, GstQuery *answered)
{
  if (GST_QUERY_TYPE(answered) != GST_QUERY_CAPS)
    return;
  GstCaps *all;
  gst_query_parse_caps_result(answered, &all);
  g_autoptr(GstCaps) system = gst_caps_copy(all);
  gst_caps_filter_and_map_in_place(system, is_in_system_memory, NULL);
  if (gst_caps_get_size(system) == gst_caps_get_size(all))
    return;
  /* Any caps at all mean that the source is not linked yet. */
  g_autoptr(GstCaps) upstream = gst_pad_peer_query_caps(sink, NULL);
  if (!gst_caps_is_any(upstream) && gst_caps_can_intersect(upstream, system))
    gst_query_set_caps_result(answered, system);
}

gboolean memory_info_from_caps(GstVideoInfo *info, const GstCaps *caps)
{
#if GST_CHECK_VERSION(1, 24, 0)
  GstVideoInfoDmaDrm drm;
  if (gst_video_is_dma_drm_caps(caps))
    return gst_video_info_dma_drm_from_caps(&drm, caps) &&
           gst_video_info_dma_drm_to_video_info(&drm, info);
#endif
  return gst_video_info_from_caps(info, caps);
}

gboolean memory_format_is_opaque(GstVideoFormat format)
{
#if GST_CHECK_VERSION(1, 24, 0)
  return format == GST_VIDEO_FORMAT_DMA_DRM;
#else
  return FALSE;
#endif
}

gboolean memory_is_shared_dmabuf(GstBuffer *buffer)
{
  for (guint i = 0; i < gst_buffer_n_memory(buffer); i++) {
    GstMemory *memory = gst_buffer_peek_memory(buffer, i);
    if (gst_memory_is_type(memory, DMABUF_MEMORY_TYPE) && !gst_memory_is_writable(memory))
      return TRUE;
  }
  return FALSE;
}
