#include "cli/measure/reconstruct-report.h"

#include <math.h>

#include "write/decimal.h"

/* A reprojection error above this points to a wrong calibration or a blurred video, px. */
#define DOUBTFUL_RMS 0.7
/* From one tag of a PLY file to the next, in widths of the former. */
#define PLY_SPACING 1.5
#define PLY_DECIMALS 4

static void append_to_list(GString *list, guint number)
{
  g_string_append_printf(list, "%s%u", list->len ? ", " : "", number);
}

static void print_columns(GVariant *report, GString *unseen, GString *unsure)
{
  g_autoptr(GVariantIter) columns = NULL;
  g_variant_lookup(report, "columns", "a(budd)", &columns);
  gboolean known;
  guint n_pictures;
  gdouble parallax, sigma;
  cli_say("  Column  Pictures  Angle between them  Uncertainty, mm");
  for (guint i = 0; g_variant_iter_next(columns, "(budd)", &known, &n_pictures, &parallax, &sigma);
       i++) {
    if (known) {
      cli_say("  %6u  %8u  %18.0f  %15.3f", i, n_pictures, parallax, sigma);
      continue;
    }
    cli_say("  %6u  %8u  %18.0f  %15s", i, n_pictures, parallax, "left out");
    append_to_list(n_pictures ? unsure : unseen, i);
  }
}

static void print_size(GVariant *report)
{
  gdouble top = 0, bottom = 0, departure = cli_report_number(report, "departure");
  g_variant_lookup(report, "diameters", "(dd)", &top, &bottom);
  cli_say("Tag height:  %.3f mm", cli_report_number(report, "tag-height"));
  if (top + bottom == 0)
    cli_say("Shape:       too flat to have a diameter, %.3f mm RMS from a plane", departure);
  else
    cli_say("Diameter:    %.3f mm (%.3f at the top, %.3f at the bottom), %.3f mm RMS out of round",
            (top + bottom) / 2, top, bottom, departure);
  if (g_variant_lookup(report, "skew", "d", NULL))
    cli_say("Askew:       %.2f degrees", fabs(cli_report_number(report, "skew")));
}

void cli_reconstruct_print(const CliReading *reading, guint id, GVariant *report)
{
  g_autoptr(GString) unseen = g_string_new(NULL);
  g_autoptr(GString) unsure = g_string_new(NULL);
  cli_say("Tag %u\n", id);
  print_columns(report, unseen, unsure);
  cli_say("%s", "");
  cli_measure_print_views(reading, report);
  gdouble triangulation;
  if (g_variant_lookup(report, "triangulation-rms", "d", &triangulation))
    cli_say("Pairs alone: %.3f px RMS after triangulation", triangulation);
  cli_say("Turning:     %.0f degrees", cli_report_number(report, "turning"));
  print_size(report);
  if (unseen->len)
    cli_warn("tag %u: columns never seen in a usable view, and left out of the model: %s", id,
             unseen->str);
  if (unsure->len)
    cli_warn("tag %u: columns seen too little to measure, and left out of the model: %s", id,
             unsure->str);
  if (cli_report_number(report, "rms") > DOUBTFUL_RMS)
    cli_warn("the error is large; check the camera's calibration, the focus and the light");
}

/* Moves `edge`, the x from which there is room, past the tag. Returns its number of corners. */
static guint append_vertices(GString *text, const CtagModel *model, guint id, gdouble *edge)
{
  guint n_values, n = 0;
  const gdouble *values = ctag_model_get_corners(model, id, &n_values);
  gdouble low = INFINITY, high = -INFINITY;
  for (guint i = 0; i < n_values; i += 3) {
    if (ctag_model_has_column(model, id, i / (3 * CTAG_CORNERS_PER_COLUMN))) {
      low = MIN(low, values[i]);
      high = MAX(high, values[i]);
    }
  }
  gdouble shift = text->len ? *edge - low : 0;
  for (guint i = 0; i < n_values; i++) {
    if (!ctag_model_has_column(model, id, i / (3 * CTAG_CORNERS_PER_COLUMN)))
      continue;
    ctag_append_fixed(text, values[i] + (i % 3 == 0 ? shift : 0), PLY_DECIMALS);
    g_string_append_c(text, i % 3 == 2 ? '\n' : ' ');
    n += i % 3 == 2;
  }
  if (n > 0)
    *edge = low + shift + PLY_SPACING * (high - low);
  return n;
}

gchar *cli_model_to_ply(const CtagModel *model)
{
  g_autoptr(GString) body = g_string_new(NULL);
  guint n = 0;
  gdouble edge = 0;
  for (guint i = 0; i < ctag_model_get_count(model); i++)
    n += append_vertices(body, model, ctag_model_get_id(model, i), &edge);
  /* Corners run clockwise, and PLY takes the anticlockwise side for the front. */
  for (guint first = 0; first < n; first += 4)
    g_string_append_printf(body, "4 %u %u %u %u\n", first + 3, first + 2, first + 1, first);
  return g_strdup_printf("ply\nformat ascii 1.0\ncomment CylinderTag bars, in millimetres\n"
                         "element vertex %u\nproperty float x\nproperty float y\nproperty float z\n"
                         "element face %u\nproperty list uchar int vertex_indices\nend_header\n%s",
                         n, n / 4, body->str);
}
