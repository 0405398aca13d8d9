/* The `take` of each format, and what they share. */
#pragma once

#include "cli/media/still/still.h"

gboolean cli_jpeg_take(CliStillFile *file, CliStill *still);
gboolean cli_png_take(CliStillFile *file, CliStill *still);
gboolean cli_tiff_take(CliStillFile *file, CliStill *still);

/* Reads the orientation from EXIF data, with or without JPEG's "Exif" before them. */
void cli_exif_read(const guint8 *data, gsize size, CliStill *still);

/* EXIF's numbers 1 to 8. Others mean upright. */
GstVideoOrientationMethod cli_exif_orientation(guint number);

/* Notes the pixels' shape from their numbers per unit of length, across and down. */
void cli_still_set_density(CliStill *still, gdouble across, gdouble down, gboolean has_unit);

/* Gives the picture blank pixels of its size, to be filled in. NULL when it is too large. */
guint8 *cli_still_allocate(CliStill *still, GstVideoFormat format, gsize *stride);

/* The first occurrence of `text` from the file's position on, or NULL. */
const guint8 *cli_still_find(const CliStillFile *file, const gchar *text);
