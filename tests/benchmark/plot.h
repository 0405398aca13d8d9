/* A row of line charts, as a PNG. */
#pragma once

#include <glib.h>

#define PLOT_MAX_POINTS 256
#define PLOT_MAX_LINES 2

typedef struct {
  const gchar *title, *x_label;
  const gchar *names[PLOT_MAX_LINES]; /* NULL for no line */
  guint n;
  gdouble x[PLOT_MAX_POINTS], y[PLOT_MAX_LINES][PLOT_MAX_POINTS]; /* NaN leaves a gap */
} Chart;

void chart_add(Chart *chart, gdouble x, gdouble first, gdouble second);

/* Prints the charts' numbers and, if `folder` is set, draws them into `name` there. */
void charts_show(const Chart *charts, guint n, const gchar *folder, const gchar *name);
