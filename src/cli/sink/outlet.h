/* What the sinks that run a pipeline share. */
#pragma once

#include "cli/media/chain.h"
#include "cli/sink/timeline.h"

/* Lets what follows run beside the detector, a few frames behind it. */
#define CLI_OUTLET_QUEUE "queue silent=true max-size-buffers=2 max-size-bytes=0 max-size-time=0"

/* Appends the drawing of the tags. It converts to `caps`, which it takes, so that the drawing is in
 * colour on grey video too. Returns the element that draws. */
GstElement *cli_outlet_append_overlay(CliChain *chain, GstCaps *caps, GError **error);

void cli_outlet_retime(GstBuffer *buffer, GstClockTime pts, GstClockTime duration);

/* Pushes the frame at the time at which it was placed. */
gboolean cli_outlet_push(CliChain *chain, const CliFrame *frame, const CliTimeline *timeline,
                         const gchar *subject, GError **error);
