#include "cli/learnt.h"

#include <math.h>

#define MAX_DECIMALS 3
/* More would push the rest of the summary off the screen. */
#define MAX_LISTED_PRINTS 16
/* A readout time within this many standard deviations of 0 has no direction to speak of. */
#define SIGNIFICANT_SIGMAS 2.0

/* To the first digit of the standard deviation, or its second if the first is a 1. */
static void append_estimate(GString *text, gdouble value, gdouble sigma, const gchar *unit)
{
  gint decimals = sigma > 0 ? (gint)CLAMP(ceil(-log10(sigma / 2)), 0, MAX_DECIMALS) : 1;
  g_string_append_printf(text, "%.*f +/- %.*f%s", decimals, value, decimals, sigma, unit);
}

static gdouble get_number(const GstStructure *structure, const gchar *field)
{
  gdouble number = 0;
  gst_structure_get_double(structure, field, &number);
  return number;
}

static void append_readout(GString *text, const GstStructure *learnt)
{
  static const gchar *const directions[2][2] = {{"top to bottom", "bottom to top"},
                                                {"left to right", "right to left"}};
  gdouble time = get_number(learnt, "readout-time");
  gdouble sigma = get_number(learnt, "readout-time-sigma");
  gboolean is_across = FALSE;
  gst_structure_get_boolean(learnt, "readout-across", &is_across);
  g_string_append(text, "  readout time: ");
  append_estimate(text, fabs(time), sigma, " ms");
  g_string_append_printf(text, ", %s\n",
                         fabs(time) > SIGNIFICANT_SIGMAS * sigma
                             ? directions[is_across != FALSE][time < 0]
                             : "so no rolling shutter has shown");
}

static void append_print(GString *text, const GstStructure *print)
{
  guint id = 0;
  gst_structure_get_uint(print, "id", &id);
  g_string_append_printf(text, "  print of tag %u: scale ", id);
  append_estimate(text, 100 * get_number(print, "scale"), 100 * get_number(print, "scale-sigma"),
                  "%");
  g_string_append_printf(text,
                         ", height %.1f%%, %.1f degrees askew, seen %.0f%% of the way round\n",
                         100 * get_number(print, "height-scale"), fabs(get_number(print, "skew")),
                         100 * get_number(print, "seen"));
}

void cli_append_learnt(GString *text, const GstStructure *learnt, const gchar *source)
{
  if (gst_structure_n_fields(learnt) == 0)
    return;
  g_string_append_printf(text, "Learnt%s%s:\n", source ? " from " : "", source ? source : "");
  if (gst_structure_has_field(learnt, "fov")) {
    g_string_append(text, "  field of view: ");
    append_estimate(text, get_number(learnt, "fov"), get_number(learnt, "fov-sigma"), " degrees\n");
  }
  if (gst_structure_has_field(learnt, "readout-time"))
    append_readout(text, learnt);
  const GValue *prints = gst_structure_get_value(learnt, "prints");
  guint n = prints ? gst_value_array_get_size(prints) : 0;
  for (guint i = 0; i < MIN(n, MAX_LISTED_PRINTS); i++)
    append_print(text, gst_value_get_structure(gst_value_array_get_value(prints, i)));
  if (n > MAX_LISTED_PRINTS)
    g_string_append_printf(text, "  and the prints of %u more tags\n", n - MAX_LISTED_PRINTS);
}
