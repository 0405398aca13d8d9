/* Takes tags from a pipeline in both ways: as messages on the bus, and as metadata on buffers.
 *
 *   application "v4l2src ! decodebin" 30
 */
#include <gst/cylindertag/gstcylindertagmeta.h>

/* Messages reach the application's thread a little after their frame, and hold no corners. */
static void print_message(const GstStructure *message)
{
  const GValue *tags = gst_structure_get_value(message, "tags");
  for (guint i = 0; i < gst_value_array_get_size(tags); i++) {
    const GstStructure *tag = gst_value_get_structure(gst_value_array_get_value(tags, i));
    guint id;
    if (!gst_structure_get_uint(tag, "id", &id) || !gst_structure_has_field(tag, "pose"))
      continue;
    const GstStructure *pose = gst_value_get_structure(gst_structure_get_value(tag, "pose"));
    const GValue *position = gst_structure_get_value(pose, "position");
    gdouble at[3];
    for (guint k = 0; k < 3; k++)
      at[k] = g_value_get_double(gst_value_array_get_value(position, k));
    g_print("message: tag %u at %.2f %.2f %.2f mm\n", id, at[0], at[1], at[2]);
  }
}

/* Metadata travels with its pixels. This runs in the streaming thread. */
static GstPadProbeReturn print_metadata(GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(GST_PAD_PROBE_INFO_BUFFER(info));
  for (guint i = 0; meta && i < ctag_result_get_n_tags(meta->result); i++) {
    const CtagTag *tag = ctag_result_get_tag(meta->result, i);
    g_print("metadata: tag %u at %.2f %.2f px with %u columns\n", tag->id, tag->center.x,
            tag->center.y, tag->n_columns);
  }
  return GST_PAD_PROBE_OK;
}

static void play_to_end(GstElement *pipeline, GError **error)
{
  g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  for (gboolean has_ended = FALSE; !has_ended;) {
    g_autoptr(GstMessage) message = gst_bus_timed_pop(bus, GST_CLOCK_TIME_NONE);
    if (gst_message_has_name(message, "cylindertag"))
      print_message(gst_message_get_structure(message));
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
      gst_message_parse_error(message, error, NULL);
    has_ended = *error || GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS;
  }
  gst_element_set_state(pipeline, GST_STATE_NULL);
}

int main(int argc, char **argv)
{
  gst_init(&argc, &argv);
  const gchar *source = argc > 1 ? argv[1] : "cylindertagtestsrc num-buffers=30";
  gdouble diameter = argc > 2 ? g_ascii_strtod(argv[2], NULL) : 30;

  g_autoptr(GError) error = NULL;
  g_autofree gchar *description =
      g_strconcat(source, " ! videoconvert ! cylindertagdetect name=detector ! fakesink", NULL);
  g_autoptr(GstElement) pipeline = gst_parse_launch(description, &error);
  if (!error) {
    g_autoptr(GstElement) detector = gst_bin_get_by_name(GST_BIN(pipeline), "detector");
    g_autoptr(GstPad) pad = gst_element_get_static_pad(detector, "src");
    g_object_set(detector, "diameter", diameter, NULL);
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, print_metadata, NULL, NULL);
    play_to_end(pipeline, &error);
  }
  if (error)
    g_printerr("%s\n", error->message);
  return error != NULL;
}
