/* GStreamer with our plugin, and properties set from the user's words. */
#pragma once

#include <gst/gst.h>

/* Starts GStreamer with our plugin, once. */
void cli_plugin_load(void);

/* FALSE, with the property as it was, when `text` is no value of it or is out of its range. */
gboolean cli_property_set(GstElement *element, GParamSpec *property, const gchar *text);

/* What a property takes, such as "from 0 to 1"; NULL for free text. */
gchar *cli_property_describe(GParamSpec *property);
