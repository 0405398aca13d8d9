#include "cli/media/outlet.h"

#include <cylindertag/cylindertag.h>
#include <gst/app/gstappsrc.h>

#include "cli/media/media.h"

/* Short against a frame's time, so that waiting for an encoder costs it no work. */
#define QUEUE_POLL_INTERVAL GST_MSECOND

void cli_outlet_init(CliOutlet *outlet, const gchar *name, const gchar *caps, GError **error)
{
  *outlet = (CliOutlet){.name = name, .pipeline = gst_object_ref_sink(gst_pipeline_new(NULL))};
  GstElement *bin = outlet->pipeline, **tail = &outlet->tail;
  outlet->source = cli_media_append(bin, tail, "appsrc format=time max-bytes=0", error);
  cli_media_append(bin, tail, "videoconvert", error);
  cli_media_append(bin, tail, "videoscale", error);
  cli_media_append_caps(bin, tail, gst_caps_from_string(caps), error);
  cli_media_append(bin, tail, "cylindertagoverlay", error);
  cli_media_append(bin, tail, "videoconvert", error);
}

gboolean cli_outlet_check(CliOutlet *outlet, GstClockTime wait, GError **error)
{
  g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(
      GST_ELEMENT_BUS(outlet->pipeline), wait, GST_MESSAGE_ERROR | GST_MESSAGE_EOS);
  outlet->has_ended |= message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS;
  if (!message || GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS)
    return TRUE;
  g_propagate_error(error, cli_media_explain(message, outlet->name));
  return FALSE;
}

gboolean cli_outlet_start(CliOutlet *outlet, GError **error)
{
  if (gst_element_set_state(outlet->pipeline, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE)
    return TRUE;
  if (cli_outlet_check(outlet, 0, error))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s: cannot open it", outlet->name);
  return FALSE;
}

void cli_outlet_send(GstElement *source, GstSample *sample, GstClockTime pts, GstClockTime duration)
{
  GstBuffer *buffer = gst_buffer_copy(gst_sample_get_buffer(sample));
  GST_BUFFER_PTS(buffer) = pts;
  GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
  GST_BUFFER_DURATION(buffer) = duration;
  gst_app_src_set_caps(GST_APP_SRC(source), gst_sample_get_caps(sample));
  gst_app_src_push_buffer(GST_APP_SRC(source), buffer);
}

gboolean cli_outlet_push(CliOutlet *outlet, GstSample *sample, GstClockTime pts,
                         GstClockTime duration, GError **error)
{
  /* A blocking appsrc would never return after an error downstream. */
  while (gst_app_src_get_current_level_buffers(GST_APP_SRC(outlet->source)) > 0)
    if (!cli_outlet_check(outlet, QUEUE_POLL_INTERVAL, error))
      return FALSE;
  cli_outlet_send(outlet->source, sample, pts, duration);
  return cli_outlet_check(outlet, 0, error);
}

void cli_outlet_clear(CliOutlet *outlet)
{
  g_clear_pointer(&outlet->pipeline, cli_media_free_pipeline);
}
