/* Building pipelines element by element, so that file names never pass through a parser. */
#pragma once

#include <gst/video/video.h>

/* How long to wait on a pipeline before looking again for errors and Ctrl-C. */
#define CLI_POLL_INTERVAL (20 * GST_MSECOND)

/* Adds an element to `bin` and links it after `*tail`, if that is set; it becomes the new tail.
 * `description` is a constant such as "queue leaky=downstream", or alternatives separated by " | ",
 * of which the first installed one is taken. Does nothing once `*error` is set, so a chain needs
 * one check. The bin owns the element. */
GstElement *cli_media_append(GstElement *bin, GstElement **tail, const gchar *description,
                             GError **error);

/* Appends a capsfilter, and takes `caps`. */
void cli_media_append_caps(GstElement *bin, GstElement **tail, GstCaps *caps, GError **error);

/* Adds a probe to the element's sink pad. */
void cli_media_probe_input(GstElement *element, GstPadProbeType type, GstPadProbeCallback func,
                           gpointer user_data);

/* Raw video in the pixel formats that the detector takes, of any size. */
GstCaps *cli_media_new_detector_caps(void);

/* Fails for a picture that is too large for the detector. */
gboolean cli_media_check_size(guint width, guint height, GError **error);

/* Whether turning upright swaps width and height. */
gboolean cli_media_is_sideways(GstVideoOrientationMethod orientation);

/* The text of an error or warning message, led by `subject` unless that is NULL. */
GError *cli_media_explain(GstMessage *message, const gchar *subject);

/* Nanoseconds since its pipeline started, or GST_CLOCK_TIME_NONE. */
GstClockTime cli_media_running_time(GstSample *sample);

/* Nanoseconds into its stream, or -1. */
gint64 cli_media_stream_time(GstSample *sample);

/* Stops a pipeline and drops the reference. */
void cli_media_free_pipeline(GstElement *pipeline);
