/**
 * SECTION:element-cylindertagenc
 *
 * Turns the #GstCylinderTagMeta of each frame into a timestamped buffer of JSON Lines, CSV, a TUM
 * trajectory, Open Sound Control, OpenIGTLink or MCAP. A buffer holds whole lines or messages, so
 * any sink can do the transport. The pixels are never read.
 *
 * |[
 * gst-launch-1.0 v4l2src ! cylindertagdetect diameter=30 ! cylindertagenc format=osc ! \
 *     udpsink host=127.0.0.1 port=9000 sync=false
 * ]|
 */
#include <gst/cylindertag/gstcylindertagmeta.h>

#include "gst/common/elements.h"
#include "gst/common/picture.h"
#include "gst/common/properties.h"
#include "gst/common/timing.h"
#include "gst/enc/encoder.h"

#define GST_TYPE_CYLINDER_TAG_ENC (gst_cylinder_tag_enc_get_type())
G_DECLARE_FINAL_TYPE(GstCylinderTagEnc, gst_cylinder_tag_enc, GST, CYLINDER_TAG_ENC, GstElement)

typedef struct {
  Encoding encoding;
  gchar *source;
} Settings;

struct _GstCylinderTagEnc {
  GstElement parent;
  GstPad *src;
  Settings settings; /* under the object lock */

  /* From start to stop, and the streaming thread's. */
  Format format;
  Encoder *encoder;
  GstSegment segment;
  Playhead playhead;
  guint64 frames_received;
  gboolean has_seen_meta;
};

G_DEFINE_TYPE(GstCylinderTagEnc, gst_cylinder_tag_enc, GST_TYPE_ELEMENT)
GST_ELEMENT_REGISTER_DEFINE(cylindertagenc, "cylindertagenc", GST_RANK_NONE,
                            GST_TYPE_CYLINDER_TAG_ENC)

static const GEnumValue formats[] = {
    {FORMAT_JSONL, "A line of JSON for each frame", "jsonl"},
    {FORMAT_CSV, "A row for each tag and body", "csv"},
    {FORMAT_TUM, "The trajectory of one tag or body, in seconds and metres", "tum"},
    {FORMAT_OSC, "An Open Sound Control bundle for each frame", "osc"},
    {FORMAT_IGTL, "An OpenIGTLink TRANSFORM for each pose", "igtl"},
    {FORMAT_MCAP, "A ROS 2 bag of transforms and poses, in metres", "mcap"},
    {0}};

static const Property properties[] = {
    {"format", "Format", "What each frame becomes",
     ENUM_IN(Settings, encoding.format, "GstCylinderTagEncFormat", formats, FORMAT_JSONL),
     .fixed_once_started = TRUE},
    {"source", "Source", "The name of the element whose tags to encode; the nearest if unset",
     STRING_IN(Settings, source, NULL)},
    {"time-of-day", "Time of day", "Give a TUM trajectory's times in seconds since 1970",
     BOOLEAN_IN(Settings, encoding.time_of_day, FALSE), .fixed_once_started = TRUE},
    {"igtl-version", "OpenIGTLink version",
     "Of the headers; 2 says when a tag is lost, but clients of version 1 misread it",
     UINT_IN(Settings, encoding.igtl_version, 1, 2, 1), .fixed_once_started = TRUE},
    {0}};

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GST_OBJECT_LOCK(object);
  properties_set(properties, &GST_CYLINDER_TAG_ENC(object)->settings, id, value);
  GST_OBJECT_UNLOCK(object);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GST_OBJECT_LOCK(object);
  properties_get(properties, &GST_CYLINDER_TAG_ENC(object)->settings, id, value);
  GST_OBJECT_UNLOCK(object);
}

