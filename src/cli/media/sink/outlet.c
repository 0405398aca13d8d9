#include "cli/media/sink/outlet.h"

void cli_outlet_append_overlay(CliChain *chain, GstCaps *caps, GError **error)
{
  cli_chain_append(chain, "videoconvert", error);
  cli_chain_append(chain, "videoscale", error);
  cli_chain_append_caps(chain, caps, error);
  cli_chain_append(chain, "cylindertagoverlay", error);
  cli_chain_append(chain, "videoconvert", error);
}

GstBuffer *cli_outlet_retime(GstSample *sample, GstClockTime pts, GstClockTime duration)
{
  GstBuffer *buffer = gst_buffer_copy(gst_sample_get_buffer(sample));
  GST_BUFFER_PTS(buffer) = pts;
  GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
  GST_BUFFER_DURATION(buffer) = duration;
  return buffer;
}

gboolean cli_outlet_push(CliChain *chain, const CliFrame *frame, const CliTimeline *timeline,
                         const gchar *subject, GError **error)
{
  return cli_chain_push(chain, cli_outlet_retime(frame->sample, timeline->pts, timeline->duration),
                        gst_sample_get_caps(frame->sample), NULL, subject, error);
}
