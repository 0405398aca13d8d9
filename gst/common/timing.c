#include "gst/common/timing.h"

#define UNIX_TIME "timestamp/x-unix"

/* What each clock read at the start of 1970 UTC, in seconds. PTP counts leap seconds, and has been
 * this far ahead since 2017. */
static const struct {
  const gchar *name;
  guint64 epoch;
} clocks[] = {{UNIX_TIME, 0}, {"timestamp/x-ntp", 2208988800}, {"timestamp/x-ptp", 37}};

gint64 playhead_locate(Playhead *playhead, const GstSegment *segment, GstBuffer *frame)
{
  if (segment->format != GST_FORMAT_TIME)
    return (gint64)GST_BUFFER_PTS(frame);
  /* Most demuxers make stream time begin at 0, but that of MPEG-TS leaves it equal to the
   * timestamps, wherever they begin. A seek does so too, and says that it is one. */
  if (!playhead->has_origin && segment->time == segment->start &&
      !(segment->flags & GST_SEGMENT_FLAG_RESET))
    playhead->origin = (gint64)segment->time;
  playhead->has_origin = TRUE;
  gint64 time = (gint64)gst_segment_to_stream_time(segment, GST_FORMAT_TIME, GST_BUFFER_PTS(frame));
  return time < 0 ? -1 : MAX(time - playhead->origin, 0);
}

gint64 wall_clock_read(WallClock *wall, GstElement *element, const GstSegment *segment,
                       GstBuffer *frame)
{
  g_autoptr(GstClock) clock = gst_element_get_clock(element);
  GstClockTime running_time =
      segment->format == GST_FORMAT_TIME
          ? gst_segment_to_running_time(segment, GST_FORMAT_TIME, GST_BUFFER_PTS(frame))
          : GST_CLOCK_TIME_NONE;
  if (!clock || !GST_CLOCK_TIME_IS_VALID(running_time))
    return g_get_real_time() * (gint64)GST_USECOND;
  /* The thread may be held up between readings, so they only bound the offset. Moving it no more
   * than they demand keeps that out of the frames' spacing, and still follows a clock that is set.
   */
  gint64 before = (gint64)gst_clock_get_time(clock);
  gint64 now = g_get_real_time() * (gint64)GST_USECOND;
  gint64 after = (gint64)gst_clock_get_time(clock);
  wall->offset = CLAMP(wall->offset, now - after, now + (gint64)GST_USECOND - before);
  return (gint64)(gst_element_get_base_time(element) + running_time) + wall->offset;
}

gint64 frame_get_reference_time(GstBuffer *frame)
{
  gpointer state = NULL;
  for (GstMeta *item; (item = gst_buffer_iterate_meta_filtered(
                           frame, &state, GST_REFERENCE_TIMESTAMP_META_API_TYPE));) {
    const GstReferenceTimestampMeta *meta = (GstReferenceTimestampMeta *)item;
    if (gst_caps_get_size(meta->reference) == 0 || meta->timestamp > G_MAXINT64)
      continue;
    const GstStructure *clock = gst_caps_get_structure(meta->reference, 0);
    /* An earlier time is that of a camera which counts from when it was switched on. */
    for (guint i = 0; i < G_N_ELEMENTS(clocks); i++)
      if (gst_structure_has_name(clock, clocks[i].name) &&
          meta->timestamp >= clocks[i].epoch * GST_SECOND)
        return (gint64)(meta->timestamp - clocks[i].epoch * GST_SECOND);
  }
  return -1;
}

void frame_set_reference_time(GstBuffer *frame, gint64 time)
{
  g_autoptr(GstCaps) reference = gst_caps_new_empty_simple(UNIX_TIME);
  gst_buffer_add_reference_timestamp_meta(frame, reference, time, GST_CLOCK_TIME_NONE);
}

static GstPadProbeReturn stamp(GstPad *pad, GstPadProbeInfo *info, gpointer wall)
{
  g_autoptr(GstEvent) event = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
  if (!event || frame_get_reference_time(info->data) >= 0)
    return GST_PAD_PROBE_OK;
  const GstSegment *segment;
  gst_event_parse_segment(event, &segment);
  gint64 time = wall_clock_read(wall, GST_PAD_PARENT(pad), segment, info->data);
  info->data = gst_buffer_make_writable(info->data);
  frame_set_reference_time(info->data, time);
  return GST_PAD_PROBE_OK;
}

void sink_stamp_frames(GstElement *sink)
{
  g_autoptr(GstPad) pad = gst_element_get_static_pad(sink, "sink");
  gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, stamp, g_new0(WallClock, 1), g_free);
}