/* A header in the caps is what tcpserversink sends first to a client that joins late. */
static gboolean push_caps(GstCylinderTagEnc *self, GstBuffer *header)
{
  g_autoptr(GstCaps) caps = gst_caps_new_empty_simple(format_get_media_type(self->format));
  if (header) {
    GValue headers = G_VALUE_INIT, item = G_VALUE_INIT;
    gst_value_set_buffer(g_value_init(&item, GST_TYPE_BUFFER), header);
    gst_value_array_append_and_take_value(gst_value_array_init(&headers, 1), &item);
    gst_structure_take_value(gst_caps_get_structure(caps, 0), "streamheader", &headers);
  }
  return gst_pad_push_event(self->src, gst_event_new_caps(caps));
}

/* A failure to write it is the sink's to report. */
static void push_ending(GstCylinderTagEnc *self)
{
  GstBuffer *ending = gst_pad_has_current_caps(self->src) ? encoder_finish(self->encoder) : NULL;
  if (ending)
    gst_pad_push(self->src, ending);
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstCylinderTagEnc *self = GST_CYLINDER_TAG_ENC(parent);
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
    gst_event_unref(event);
    return gst_pad_has_current_caps(self->src) || push_caps(self, NULL);
  }
  if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
    gst_event_copy_segment(event, &self->segment);
  if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
    push_ending(self);
  /* A flush makes filesink empty its file. */
  if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP && self->encoder)
    encoder_restart(self->encoder);
  return gst_pad_event_default(pad, parent, event);
}

/* Any strides will do, which spares a decoder or a camera a copy of each frame. */
static gboolean sink_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
  if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION)
    return gst_pad_query_default(pad, parent, query);
  gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
  return TRUE;
}

static const GstCylinderTagMeta *find_meta(GstCylinderTagEnc *self, GstBuffer *frame,
                                           GError **error)
{
  GST_OBJECT_LOCK(self);
  const gchar *source = self->settings.source;
  const GstCylinderTagMeta *meta = source ? gst_buffer_get_cylinder_tag_meta_from(frame, source)
                                          : gst_buffer_get_cylinder_tag_meta(frame);
  self->has_seen_meta |= meta != NULL;
  if (!self->has_seen_meta)
    g_set_error(error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
                "The video carries no tags%s%s: put cylindertagdetect before cylindertagenc, with "
                "nothing between them that crops or turns the picture",
                source ? " from an element named " : "", source ? source : "");
  GST_OBJECT_UNLOCK(self);
  return meta;
}

static GstFlowReturn push_header(GstCylinderTagEnc *self, CtagResult *result, GstBuffer *frame)
{
  GstBuffer *header = encoder_make_header(self->encoder, result);
  if (!header)
    return GST_FLOW_OK;
  GST_BUFFER_FLAG_SET(header, GST_BUFFER_FLAG_HEADER);
  GST_BUFFER_PTS(header) = GST_BUFFER_PTS(frame);
  push_caps(self, header);
  return gst_pad_push(self->src, header);
}

/* Without it, a sink would wait in PAUSED for the first pose, and hold up the whole pipeline. */
static GstFlowReturn push_gap(GstCylinderTagEnc *self, GstBuffer *frame)
{
  GstClockTime time = GST_BUFFER_PTS_IS_VALID(frame) ? GST_BUFFER_PTS(frame) : 0;
  gst_pad_push_event(self->src, gst_event_new_gap(time, GST_BUFFER_DURATION(frame)));
  return GST_PAD_IS_FLUSHING(self->src) ? GST_FLOW_FLUSHING : GST_FLOW_OK;
}

