#include "gst/detect/advice.h"

static void post(GstElement *element, GQuark domain, gint code, gchar *text, GstStructure *details)
{
  gst_element_message_full_with_details(element, GST_MESSAGE_WARNING, domain, code, text, NULL,
                                        __FILE__, GST_FUNCTION, __LINE__, details);
}

void advice_warn(GstElement *element, gchar *text, GstStructure *details)
{
  post(element, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_SETTINGS, text, details);
}

static void post_notice(CtagNoticeKind kind, guint id, const gchar *text, gpointer element)
{
  static const gchar *const names[] = {[CTAG_NOTICE_PRINT_SCALE] = "cylindertag-print-scale",
                                       [CTAG_NOTICE_SLIPPED] = "cylindertag-slipped",
                                       [CTAG_NOTICE_NO_REFERENCE] = "cylindertag-reference",
                                       [CTAG_NOTICE_LENS] = "cylindertag-lens"};
  advice_warn(element, g_strdup(text), gst_structure_new(names[kind], "id", G_TYPE_UINT, id, NULL));
}

void advice_init(Advice *advice, GstElement *element)
{
  advice_clear(advice);
  *advice = (Advice){.element = element, .notices = ctag_notices_new(post_notice, element)};
}

void advice_clear(Advice *advice)
{
  g_clear_pointer(&advice->notices, ctag_notices_free);
}

static void explain_once(Advice *advice, CtagHints reasons)
{
  gboolean *explained =
      reasons & CTAG_POSE_HINTS ? &advice->explained_no_pose : &advice->explained_no_tag;
  if (reasons == CTAG_HINT_NONE || *explained)
    return;
  *explained = TRUE;
  post(advice->element, GST_STREAM_ERROR, GST_STREAM_ERROR_FAILED,
       ctag_diagnosis_report(&advice->diagnosis, reasons),
       gst_structure_new("cylindertag-hints", "hints", G_TYPE_UINT, (guint)reasons, NULL));
}

void advice_add(Advice *advice, const CtagResult *result)
{
  ctag_notices_add(advice->notices, result);
  ctag_diagnosis_add(&advice->diagnosis, result);
  explain_once(advice, ctag_diagnosis_suspect(&advice->diagnosis));
}

void advice_conclude(Advice *advice)
{
  ctag_notices_conclude(advice->notices);
  explain_once(advice, ctag_diagnosis_conclude(&advice->diagnosis));
}

void advice_check_roi(Advice *advice, const guint roi[4], const CtagImage *image)
{
  gboolean was_outside = advice->is_roi_outside;
  advice->is_roi_outside = roi[0] >= image->width || roi[1] >= image->height;
  if (advice->is_roi_outside && !was_outside)
    advice_warn(
        advice->element,
        g_strdup_printf("\"roi\" begins at %u,%u, outside the %ux%u frame, so nothing is searched.",
                        roi[0], roi[1], image->width, image->height),
        gst_structure_new_empty("cylindertag-roi"));
}

void advice_check_units(GstElement *element, const gchar *property, gdouble millimetres)
{
  gchar *text = ctag_notice_units(property, millimetres);
  if (text)
    advice_warn(element, text,
                gst_structure_new("cylindertag-units", "property", G_TYPE_STRING, property, NULL));
}
