/* What is to be reported of a fused result, for cylindertagfuse and the command. */
#pragma once

#include <cylindertag/cylindertag.h>

typedef struct {
  gchar *ids, *bodies, *world;
  gint reference;
  gboolean fixed_camera;
  gdouble smoothing;
} Reporting;

/* The reporter for ctag_fusion_fuse(), given a result of the first camera's. An error quotes the
 * property that is at fault. */
CtagDetector *reporting_new_detector(const Reporting *reporting, const CtagResult *like,
                                     GError **error);