static GstFlowReturn encode(GstCylinderTagEnc *self, GstBuffer *frame, GError **error)
{
  if (picture_is_absent(frame))
    return push_gap(self, frame);
  guint64 received = self->frames_received++;
  const GstCylinderTagMeta *meta = find_meta(self, frame, error);
  if (!meta)
    return *error ? GST_FLOW_ERROR : push_gap(self, frame);
  GstFlowReturn flow = push_header(self, meta->result, frame);
  if (flow != GST_FLOW_OK)
    return flow;

  CtagFrameInfo info = {.number = meta->frame_count ? meta->frame_count - 1 : received,
                        .pts = picture_get_timestamp(frame)};
  gint64 place = playhead_locate(&self->playhead, &self->segment, frame);
  /* Sinks drop what lies outside the segment, and an MCAP file must have no holes. */
  if (self->format == FORMAT_MCAP && place < 0 && info.pts >= 0)
    return push_gap(self, frame);
  GstBuffer *encoded = encoder_encode(self->encoder, meta->result, &info, place, error);
  if (!encoded)
    return *error ? GST_FLOW_ERROR : push_gap(self, frame);
  GST_BUFFER_PTS(encoded) = GST_BUFFER_PTS(frame);
  GST_BUFFER_DURATION(encoded) = GST_BUFFER_DURATION(frame);
  return gst_pad_push(self->src, encoded);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *frame)
{
  g_autoptr(GError) error = NULL;
  GstFlowReturn flow = encode(GST_CYLINDER_TAG_ENC(parent), frame, &error);
  gst_buffer_unref(frame);
  if (error)
    element_post(parent, GST_MESSAGE_ERROR, error);
  return flow;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
  GstCylinderTagEnc *self = GST_CYLINDER_TAG_ENC(element);
  if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
    GST_OBJECT_LOCK(self);
    Encoding encoding = self->settings.encoding;
    GST_OBJECT_UNLOCK(self);
    g_clear_pointer(&self->encoder, encoder_free);
    self->encoder = encoder_new(encoding);
    self->format = encoding.format;
    gst_segment_init(&self->segment, GST_FORMAT_UNDEFINED);
    self->playhead = (Playhead){0};
    self->frames_received = 0;
    self->has_seen_meta = FALSE;
  }
  return GST_ELEMENT_CLASS(gst_cylinder_tag_enc_parent_class)->change_state(element, transition);
}

static void finalize(GObject *object)
{
  GstCylinderTagEnc *self = GST_CYLINDER_TAG_ENC(object);
  g_clear_pointer(&self->encoder, encoder_free);
  properties_clear(properties, &self->settings);
  G_OBJECT_CLASS(gst_cylinder_tag_enc_parent_class)->finalize(object);
}

static GstPad *new_pad(GstCylinderTagEnc *self, const gchar *name)
{
  return gst_pad_new_from_template(gst_element_get_pad_template(GST_ELEMENT(self), name), name);
}

static void gst_cylinder_tag_enc_init(GstCylinderTagEnc *self)
{
  properties_init(properties, &self->settings);
  GstPad *sink = new_pad(self, "sink");
  gst_pad_set_chain_function(sink, chain);
  gst_pad_set_event_function(sink, sink_event);
  gst_pad_set_query_function(sink, sink_query);
  gst_element_add_pad(GST_ELEMENT(self), sink);
  self->src = new_pad(self, "src");
  gst_pad_use_fixed_caps(self->src);
  gst_element_add_pad(GST_ELEMENT(self), self->src);
}

static void gst_cylinder_tag_enc_class_init(GstCylinderTagEncClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  properties_install(properties, object_class);

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  element_class->change_state = change_state;
  g_autoptr(GstCaps) video = gst_caps_from_string("video/x-raw; video/x-raw(ANY)");
  g_autoptr(GstCaps) encoded = gst_caps_new_empty();
  for (Format format = 0; format < N_FORMATS; format++)
    gst_caps_append(encoded, gst_caps_new_empty_simple(format_get_media_type(format)));
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("sink", GST_PAD_SINK, GST_PAD_ALWAYS, video));
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS, encoded));
  gst_element_class_set_static_metadata(
      element_class, "CylinderTag encoder", "Encoder/Metadata",
      "Turns the poses that a detector upstream measured into text, OSC, OpenIGTLink or MCAP",
      ELEMENT_AUTHOR);
}
