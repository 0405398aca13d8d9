#include "cli/media/media.h"

#include <cylindertag/cylindertag.h>

#include "gst/common/picture.h"

#define MORE_PLUGINS                                                                               \
  "On Debian and Ubuntu, install gstreamer1.0-plugins-good, -plugins-bad, -plugins-ugly and "      \
  "-libav."

static GstElement *make_first_installed(const gchar *description, GError **error)
{
  g_auto(GStrv) choices = g_strsplit(description, " | ", -1);
  for (gchar **choice = choices; *choice; choice++) {
    g_autofree gchar *name = g_strndup(*choice, strcspn(*choice, " "));
    g_autoptr(GstElementFactory) factory = gst_element_factory_find(name);
    if (factory)
      return gst_parse_launch_full(*choice, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
  }
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_IO,
              "the GStreamer element %.*s is not installed. " MORE_PLUGINS,
              (gint)strcspn(description, " "), description);
  return NULL;
}

GstElement *cli_media_append(GstElement *bin, GstElement **tail, const gchar *description,
                             GError **error)
{
  GstElement *element = *error ? NULL : make_first_installed(description, error);
  if (!element)
    return NULL;
  gst_bin_add(GST_BIN(bin), element);
  if (*tail && !gst_element_link(*tail, element)) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s cannot feed %s", GST_OBJECT_NAME(*tail),
                GST_OBJECT_NAME(element));
    return NULL;
  }
  return *tail = element;
}

void cli_media_append_caps(GstElement *bin, GstElement **tail, GstCaps *caps, GError **error)
{
  GstElement *filter = cli_media_append(bin, tail, "capsfilter", error);
  if (filter)
    g_object_set(filter, "caps", caps, NULL);
  gst_caps_unref(caps);
}

void cli_media_probe_input(GstElement *element, GstPadProbeType type, GstPadProbeCallback func,
                           gpointer user_data)
{
  g_autoptr(GstPad) pad = gst_element_get_static_pad(element, "sink");
  gst_pad_add_probe(pad, type, func, user_data, NULL);
}

GstCaps *cli_media_new_detector_caps(void)
{
  return gst_caps_from_string("video/x-raw,format=" PICTURE_FORMATS);
}

gboolean cli_media_check_size(guint width, guint height, GError **error)
{
  if (MAX(width, height) <= CTAG_MAX_IMAGE_SIDE)
    return TRUE;
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT,
              "the picture is %ux%u, beyond the limit of %d pixels a side", width, height,
              CTAG_MAX_IMAGE_SIDE);
  return FALSE;
}

gboolean cli_media_is_sideways(GstVideoOrientationMethod orientation)
{
  return orientation == GST_VIDEO_ORIENTATION_90R || orientation == GST_VIDEO_ORIENTATION_90L ||
         orientation == GST_VIDEO_ORIENTATION_UL_LR || orientation == GST_VIDEO_ORIENTATION_UR_LL;
}

/* GStreamer keeps the system's own reason for a failure in the debugging text. */
static void append_cause(GString *text, const GError *error, const gchar *debug)
{
  const gchar *system = debug ? strstr(debug, "system error: ") : NULL;
  if (system)
    g_string_append_printf(text, " (%s)", system + strlen("system error: "));
  else if (debug && g_strrstr(debug, ": ") &&
           (g_error_matches(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_WRITE) ||
            strstr(debug, "Failed to bind")))
    g_string_append_printf(text, " (%s)", g_strrstr(debug, ": ") + 2);
  else if (debug && strstr(debug, "streaming stopped"))
    g_string_append(text, " It is damaged, or its format or frame size cannot be handled.");
  else if (g_error_matches(error, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN) ||
           g_error_matches(error, GST_STREAM_ERROR, GST_STREAM_ERROR_CODEC_NOT_FOUND))
    g_string_append(text, " " MORE_PLUGINS);
}

GError *cli_media_explain(GstMessage *message, const gchar *subject)
{
  GError *error = NULL;
  g_autofree gchar *debug = NULL;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
    gst_message_parse_error(message, &error, &debug);
  else
    gst_message_parse_warning(message, &error, &debug);

  GString *text = g_string_new(NULL);
  if (subject)
    g_string_printf(text, "%s: ", subject);
  g_string_append(text, error->message);
  append_cause(text, error, debug);
  g_free(error->message);
  error->message = g_string_free(text, FALSE);
  return error;
}

GstClockTime cli_media_running_time(GstSample *sample)
{
  return gst_segment_to_running_time(gst_sample_get_segment(sample), GST_FORMAT_TIME,
                                     GST_BUFFER_PTS(gst_sample_get_buffer(sample)));
}

gint64 cli_media_stream_time(GstSample *sample)
{
  return (gint64)gst_segment_to_stream_time(gst_sample_get_segment(sample), GST_FORMAT_TIME,
                                            GST_BUFFER_PTS(gst_sample_get_buffer(sample)));
}

void cli_media_free_pipeline(GstElement *pipeline)
{
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(pipeline);
}
