#include "cli/sink/timeline.h"

#include "cli/base/interrupt.h"
#include "cli/media/media.h"

#define STILL_DURATION GST_SECOND
/* For video that says nothing of its rate. */
#define DEFAULT_DURATION (GST_SECOND / 30)

void cli_timeline_place(CliTimeline *timeline, const CliFrame *frame)
{
  GstClockTime time = cli_media_running_time(frame->sample);
  GstClockTime duration = GST_BUFFER_DURATION(gst_sample_get_buffer(frame->sample));
  gboolean is_timed = !frame->is_still && GST_CLOCK_TIME_IS_VALID(time);
  /* A live source's clock was running before its first frame. */
  if (frame->is_first)
    timeline->offset = GST_CLOCK_DIFF(is_timed && frame->is_live ? time : 0, timeline->end);

  /* Muxers drop frames whose time does not advance. */
  GstClockTimeDiff pts = (GstClockTimeDiff)time + timeline->offset;
  if (is_timed && (frame->is_first || pts > (GstClockTimeDiff)timeline->pts))
    timeline->pts = pts;
  else
    timeline->pts = frame->is_first ? timeline->end : timeline->pts + timeline->duration;

  if (frame->is_still)
    timeline->duration = STILL_DURATION;
  else
    timeline->duration =
        GST_CLOCK_TIME_IS_VALID(duration) && duration ? duration : DEFAULT_DURATION;
  timeline->end = MAX(timeline->end, timeline->pts + timeline->duration);
}

void cli_timeline_wait(CliTimeline *timeline)
{
  GstClockTime now = gst_util_get_timestamp();
  if (!timeline->epoch)
    timeline->epoch = GST_CLOCK_DIFF(timeline->pts, now);
  for (GstClockTime due = timeline->pts + timeline->epoch; now < due && !cli_interrupted();
       now = gst_util_get_timestamp())
    g_usleep(GST_TIME_AS_USECONDS(MIN(due - now, CLI_POLL_INTERVAL)));
}

GstClockTime cli_timeline_place_sound(CliTimeline *timeline, GstSample *sound)
{
  GstClockTime time = cli_media_running_time(sound);
  GstClockTime duration = GST_BUFFER_DURATION(gst_sample_get_buffer(sound));
  GstClockTimeDiff pts = (GstClockTimeDiff)time + timeline->offset;
  if (!GST_CLOCK_TIME_IS_VALID(time) || pts < 0)
    return GST_CLOCK_TIME_NONE;
  if (GST_CLOCK_TIME_IS_VALID(duration))
    timeline->end = MAX(timeline->end, pts + duration);
  return pts;
}
