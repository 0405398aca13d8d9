/* The detector element's warnings. Each has details, whose name tells a program what it is about.
 */
#pragma once

#include <gst/gst.h>

#include "diagnose/diagnosis.h"
#include "diagnose/notices.h"

/* What has been weighed and said since the set-up last changed. */
typedef struct {
  GstElement *element;
  CtagDiagnosis diagnosis;
  CtagNotices *notices;
  gboolean explained_no_tag;
  gboolean explained_no_pose;
  gboolean is_roi_outside;
} Advice;

/* Also starts again, on an Advice that is in use. */
void advice_init(Advice *advice, GstElement *element);
void advice_clear(Advice *advice);

void advice_add(Advice *advice, const CtagResult *result);
/* At the end of the stream. */
void advice_conclude(Advice *advice);

/* `roi` is x, y, width, height. Warns as it leaves the image altogether. */
void advice_check_roi(Advice *advice, const guint roi[4], const CtagImage *image);
void advice_check_units(GstElement *element, const gchar *property, gdouble millimetres);

/* A warning about the set-up, in GST_RESOURCE_ERROR_SETTINGS. Takes the text and the details. */
void advice_warn(GstElement *element, gchar *text, GstStructure *details);
