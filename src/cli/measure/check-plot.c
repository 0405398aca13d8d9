#include "cli/measure/check-plot.h"

#include "cli/measure/measure.h"

/* The edges of the graph, px. */
#define LEFT 70.0
#define RIGHT 780.0
#define TOP 50.0
#define BOTTOM 350.0

typedef struct {
  guint first, last; /* frames */
  gdouble reach;     /* mm, up and down */
} Axes;

static gdouble x_of(const Axes *axes, guint frame)
{
  return LEFT + (RIGHT - LEFT) * (frame - axes->first) / (axes->last - axes->first);
}

static gdouble y_of(const Axes *axes, gdouble error)
{
  return (TOP + BOTTOM) / 2 - CLAMP(error / axes->reach, -1, 1) * (BOTTOM - TOP) / 2;
}

static void append_band(GString *svg, const Axes *axes, GVariant *views)
{
  gsize n = g_variant_n_children(views);
  g_string_append(svg, "<polygon fill=\"#d6e4f5\" points=\"");
  for (gsize i = 0; i < 2 * n; i++) {
    guint frame;
    gdouble sigma;
    g_variant_get_child(views, i < n ? i : 2 * n - 1 - i, "(udd)", &frame, NULL, &sigma);
    g_string_append_printf(svg, "%.1f,%.1f ", x_of(axes, frame),
                           y_of(axes, (i < n ? 2 : -2) * sigma));
  }
  g_string_append(svg, "\"/>\n");
}

static void append_level(GString *svg, const Axes *axes, gdouble level, const gchar *style)
{
  gdouble y = y_of(axes, level);
  g_string_append_printf(svg,
                         "<path d=\"M%g %.1fH%g\" %s/>\n"
                         "<text x=\"%g\" y=\"%.1f\" text-anchor=\"end\">%.3g</text>\n",
                         LEFT, y, RIGHT, style, LEFT - 6, y + 4, level);
}

gchar *cli_check_plot(GVariant *report, gdouble tolerance)
{
  g_autoptr(GVariant) views = g_variant_lookup_value(report, "views", NULL);
  gsize n = g_variant_n_children(views);
  Axes axes = {.reach = 1.25 * MAX(tolerance, cli_report_number(report, "worst"))};
  g_variant_get_child(views, 0, "(udd)", &axes.first, NULL, NULL);
  g_variant_get_child(views, n - 1, "(udd)", &axes.last, NULL, NULL);
  GString *svg = g_string_new(NULL);
  g_string_printf(svg,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"800\" height=\"400\" "
                  "font-family=\"sans-serif\" font-size=\"13\">\n"
                  "<rect width=\"800\" height=\"400\" fill=\"white\"/>\n"
                  "<text x=\"%g\" y=\"22\" font-size=\"16\">Error of the height over the mat, mm: "
                  "%.2f RMS</text>\n"
                  "<text x=\"%g\" y=\"40\">Shaded: twice the standard deviation that was claimed. "
                  "Dashed: the tolerance.</text>\n"
                  "<text x=\"%g\" y=\"370\">frame %u</text>\n"
                  "<text x=\"%g\" y=\"370\" text-anchor=\"end\">frame %u</text>\n",
                  LEFT, cli_report_number(report, "error"), LEFT, LEFT, axes.first, RIGHT,
                  axes.last);
  append_band(svg, &axes, views);
  append_level(svg, &axes, 0, "stroke=\"#555\"");
  for (gint side = -1; side <= 1; side += 2) {
    append_level(svg, &axes, side * tolerance, "stroke=\"#c33\" stroke-dasharray=\"6 4\"");
    append_level(svg, &axes, side * axes.reach, "stroke=\"#ccc\"");
  }
  for (gsize i = 0; i < n; i++) {
    guint frame;
    gdouble error;
    g_variant_get_child(views, i, "(udd)", &frame, &error, NULL);
    g_string_append_printf(svg, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2\" fill=\"#14427a\"/>\n",
                           x_of(&axes, frame), y_of(&axes, error));
  }
  g_string_append(svg, "</svg>\n");
  return g_string_free(svg, FALSE);
}
