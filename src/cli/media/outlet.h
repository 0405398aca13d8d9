/* A pipeline that the command feeds with frames, on which it draws their tags. */
#pragma once

#include <gst/gst.h>

typedef struct {
  const gchar *name; /* for messages */
  GstElement *pipeline;
  GstElement *source;
  GstElement *tail; /* continue from here with cli_media_append() */
  gboolean has_ended;
} CliOutlet;

/* Begins the chain. It converts to `caps`, so that the drawing is in colour on grey video too. */
void cli_outlet_init(CliOutlet *outlet, const gchar *name, const gchar *caps, GError **error);

gboolean cli_outlet_start(CliOutlet *outlet, GError **error);

/* Sends the sample's buffer with new times. Waits while the frame before is still queued. */
gboolean cli_outlet_push(CliOutlet *outlet, GstSample *sample, GstClockTime pts,
                         GstClockTime duration, GError **error);

/* Sends a sample's buffer with new times to any appsrc. */
void cli_outlet_send(GstElement *source, GstSample *sample, GstClockTime pts,
                     GstClockTime duration);

/* Waits up to `wait` nanoseconds for an error or the end of the stream. FALSE at an error. */
gboolean cli_outlet_check(CliOutlet *outlet, GstClockTime wait, GError **error);

void cli_outlet_clear(CliOutlet *outlet);
