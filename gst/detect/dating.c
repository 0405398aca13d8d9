#include "gst/detect/dating.h"

void dating_reset(Dating *dating)
{
  dating->knows_source = FALSE;
}

/* Nanoseconds since the recording's first frame, or negative. */
static gint64 find_elapsed(Dating *dating, const GstSegment *segment, GstBuffer *frame)
{
  gint64 place = playhead_locate(&dating->playhead, segment, frame);
  if (!dating->has_begun) {
    dating->has_begun = TRUE;
    /* A stream that begins with a seek never shows the first frame. */
    if (segment->format == GST_FORMAT_TIME && (gint64)segment->time > dating->playhead.origin)
      return place;
    dating->first_place = place;
    return 0;
  }
  return place < 0 || dating->first_place < 0 ? -1 : place - dating->first_place;
}

static gboolean is_live(Dating *dating, GstPad *sink)
{
  if (!dating->knows_source) {
    g_autoptr(GstQuery) query = gst_query_new_latency();
    dating->knows_source = gst_pad_peer_query(sink, query);
    gst_query_parse_latency(query, &dating->is_live, NULL, NULL);
  }
  return dating->knows_source && dating->is_live;
}

gint64 dating_find_time(Dating *dating, GstBaseTransform *element, GstBuffer *frame,
                        gint64 start_time)
{
  gint64 elapsed = find_elapsed(dating, &element->segment, frame);
  gint64 stamped = frame_get_reference_time(frame);
  if (stamped >= 0)
    return stamped;
  /* It outranks the clock, since a recording that is streamed looks live too. */
  if (start_time >= 0)
    return elapsed >= 0 && elapsed <= G_MAXINT64 - start_time ? start_time + elapsed : -1;
  return is_live(dating, element->sinkpad)
             ? wall_clock_read(&dating->wall, GST_ELEMENT(element), &element->segment, frame)
             : -1;
}
