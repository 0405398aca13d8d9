/* libjpeg reads a JPEG's header. The pixels are left to jpegdec, which keeps them as YUV. */
#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

#include "cli/media/still/formats.h"

#define SIGNATURE "\xff\xd8\xff"
#define MARKER 0xff
#define START_OF_IMAGE 0xd8
#define MARKER_SIZE 2

typedef struct {
  struct jpeg_decompress_struct jpeg;
  struct jpeg_error_mgr errors;
  jmp_buf escape;
  gboolean has_run_out;
} Header;

static void give_up(j_common_ptr jpeg)
{
  longjmp(((Header *)jpeg)->escape, 1);
}

static boolean run_out(j_decompress_ptr jpeg)
{
  ((Header *)jpeg)->has_run_out = TRUE;
  longjmp(((Header *)jpeg)->escape, 1);
}

static void keep_quiet(j_common_ptr jpeg)
{
}

static gboolean is_named(jpeg_saved_marker_ptr segment, const gchar *name)
{
  return segment->data_length > strlen(name) && !memcmp(segment->data, name, strlen(name) + 1);
}

/* Returns where it stopped, which is past any thumbnail. */
static const guint8 *read_header(Header *header, const guint8 *start, const guint8 *end,
                                 CliStill *still)
{
  j_decompress_ptr jpeg = &header->jpeg;
  jpeg->err = jpeg_std_error(&header->errors);
  jpeg->err->error_exit = give_up;
  jpeg->err->output_message = keep_quiet;
  jpeg_create_decompress(jpeg);
  jpeg_mem_src(jpeg, start, end - start);
  jpeg->src->fill_input_buffer = run_out;
  jpeg_save_markers(jpeg, JPEG_APP0 + 1, G_MAXUINT16);
  jpeg_save_markers(jpeg, JPEG_APP0 + 2, sizeof "MPF");
  if (!setjmp(header->escape))
    jpeg_read_header(jpeg, TRUE);

  still->width = jpeg->image_width;
  still->height = jpeg->image_height;
  cli_still_set_density(still, jpeg->X_density, jpeg->Y_density, jpeg->density_unit != 0);
  for (jpeg_saved_marker_ptr segment = jpeg->marker_list; segment; segment = segment->next) {
    if (is_named(segment, "Exif") && !still->orientation)
      cli_exif_read(segment->data, segment->data_length, still);
    still->has_attachments |= is_named(segment, "MPF");
  }
  /* It may have stopped at the start of the next picture. */
  const guint8 *stop = header->has_run_out ? end : jpeg->src->next_input_byte - MARKER_SIZE;
  jpeg_destroy_decompress(jpeg);
  return MAX(stop, start + MARKER_SIZE);
}

gboolean cli_jpeg_take(CliStillFile *file, CliStill *still)
{
  const guint8 *start = cli_still_find(file, SIGNATURE), *end = file->data + file->size;
  if (!start)
    return FALSE;
  const guint8 *at = read_header(&(Header){0}, start, end, still);
  while ((at = memchr(at, MARKER, end - at)) && at + 1 < end && at[1] != JPEG_EOI &&
         at[1] != START_OF_IMAGE)
    at++;
  gboolean has_marker = at && at + 1 < end;
  if (!has_marker && !file->is_complete)
    return FALSE;
  still->is_cut_short = !has_marker || at[1] != JPEG_EOI;
  if (has_marker)
    end = still->is_cut_short ? at : at + MARKER_SIZE;
  still->bytes = g_bytes_new(start, end - start);
  file->position = end - file->data;
  return TRUE;
}
