#include "cli/base/plugin.h"

/* The command is linked to the plugin, so it runs its own version wherever that is installed. */
GST_PLUGIN_STATIC_DECLARE(cylindertag);

/* GStreamer 1.26 has a demuxer for NUT, but takes such a file for MPEG video. */
static void find_nut(GstTypeFind *find, gpointer unused)
{
  static const gchar magic[] = "nut/multimedia container";
  const guint8 *start = gst_type_find_peek(find, 0, sizeof magic);
  if (!start || memcmp(start, magic, sizeof magic) != 0)
    return;
  /* Versions differ in their name for the type. */
  g_autoptr(GstElementFactory) demuxer = gst_element_factory_find("avdemux_nut");
  const GList *pads = demuxer ? gst_element_factory_get_static_pad_templates(demuxer) : NULL;
  for (; pads; pads = pads->next) {
    GstStaticPadTemplate *pad = pads->data;
    g_autoptr(GstCaps) caps = gst_static_pad_template_get_caps(pad);
    if (pad->direction == GST_PAD_SINK)
      gst_type_find_suggest(find, GST_TYPE_FIND_MAXIMUM, caps);
  }
}

void cli_plugin_load(void)
{
  if (gst_is_initialized())
    return;
  gst_init(NULL, NULL);
  gst_type_find_register(NULL, "cylindertag-nut", GST_RANK_PRIMARY, find_nut, "nut", NULL, NULL,
                         NULL);
  /* A scan for plugins may have loaded it already, and types cannot be registered twice. */
  g_autoptr(GstPlugin) scanned = gst_registry_find_plugin(gst_registry_get(), "cylindertag");
  if (!scanned || !gst_plugin_is_loaded(scanned))
    GST_PLUGIN_STATIC_REGISTER(cylindertag);
}

gboolean cli_property_set(GstElement *element, GParamSpec *property, const gchar *text)
{
  g_auto(GValue) value = G_VALUE_INIT;
  g_value_init(&value, property->value_type);
  /* GStreamer would take quotes and backslashes in a file's name for its own syntax. */
  if (G_VALUE_HOLDS_STRING(&value))
    g_value_set_string(&value, text);
  else if (!*text || !gst_value_deserialize_with_pspec(&value, text, property) ||
           g_param_value_validate(property, &value))
    return FALSE;
  g_object_set_property(G_OBJECT(element), property->name, &value);
  return TRUE;
}

static gchar *describe_flags(const GFlagsClass *flags)
{
  GString *text = g_string_new("one or more of ");
  for (guint i = 0; i < flags->n_values; i++)
    g_string_append_printf(text, "%s%s", i ? ", " : "", flags->values[i].value_nick);
  return g_string_free(g_string_append(text, ", joined by +"), FALSE);
}

gchar *cli_property_describe(GParamSpec *property)
{
  if (G_IS_PARAM_SPEC_DOUBLE(property))
    return g_strdup_printf("from %g to %g", G_PARAM_SPEC_DOUBLE(property)->minimum,
                           G_PARAM_SPEC_DOUBLE(property)->maximum);
  if (G_IS_PARAM_SPEC_INT(property))
    return g_strdup_printf("a whole number from %d to %d", G_PARAM_SPEC_INT(property)->minimum,
                           G_PARAM_SPEC_INT(property)->maximum);
  if (G_IS_PARAM_SPEC_UINT(property))
    return g_strdup_printf("a whole number from %u to %u", G_PARAM_SPEC_UINT(property)->minimum,
                           G_PARAM_SPEC_UINT(property)->maximum);
  return G_IS_PARAM_SPEC_FLAGS(property) ? describe_flags(G_PARAM_SPEC_FLAGS(property)->flags_class)
                                         : NULL;
}
