#include "cli/media/media.h"

#include <cylindertag/cylindertag.h>

#define MORE_PLUGINS                                                                               \
  "On Debian and Ubuntu, install gstreamer1.0-plugins-good, -plugins-bad, -plugins-ugly and "      \
  "-libav."

/* The command is linked to the plugin, so it runs its own version wherever that is installed. */
GST_PLUGIN_STATIC_DECLARE(cylindertag);

void cli_media_init(void)
{
  if (gst_is_initialized())
    return;
  gst_init(NULL, NULL);
  /* A scan for plugins may have loaded it already, and types cannot be registered twice. */
  g_autoptr(GstPlugin) scanned = gst_registry_find_plugin(gst_registry_get(), "cylindertag");
  if (!scanned || !gst_plugin_is_loaded(scanned))
    GST_PLUGIN_STATIC_REGISTER(cylindertag);
}

gboolean cli_media_set_from_text(GstElement *element, const gchar *property, const gchar *text,
                                 GError **error)
{
  GParamSpec *spec = g_object_class_find_property(G_OBJECT_GET_CLASS(element), property);
  const gchar *factory = GST_OBJECT_NAME(gst_element_get_factory(element));
  if (!spec || !(spec->flags & G_PARAM_WRITABLE)) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "%s has no property '%s'", factory,
                property);
    return FALSE;
  }
  g_auto(GValue) value = G_VALUE_INIT;
  g_value_init(&value, spec->value_type);
  if (!gst_value_deserialize_with_pspec(&value, text, spec) ||
      g_param_value_validate(spec, &value)) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "%s cannot take %s=%s", factory,
                property, text);
    return FALSE;
  }
  g_object_set_property(G_OBJECT(element), property, &value);
  return TRUE;
}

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

/* GStreamer keeps the system's own reason for a failure in the debugging text. */
static void append_cause(GString *text, const GError *error, const gchar *debug)
{
  const gchar *system = debug ? strstr(debug, "system error: ") : NULL;
  if (system)
    g_string_append_printf(text, " (%s)", system + strlen("system error: "));
  else if (debug && g_error_matches(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_WRITE) &&
           g_strrstr(debug, ": "))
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

void cli_media_free_pipeline(GstElement *pipeline)
{
  gst_element_set_state(pipeline, GST_STATE_NULL);
  gst_object_unref(pipeline);
}
