#include "cli/sink/encoder.h"

void cli_encoder_begin(CliEncoder *encoder, const gchar *format, GError **error)
{
  if (cli_chain_append(&encoder->chain, "cylindertagenc", error))
    gst_util_set_object_arg(G_OBJECT(encoder->chain.tail), "format", format);
}

gboolean cli_encoder_push(CliEncoder *encoder, const CliFrame *frame, gboolean is_paced,
                          const gchar *subject, GError **error)
{
  cli_timeline_place(&encoder->timeline, frame);
  if (is_paced)
    cli_timeline_wait(&encoder->timeline);
  if (cli_outlet_push(&encoder->chain, frame, &encoder->timeline, subject, error))
    return TRUE;
  cli_spell_flags_in_error(*error);
  return FALSE;
}
