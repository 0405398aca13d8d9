#include "gst/common/reporting.h"

static gboolean set_world(CtagDetector *detector, const Reporting *reporting, GError **error)
{
  if (!reporting->world || g_str_equal(reporting->world, "none"))
    return TRUE;
  if (reporting->reference >= 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "poses have one other frame, so it excludes \"reference\"");
    return FALSE;
  }
  g_autoptr(CtagWorld) world = ctag_world_open(reporting->world, error);
  return world && ctag_detector_set_world(detector, world, error);
}

CtagDetector *reporting_new_detector(const Reporting *reporting, const CtagResult *like,
                                     GError **error)
{
  g_autoptr(CtagDetector) detector = ctag_detector_new_like(like);
  const gchar *faulty = !ctag_detector_set_ids(detector, reporting->ids, error)         ? "ids"
                        : !ctag_detector_set_bodies(detector, reporting->bodies, error) ? "bodies"
                        : !set_world(detector, reporting, error)                        ? "world"
                                                                                        : NULL;
  if (faulty) {
    g_prefix_error(error, "\"%s\": ", faulty);
    return NULL;
  }
  ctag_detector_set_reference(detector, reporting->reference);
  ctag_detector_set_fixed_camera(detector, reporting->fixed_camera);
  ctag_detector_set_smoothing(detector, reporting->smoothing);
  return g_steal_pointer(&detector);
}
