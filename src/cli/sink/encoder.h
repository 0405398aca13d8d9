/* Frames through cylindertagenc. */
#pragma once

#include "cli/sink/outlet.h"

/* Starts as all zeros. */
typedef struct {
  CliChain chain;
  CliTimeline timeline;
} CliEncoder;

/* Begins the chain; the caller appends where its output goes, and starts it. */
void cli_encoder_begin(CliEncoder *encoder, const gchar *format, GError **error);

/* With `is_paced`, a frame waits for its time. */
gboolean cli_encoder_push(CliEncoder *encoder, const CliFrame *frame, gboolean is_paced,
                          const gchar *subject, GError **error);
