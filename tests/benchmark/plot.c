#include "benchmark/plot.h"

#include <cairo.h>
#include <math.h>
#include <stdlib.h>

enum { PANEL_WIDTH = 330, PANEL_HEIGHT = 250, LEFT = 52, RIGHT = 14, TOP = 46, BOTTOM = 44 };
/* Longer series are summarised by their plot alone. */
#define MAX_PRINTED_POINTS 24

void chart_add(Chart *chart, gdouble x, gdouble first, gdouble second)
{
  g_assert_cmpuint(chart->n, <, PLOT_MAX_POINTS);
  chart->x[chart->n] = x;
  chart->y[0][chart->n] = first;
  chart->y[1][chart->n++] = second;
}

/* A round step that cuts the span into about four. */
static gdouble tick_step(gdouble span)
{
  gdouble power = pow(10, floor(log10(span / 4))), lead = span / 4 / power;
  return power * (lead < 1.5 ? 1 : lead < 3.5 ? 2 : 5);
}

/* `align` is the share of the text that lies left of x. */
static void draw_text(cairo_t *cairo, gdouble x, gdouble y, gdouble align, const gchar *text)
{
  cairo_text_extents_t extents;
  cairo_text_extents(cairo, text, &extents);
  cairo_move_to(cairo, x - align * extents.x_advance, y);
  cairo_show_text(cairo, text);
  cairo_new_path(cairo);
}

typedef struct {
  gdouble first_x, last_x, top_y;
} Axes;

static gdouble to_x(const Axes *axes, gdouble x)
{
  return LEFT + (PANEL_WIDTH - LEFT - RIGHT) * (x - axes->first_x) / (axes->last_x - axes->first_x);
}

static gdouble to_y(const Axes *axes, gdouble y)
{
  return PANEL_HEIGHT - BOTTOM - (PANEL_HEIGHT - BOTTOM - TOP) * y / axes->top_y;
}

static void draw_axes(cairo_t *cairo, const Chart *chart, const Axes *axes)
{
  gchar label[32];
  gdouble step = tick_step(axes->top_y);
  cairo_set_line_width(cairo, 1);
  for (gint i = 0; i * step <= axes->top_y; i++) {
    gdouble y = floor(to_y(axes, i * step)) + 0.5;
    cairo_set_source_rgb(cairo, 0.87, 0.87, 0.87);
    cairo_move_to(cairo, LEFT, y);
    cairo_line_to(cairo, PANEL_WIDTH - RIGHT, y);
    cairo_stroke(cairo);
    cairo_set_source_rgb(cairo, 0.2, 0.2, 0.2);
    draw_text(cairo, LEFT - 6, y + 4, 1, g_ascii_formatd(label, sizeof label, "%g", i * step));
  }
  step = tick_step(axes->last_x - axes->first_x);
  for (gint i = (gint)ceil(axes->first_x / step); i * step <= axes->last_x; i++)
    draw_text(cairo, to_x(axes, i * step), PANEL_HEIGHT - BOTTOM + 16, 0.5,
              g_ascii_formatd(label, sizeof label, "%g", i * step));
  draw_text(cairo, (LEFT + PANEL_WIDTH - RIGHT) / 2.0, PANEL_HEIGHT - 9, 0.5, chart->x_label);
  draw_text(cairo, LEFT, 17, 0, chart->title);
}

static void draw_chart(cairo_t *cairo, const Chart *chart)
{
  static const gdouble colours[PLOT_MAX_LINES][3] = {{0, 0.45, 0.7}, {0.84, 0.37, 0}};
  Axes axes = {chart->x[0], chart->x[chart->n - 1], 1e-9};
  for (guint line = 0; line < PLOT_MAX_LINES && chart->names[line]; line++)
    for (guint i = 0; i < chart->n; i++)
      axes.top_y = fmax(axes.top_y, 1.05 * chart->y[line][i]);
  draw_axes(cairo, chart, &axes);
  for (guint line = 0; line < PLOT_MAX_LINES && chart->names[line]; line++) {
    cairo_set_source_rgb(cairo, colours[line][0], colours[line][1], colours[line][2]);
    draw_text(cairo, LEFT + 130.0 * line, 35, 0, chart->names[line]);
    for (guint i = 0; i < chart->n; i++) {
      if (isnan(chart->y[line][i]))
        cairo_new_sub_path(cairo);
      else
        cairo_line_to(cairo, to_x(&axes, chart->x[i]), to_y(&axes, chart->y[line][i]));
    }
    /* The first line is wider, to show where the second covers it. */
    cairo_set_line_width(cairo, line || chart->n > MAX_PRINTED_POINTS ? 1.4 : 3.2);
    cairo_stroke(cairo);
  }
}

static void print_chart(const Chart *chart)
{
  g_print("\n%s\n%22s", chart->title, chart->x_label);
  for (guint i = 0; i < chart->n; i++)
    g_print(" %7.4g", chart->x[i]);
  for (guint line = 0; line < PLOT_MAX_LINES && chart->names[line]; line++) {
    g_print("\n%22s", chart->names[line]);
    for (guint i = 0; i < chart->n; i++)
      g_print(" %7.3g", chart->y[line][i]);
  }
  g_print("\n");
}

void charts_show(const Chart *charts, guint n, const gchar *folder, const gchar *name)
{
  for (guint i = 0; i < n; i++)
    if (charts[i].n <= MAX_PRINTED_POINTS)
      print_chart(&charts[i]);
  if (!folder)
    return;
  cairo_surface_t *surface =
      cairo_image_surface_create(CAIRO_FORMAT_RGB24, (gint)n * PANEL_WIDTH, PANEL_HEIGHT);
  cairo_t *cairo = cairo_create(surface);
  cairo_set_source_rgb(cairo, 1, 1, 1);
  cairo_paint(cairo);
  cairo_set_font_size(cairo, 12);
  for (guint i = 0; i < n; i++) {
    draw_chart(cairo, &charts[i]);
    cairo_translate(cairo, PANEL_WIDTH, 0);
  }
  g_autofree gchar *path = g_build_filename(folder, name, NULL);
  cairo_status_t status = cairo_surface_write_to_png(surface, path);
  cairo_destroy(cairo);
  cairo_surface_destroy(surface);
  if (status != CAIRO_STATUS_SUCCESS) {
    g_printerr("%s: %s\n", path, cairo_status_to_string(status));
    exit(EXIT_FAILURE);
  }
}
