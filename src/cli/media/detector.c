#include "cli/media/detector.h"

#include "cli/base/command.h"
#include "cli/media/media.h"

static const gchar *advise_on_turning(const CliSettings *settings, const CliReaderState *state)
{
  if (!state || !cli_media_is_sideways(state->orientation))
    return "Calibrate with frames that lie the same way, and if the camera is held both ways, give "
           "--no-rotate to both commands.";
  return settings->rotate ? "They were turned upright as the file asks; --no-rotate leaves them as "
                            "they are stored."
                          : "Without --no-rotate they would be turned upright, as the file asks.";
}

static void print_warning(GstMessage *message, const CliSettings *settings,
                          const CliReaderState *state)
{
  const GstStructure *details = NULL;
  gst_message_parse_warning_details(message, &details);
  /* Each subcommand gives its own account of why nothing was found. */
  if (details && gst_structure_has_name(details, "cylindertag-hints"))
    return;
  g_autoptr(GError) warning = cli_media_explain(message, NULL);
  g_autofree gchar *text =
      details && gst_structure_has_name(details, "cylindertag-turned")
          ? g_strdup_printf("%s. %s", gst_structure_get_string(details, "cause"),
                            advise_on_turning(settings, state))
          : cli_spell_flags(warning->message);
  /* What is measured of a tag differs a little from one photograph to the next. */
  guint id;
  g_autofree gchar *topic = details && gst_structure_get_uint(details, "id", &id)
                                ? g_strdup_printf("%s %u", gst_structure_get_name(details), id)
                                : g_strdup(text);
  cli_warn_once(topic, "%s", text);
}

static void print_warnings(CliDetector *detector, const CliReaderState *state)
{
  for (GstMessage *message; (message = g_queue_pop_head(&detector->chain.warnings));) {
    print_warning(message, detector->settings, state);
    gst_message_unref(message);
  }
}

gboolean cli_detector_start(CliDetector *detector, const CliSettings *settings,
                            const gchar *debug_folder, GError **error)
{
  cli_detector_clear(detector);
  detector->settings = settings;
  CliChain *chain = &detector->chain;
  GstElement *element =
      cli_chain_append(chain, "cylindertagdetect post-messages=false qos=false", error);
  cli_chain_append_tap(chain, error);
  if (*error || !cli_settings_apply(settings, element, error))
    return FALSE;
  g_object_set(element, "debug-location", debug_folder, NULL);
  chain->keeps_warnings = TRUE;
  if (cli_chain_start(chain, NULL, error)) {
    detector->element = element;
    return TRUE;
  }
  if (g_error_matches(*error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS)) {
    (*error)->domain = G_OPTION_ERROR;
    (*error)->code = G_OPTION_ERROR_BAD_VALUE;
  }
  cli_spell_flags_in_error(*error);
  return FALSE;
}

GstSample *cli_detector_examine(CliDetector *detector, GstSample *frame,
                                const CliReaderState *state, const gchar *name, GError **error)
{
  GstBuffer *buffer = gst_buffer_copy(gst_sample_get_buffer(frame));
  if (state->follows_break)
    GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
  GstSample *examined = cli_chain_convert(&detector->chain, buffer, frame, name, error);
  print_warnings(detector, state);
  return examined;
}

gboolean cli_detector_finish(CliDetector *detector, GError **error)
{
  cli_chain_end(&detector->chain);
  gboolean is_done = cli_chain_check(&detector->chain, 0, NULL, error);
  print_warnings(detector, NULL);
  return is_done;
}

void cli_detector_clear(CliDetector *detector)
{
  cli_chain_clear(&detector->chain);
  detector->element = NULL;
}
