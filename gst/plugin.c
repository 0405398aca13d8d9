#include <gst/cylindertag/gstcylindertagmeta.h>

#include "gst/common/elements.h"

GST_DEBUG_CATEGORY(cylinder_tag_debug);

static gboolean plugin_init(GstPlugin *plugin)
{
  GST_DEBUG_CATEGORY_INIT(cylinder_tag_debug, "cylindertag", 0, "CylinderTag elements");
  /* Metadata from another process is dropped unless its type is known by then. */
  gst_cylinder_tag_meta_get_info();
  gboolean registered = TRUE;
  registered &= GST_ELEMENT_REGISTER(cylindertagdetect, plugin);
  registered &= GST_ELEMENT_REGISTER(cylindertagenc, plugin);
  registered &= GST_ELEMENT_REGISTER(cylindertagfuse, plugin);
  registered &= GST_ELEMENT_REGISTER(cylindertagoverlay, plugin);
  registered &= GST_ELEMENT_REGISTER(cylindertagtestsrc, plugin);
  return registered;
}

#define PACKAGE "cylindertag"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, cylindertag,
                  "Finds CylinderTag markers in video and measures their poses", plugin_init,
                  CTAG_VERSION, "MIT/X11", CTAG_PACKAGE_NAME, CTAG_PACKAGE_ORIGIN)
