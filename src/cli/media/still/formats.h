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

/* Gives the picture the bytes from the file's position to `end`, and moves there. A picture that
 * has not ended is taken as cut short if no more will arrive, and else left for later. */
gboolean cli_still_cut_out(CliStillFile *file, gsize end, gboolean has_ended, CliStill *still);

/* Moves to the next occurrence of a signature. FALSE when there is none yet. */
gboolean cli_still_seek(CliStillFile *file, const gchar *signature);

/* An unsigned number of `size` bytes, which need not be aligned as GStreamer's macros take it to
 * be. */
static inline guint32 cli_read_big_endian(const guint8 *bytes, guint size)
{
  guint32 value = 0;
  for (guint i = 0; i < size; i++)
    value = value << 8 | bytes[i];
  return value;
}

static inline guint32 cli_read_little_endian(const guint8 *bytes)
{
  return GUINT32_SWAP_LE_BE(cli_read_big_endian(bytes, 4));
}
