/* A pipeline that the command feeds by hand. Up to its first queue it runs in the caller's thread,
 * so what a buffer gives is there when the push returns. */
#pragma once

#include <gst/gst.h>

/* Starts as all zeros. */
typedef struct {
  GstElement *pipeline;
  GstElement *tail;
  GstPad *pad; /* of the first element */
  GstCaps *caps;
  GstSegment segment;
  GQueue output; /* of GstSample, from the tap */
  gboolean keeps_warnings;
  GQueue warnings;    /* of GstMessage, for the owner to take */
  gboolean has_ended; /* the end of the stream has reached every sink */
} CliChain;

/* As cli_media_append() and cli_media_append_caps(). */
GstElement *cli_chain_append(CliChain *chain, const gchar *description, GError **error);
void cli_chain_append_caps(CliChain *chain, GstCaps *caps, GError **error);

/* Ends a chain that has no queue, so that cli_chain_pull() gives its output. The chain must not
 * move in memory afterwards. */
void cli_chain_append_tap(CliChain *chain, GError **error);

/* Errors name `subject`, unless that is NULL. Starting fails at once if `*error` is set. */
gboolean cli_chain_start(CliChain *chain, const gchar *subject, GError **error);
/* Takes `buffer`. With no `segment`, its times count from 0. */
gboolean cli_chain_push(CliChain *chain, GstBuffer *buffer, GstCaps *caps,
                        const GstSegment *segment, const gchar *subject, GError **error);
/* Waits up to `wait` nanoseconds for an error or the end of the stream. FALSE at an error. */
gboolean cli_chain_check(CliChain *chain, GstClockTime wait, const gchar *subject, GError **error);

/* NULL when nothing more has come out. */
GstSample *cli_chain_pull(CliChain *chain);

/* Pushes `buffer` with the caps and segment of `like`, and pulls the one frame that it gives. */
GstSample *cli_chain_convert(CliChain *chain, GstBuffer *buffer, GstSample *like,
                             const gchar *subject, GError **error);

/* Sends the end of the stream, which makes elements give up what they hold. */
void cli_chain_end(CliChain *chain);

/* Leaves it all zeros. */
void cli_chain_clear(CliChain *chain);
