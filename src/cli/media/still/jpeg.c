/* A JPEG is a row of segments. Each starts with 0xff and a marker, and most then give a length. */
#include "cli/media/still/formats.h"

enum {
  STUFFING = 0x00, /* makes 0xff a byte of the picture's data */
  TEMPORARY = 0x01,
  BASELINE_FRAME = 0xc0,
  PROGRESSIVE_FRAME = 0xc2,
  FIRST_RESTART = 0xd0,
  LAST_RESTART = 0xd7,
  START = 0xd8,
  END = 0xd9,
  APP0 = 0xe0,
  APP1 = 0xe1,
  APP2 = 0xe2,
  FILL = 0xff,
};

#define MARKER_SIZE 2
#define LENGTH_SIZE 2
#define JFIF_SIZE 12 /* its name, version, unit and two densities */
#define FRAME_SIZE 5 /* precision, height and width */

static gboolean is_named(const guint8 *body, gsize size, const gchar *name)
{
  return size > strlen(name) && memcmp(body, name, strlen(name) + 1) == 0;
}

static void read_segment(guint marker, const guint8 *body, gsize size, CliStill *still)
{
  if (marker == APP0 && is_named(body, size, "JFIF") && size >= JFIF_SIZE) {
    cli_still_set_density(still, cli_read_big_endian(body + 8, 2),
                          cli_read_big_endian(body + 10, 2), body[7] != 0);
  } else if (marker == APP1 && is_named(body, size, "Exif") && !still->orientation) {
    cli_exif_read(body, size, still);
  } else if (marker == APP2 && is_named(body, size, "MPF")) {
    still->has_attachments = TRUE;
  } else if (marker >= BASELINE_FRAME && marker <= PROGRESSIVE_FRAME && size >= FRAME_SIZE) {
    still->height = cli_read_big_endian(body + 1, 2);
    still->width = cli_read_big_endian(body + 3, 2);
  }
}

static gboolean has_length(guint marker)
{
  return marker != STUFFING && marker != TEMPORARY && marker != FILL &&
         (marker < FIRST_RESTART || marker > LAST_RESTART);
}

/* Stepping over each segment keeps a thumbnail inside one from ending the picture. */
gboolean cli_jpeg_take(CliStillFile *file, CliStill *still)
{
  if (!cli_still_seek(file, "\xff\xd8\xff"))
    return FALSE;
  const guint8 *end = file->data + file->size, *at = file->data + file->position + MARKER_SIZE;
  while ((at = memchr(at, FILL, end - at)) && end - at >= MARKER_SIZE) {
    guint marker = at[1];
    if (marker == START || marker == END) {
      still->is_cut_short = marker == START;
      return cli_still_cut_out(file, at - file->data + (marker == END ? MARKER_SIZE : 0), TRUE,
                               still);
    }
    if (!has_length(marker)) {
      at++;
      continue;
    }
    at += MARKER_SIZE;
    if (end - at < LENGTH_SIZE || end - at < cli_read_big_endian(at, 2))
      break;
    gsize length = MAX(cli_read_big_endian(at, 2), LENGTH_SIZE);
    read_segment(marker, at + LENGTH_SIZE, length - LENGTH_SIZE, still);
    at += length;
  }
  return cli_still_cut_out(file, file->size, FALSE, still);
}
