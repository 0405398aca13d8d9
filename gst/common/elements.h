/* The plugin's elements. */
#pragma once

#include <cylindertag/cylindertag.h>
#include <gst/gst.h>

GST_DEBUG_CATEGORY_EXTERN(cylinder_tag_debug);

#define ELEMENT_AUTHOR "The cylindertag project"
#define ELEMENT_DEFAULT_DICTIONARY "12c2f"

/* The key of a CtagRecording that the command attaches to cylindertagdetect, for --refine. */
#define ELEMENT_RECORDING g_quark_from_static_string("cylindertag-recording")

GST_ELEMENT_REGISTER_DECLARE(cylindertagdetect)
GST_ELEMENT_REGISTER_DECLARE(cylindertagenc)
GST_ELEMENT_REGISTER_DECLARE(cylindertagfuse)
GST_ELEMENT_REGISTER_DECLARE(cylindertagoverlay)
GST_ELEMENT_REGISTER_DECLARE(cylindertagtestsrc)

/* Posts an error or a warning with the cause's words. The library's errors are about the frame. */
static inline void element_post(gpointer element, GstMessageType type, const GError *cause)
{
  gboolean ours = cause->domain == CTAG_ERROR;
  gst_element_message_full(element, type, ours ? GST_STREAM_ERROR : cause->domain,
                           ours ? GST_STREAM_ERROR_FORMAT : cause->code, g_strdup(cause->message),
                           NULL, __FILE__, GST_FUNCTION, __LINE__);
}

/* Gives a filter a sink pad and a source pad with the same caps, which it takes. */
static inline void element_add_pads(GstElementClass *element_class, GstCaps *taken)
{
  g_autoptr(GstCaps) caps = taken;
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS, caps));
}
