#include "gst/detect/framing.h"

#include <gst/base/gstbasetransform.h>
#include <math.h>

#include "gst/common/upstream.h"

/* Pixels: the largest coding block of H.264, H.265, VP9 and AV1 that decoders round frames up to.
 */
#define LARGEST_BLOCK 128
#define SMALLEST_BLOCK 8
/* Pixels by which a scaler that keeps the shape can miss it. */
#define SHAPE_SLACK 1.5

/* The picture's place in the frame at the point upstream that has been reached. */
typedef struct {
  Framing framing;
  gdouble x, y, width, height;
} Place;

static gboolean is_cropper(const UpstreamFilter *filter)
{
  return upstream_filter_is(filter, "videocrop") || upstream_filter_is(filter, "videobox");
}

/* Of videocrop, -1 means as much as the caps ask for. Of videobox, a negative margin is a border.
 */
static gint read_margin(const UpstreamFilter *filter, const gchar *near, const gchar *far,
                        gint removed)
{
  gint before, after;
  g_object_get(filter->element, near, &before, far, &after, NULL);
  if (before != -1 || !upstream_filter_is(filter, "videocrop"))
    return before;
  return after == -1 ? removed / 2 : removed - after;
}

static gboolean read_crop(const UpstreamFilter *filter, GstVideoRectangle *crop)
{
  if (!is_cropper(filter))
    return FALSE;
  const GstVideoInfo *in = &filter->in, *out = &filter->out;
  *crop = (GstVideoRectangle){read_margin(filter, "left", "right", in->width - out->width),
                              read_margin(filter, "top", "bottom", in->height - out->height),
                              out->width, out->height};
  return crop->x != 0 || crop->y != 0 || crop->w != in->width || crop->h != in->height;
}

gboolean framing_has_cropper(GstPad *sink)
{
  g_autoptr(GArray) filters = upstream_list_filters(sink);
  for (guint i = 0; i < filters->len; i++)
    if (is_cropper(&g_array_index(filters, UpstreamFilter, i)))
      return TRUE;
  return FALSE;
}

/* Steps back over a crop, and over any scaling that came after it. */
static void undo_crop(Place *place, GstVideoRectangle crop, gint whole_width, gint whole_height,
                      gdouble pixel_aspect)
{
  Framing *framing = &place->framing;
  gdouble across = (gdouble)crop.w / framing->whole_width,
          down = (gdouble)crop.h / framing->whole_height;
  /* A scaler that changes the displayed shape may have added borders. */
  gdouble stretch = (across * pixel_aspect) / (down * framing->whole_pixel_aspect);
  framing->is_obscured |=
      fabs(stretch - 1) * MIN(framing->whole_width, framing->whole_height) > SHAPE_SLACK;
  place->x = crop.x + place->x * across;
  place->y = crop.y + place->y * down;
  place->width *= across;
  place->height *= down;
  framing->whole_width = whole_width;
  framing->whole_height = whole_height;
  framing->whole_pixel_aspect = pixel_aspect;
  framing->is_cropped = TRUE;
}

static gboolean is_padded(gint visible, gint whole)
{
  return whole == visible || (whole % SMALLEST_BLOCK == 0 && whole - visible < LARGEST_BLOCK);
}

static void undo_crop_meta(Place *place, const GstVideoInfo *info, GstBuffer *buffer,
                           GstVideoRectangle crop)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta(buffer);
  gint width = meta ? (gint)meta->width : info->width,
       height = meta ? (gint)meta->height : info->height;
  if (crop.w == width && crop.h == height)
    return;
  undo_crop(place, crop, width, height, pixel_aspect_ratio(info));
  place->framing.may_be_padding =
      crop.x == 0 && crop.y == 0 && is_padded(crop.w, width) && is_padded(crop.h, height);
}

static void undo_croppers(Place *place, GstPad *sink, gboolean has_crop_meta)
{
  g_autoptr(GArray) filters = upstream_list_filters(sink);
  gboolean is_turned = FALSE, is_queued = FALSE;
  for (guint i = 0; i < filters->len; i++) {
    const UpstreamFilter *filter = &g_array_index(filters, UpstreamFilter, i);
    GstBaseTransform *transform =
        GST_IS_BASE_TRANSFORM(filter->element) ? GST_BASE_TRANSFORM(filter->element) : NULL;
    is_turned |= upstream_filter_turns(filter) &&
                 !(transform && gst_base_transform_is_passthrough(transform));
    is_queued |= upstream_filter_is(filter, "queue") || upstream_filter_is(filter, "queue2") ||
                 upstream_filter_is(filter, "multiqueue");
    GstVideoRectangle crop;
    if (!read_crop(filter, &crop))
      continue;
    place->framing.may_be_padding = FALSE;
    /* A videocrop that works in place has put its crop into the metadata. */
    if (has_crop_meta && transform && gst_base_transform_is_in_place(transform))
      continue;
    undo_crop(place, crop, filter->in.width, filter->in.height, pixel_aspect_ratio(&filter->in));
    place->framing.is_obscured |= is_turned;
    place->framing.is_queued |= is_queued;
  }
}

Framing framing_find(GstPad *sink, const GstVideoInfo *info, GstBuffer *buffer,
                     const Picture *picture)
{
  gint width = picture->visible.w, height = picture->visible.h;
  gdouble aspect = pixel_aspect_ratio(info);
  Place place = {{aspect, aspect, width, height, width, height}, 0, 0, width, height};
  gboolean has_crop_meta = gst_buffer_get_video_crop_meta(buffer) != NULL;
  if (has_crop_meta)
    undo_crop_meta(&place, info, buffer, picture->visible);
  if (sink)
    undo_croppers(&place, sink, has_crop_meta);
  place.framing.window = (GstVideoRectangle){
      lround(place.x), lround(place.y), MAX(1, lround(place.width)), MAX(1, lround(place.height))};
  return place.framing;
}

gboolean framing_equal(const Framing *a, const Framing *b)
{
  return a->width == b->width && a->height == b->height && a->pixel_aspect == b->pixel_aspect &&
         a->whole_width == b->whole_width && a->whole_height == b->whole_height &&
         a->is_obscured == b->is_obscured && memcmp(&a->window, &b->window, sizeof a->window) == 0;
}

gchar *framing_describe(const Framing *framing)
{
  const GstVideoRectangle *window = &framing->window;
  return g_strdup_printf("the video is cropped to %dx%d at %d,%d of %dx%d", window->w, window->h,
                         window->x, window->y, framing->whole_width, framing->whole_height);
}
