#include "gst/common/upstream.h"

/* More pads than any chain has. A pipeline with a loop in it has no end. */
#define MAX_PADS 256

static gboolean read_raw_info(GstPad *pad, GstVideoInfo *info)
{
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  return caps && gst_structure_has_name(gst_caps_get_structure(caps, 0), "video/x-raw") &&
         gst_video_info_from_caps(info, caps);
}

/* The one pad that feeds a source pad from within its element or across a bin's border, or NULL. */
static GstPad *ref_feeder(GstPad *src)
{
  GstIterator *links = gst_pad_iterate_internal_links(src);
  if (!links)
    return NULL;
  g_auto(GValue) first = G_VALUE_INIT;
  g_auto(GValue) second = G_VALUE_INIT;
  gboolean is_alone = gst_iterator_next(links, &first) == GST_ITERATOR_OK &&
                      gst_iterator_next(links, &second) == GST_ITERATOR_DONE;
  gst_iterator_free(links);
  return is_alone ? g_value_dup_object(&first) : NULL;
}

static void clear_filter(gpointer filter)
{
  gst_object_unref(((UpstreamFilter *)filter)->element);
}

GArray *upstream_list_filters(GstPad *sink)
{
  GArray *filters = g_array_new(FALSE, FALSE, sizeof(UpstreamFilter));
  g_array_set_clear_func(filters, clear_filter);
  g_autoptr(GstPad) pad = gst_object_ref(sink);
  for (guint i = 0; pad && i < MAX_PADS; i++) {
    g_autoptr(GstPad) src = gst_pad_get_peer(pad);
    gst_object_unref(pad);
    pad = src ? ref_feeder(src) : NULL;
    if (!pad || GST_IS_PROXY_PAD(src))
      continue;
    UpstreamFilter filter;
    if (!read_raw_info(src, &filter.out) || !read_raw_info(pad, &filter.in))
      break;
    filter.element = gst_pad_get_parent_element(src);
    if (filter.element)
      g_array_append_val(filters, filter);
  }
  return filters;
}

gboolean upstream_filter_is(const UpstreamFilter *filter, const gchar *factory)
{
  GstElementFactory *maker = gst_element_get_factory(filter->element);
  return maker && g_str_equal(GST_OBJECT_NAME(maker), factory);
}

gboolean upstream_filter_turns(const UpstreamFilter *filter)
{
  GstVideoOrientationMethod method = GST_VIDEO_ORIENTATION_IDENTITY;
  if (GST_IS_VIDEO_DIRECTION(filter->element))
    g_object_get(filter->element, "video-direction", &method, NULL);
  return method != GST_VIDEO_ORIENTATION_IDENTITY;
}
