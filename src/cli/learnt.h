/* What the detector has learnt, in words. */
#pragma once

#include <gst/gst.h>

/* Appends lines for the element's `learnt`; none when nothing was. `source` may be NULL. */
void cli_append_learnt(GString *text, const GstStructure *learnt, const gchar *source);
