#include "cli/media/chain.h"

#include <cylindertag/cylindertag.h>

#include "cli/media/media.h"

GstElement *cli_chain_append(CliChain *chain, const gchar *description, GError **error)
{
  if (!chain->pipeline)
    chain->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
  GstElement *element = cli_media_append(chain->pipeline, &chain->tail, description, error);
  if (element && !chain->pad)
    chain->pad = gst_element_get_static_pad(element, "sink");
  return element;
}

void cli_chain_append_caps(CliChain *chain, GstCaps *caps, GError **error)
{
  cli_media_append_caps(chain->pipeline, &chain->tail, caps, error);
}

static GstPadProbeReturn collect(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  CliChain *chain = data;
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  g_queue_push_tail(&chain->output, gst_sample_new(info->data, caps, &chain->segment, NULL));
  return GST_PAD_PROBE_DROP;
}

/* An appsink holds on to its last buffer, which would keep a decoder from using it again. */
void cli_chain_append_tap(CliChain *chain, GError **error)
{
  if (cli_chain_append(chain, "fakesink sync=false async=false", error))
    cli_media_probe_input(chain->tail, GST_PAD_PROBE_TYPE_BUFFER, collect, chain);
}

gboolean cli_chain_check(CliChain *chain, GstClockTime wait, const gchar *subject, GError **error)
{
  GstMessageType types =
      GST_MESSAGE_ERROR | GST_MESSAGE_EOS | (chain->keeps_warnings ? GST_MESSAGE_WARNING : 0);
  for (;;) {
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(chain->pipeline), wait, types);
    if (message && GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
      g_propagate_error(error, cli_media_explain(message, subject));
      return FALSE;
    }
    if (!message || GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) {
      chain->has_ended |= message != NULL;
      return TRUE;
    }
    g_queue_push_tail(&chain->warnings, g_steal_pointer(&message));
  }
}

/* With the element's own reason, if it gave one. */
static gboolean fail(CliChain *chain, const gchar *what, const gchar *subject, GError **error)
{
  if (cli_chain_check(chain, 0, subject, error))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO, "%s%s%s", subject ? subject : "",
                subject ? ": " : "", what);
  return FALSE;
}

gboolean cli_chain_start(CliChain *chain, const gchar *subject, GError **error)
{
  if (*error)
    return FALSE;
  if (gst_element_set_state(chain->pipeline, GST_STATE_PLAYING) == GST_STATE_CHANGE_FAILURE)
    return fail(chain, "cannot open it", subject, error);
  gst_pad_send_event(chain->pad, gst_event_new_stream_start("cylindertag"));
  return TRUE;
}

gboolean cli_chain_push(CliChain *chain, GstBuffer *buffer, GstCaps *caps,
                        const GstSegment *segment, const gchar *subject, GError **error)
{
  GstSegment from_zero;
  gst_segment_init(&from_zero, GST_FORMAT_TIME);
  segment = segment ? segment : &from_zero;
  if (!chain->caps || !gst_caps_is_equal(chain->caps, caps)) {
    gboolean is_taken = gst_pad_send_event(chain->pad, gst_event_new_caps(caps));
    gst_caps_replace(&chain->caps, is_taken ? caps : NULL);
  }
  if (!chain->caps) {
    gst_buffer_unref(buffer);
    return fail(chain, "this pixel format or frame size cannot be handled", subject, error);
  }
  if (!gst_segment_is_equal(&chain->segment, segment)) {
    chain->segment = *segment;
    gst_pad_send_event(chain->pad, gst_event_new_segment(segment));
  }
  if (gst_pad_chain(chain->pad, buffer) != GST_FLOW_OK)
    return fail(chain, "a frame was refused", subject, error);
  return cli_chain_check(chain, 0, subject, error);
}

GstSample *cli_chain_pull(CliChain *chain)
{
  return g_queue_pop_head(&chain->output);
}

GstSample *cli_chain_convert(CliChain *chain, GstBuffer *buffer, GstSample *like,
                             const gchar *subject, GError **error)
{
  if (!cli_chain_push(chain, buffer, gst_sample_get_caps(like), gst_sample_get_segment(like),
                      subject, error))
    return NULL;
  if (g_queue_is_empty(&chain->output))
    fail(chain, "a frame was lost", subject, error);
  return cli_chain_pull(chain);
}

void cli_chain_end(CliChain *chain)
{
  gst_pad_send_event(chain->pad, gst_event_new_eos());
}

void cli_chain_clear(CliChain *chain)
{
  g_clear_pointer(&chain->pad, gst_object_unref);
  g_clear_pointer(&chain->pipeline, cli_media_free_pipeline);
  g_queue_clear_full(&chain->warnings, (GDestroyNotify)gst_message_unref);
  g_queue_clear_full(&chain->output, (GDestroyNotify)gst_sample_unref);
  gst_clear_caps(&chain->caps);
  *chain = (CliChain){0};
}
