#include "cli/media/upright.h"

#include "cli/media/media.h"

static gboolean start(CliUpright *upright, const gchar *subject, GError **error)
{
  CliChain *chain = &upright->chain;
  cli_chain_clear(chain);
  cli_chain_append(chain, "videoconvert", error);
  if (cli_chain_append(chain, "videoflip", error))
    g_object_set(chain->tail, "video-direction", upright->orientation, NULL);
  cli_chain_append_caps(chain, cli_media_new_detector_caps(), error);
  cli_chain_append_tap(chain, error);
  return cli_chain_start(chain, subject, error);
}

GstSample *cli_upright_turn(CliUpright *upright, GstSample *frame,
                            GstVideoOrientationMethod orientation, const gchar *subject,
                            GError **error)
{
  if (orientation == GST_VIDEO_ORIENTATION_IDENTITY)
    return gst_sample_ref(frame);
  if (orientation != upright->orientation) {
    upright->orientation = orientation;
    if (!start(upright, subject, error))
      return NULL;
  }
  return cli_chain_convert(&upright->chain, gst_buffer_ref(gst_sample_get_buffer(frame)), frame,
                           subject, error);
}
