#include "cli/sink/outlet.h"

GstElement *cli_outlet_append_overlay(CliChain *chain, GstCaps *caps, GError **error)
{
  cli_chain_append(chain, "videoconvert", error);
  cli_chain_append(chain, "videoscale", error);
  cli_chain_append_caps(chain, caps, error);
  GstElement *overlay = cli_chain_append(chain, "cylindertagoverlay", error);
  cli_chain_append(chain, "videoconvert", error);
  return overlay;
}

void cli_outlet_retime(GstBuffer *buffer, GstClockTime pts, GstClockTime duration)
{
  GST_BUFFER_PTS(buffer) = pts;
  GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
  GST_BUFFER_DURATION(buffer) = duration;
}

gboolean cli_outlet_push(CliChain *chain, const CliFrame *frame, const CliTimeline *timeline,
                         const gchar *subject, GError **error)
{
  GstBuffer *buffer = gst_buffer_copy(gst_sample_get_buffer(frame->sample));
  cli_outlet_retime(buffer, timeline->pts, timeline->duration);
  return cli_chain_push(chain, buffer, gst_sample_get_caps(frame->sample), NULL, subject, error);
}
