/* The picture of a check: each frame's error, inside what its covariance claimed. */
#pragma once

#include <glib.h>

/* An SVG of the report of ctag_survey_check_heights(). */
gchar *cli_check_plot(GVariant *report, gdouble tolerance);
