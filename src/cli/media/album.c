#include "cli/media/album.h"

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/chain.h"
#include "cli/media/media.h"

/* Of a picture that arrives through a pipe or a URI. */
#define MAX_ARRIVED_BYTES G_MAXINT32

struct _CliAlbum {
  const gchar *name;
  const CliStillFormat *format;
  GMappedFile *mapped;
  GByteArray *arrived;
  CliStillFile file;
  GstBuffer *latest_piece;
  gboolean is_stream, is_endless;
  gboolean has_ended;

  CliChain chain; /* kept from one picture to the next, if its decoder allows */
  const CliStillDecoder *decoder;
  GstVideoOrientationMethod orientation;

  guint64 n_taken, n_lost, first_lost;
  GError *first_problem;
};

CliAlbum *cli_album_new(const gchar *name, const CliStillFormat *format, gboolean is_pipe,
                        gboolean is_endless)
{
  CliAlbum *album = g_new(CliAlbum, 1);
  *album = (CliAlbum){
      .name = name,
      .format = format,
      .arrived = g_byte_array_new(),
      .is_endless = is_endless,
      .is_stream = format->can_be_stream &&
                   (is_pipe || cli_has_suffix(name, ".mjpg") || cli_has_suffix(name, ".mjpeg")),
  };
  return album;
}

gboolean cli_album_load(CliAlbum *album, GError **error)
{
  album->mapped = g_mapped_file_new(album->name, FALSE, error);
  if (!album->mapped) {
    g_prefix_error(error, "%s: ", album->name);
    return FALSE;
  }
  album->file.data = (const guint8 *)g_mapped_file_get_contents(album->mapped);
  album->file.size = g_mapped_file_get_length(album->mapped);
  album->file.is_complete = TRUE;
  return TRUE;
}

gboolean cli_album_add(CliAlbum *album, GstBuffer *piece, GError **error)
{
  CliStillFile *file = &album->file;
  file->is_complete = !piece;
  if (!piece)
    return TRUE;
  if (file->position > 0)
    g_byte_array_remove_range(album->arrived, 0, file->position);
  gsize kept = album->arrived->len, size = gst_buffer_get_size(piece);
  if (kept + size > MAX_ARRIVED_BYTES) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_LIMIT, "%s: a picture goes on for more than 2 GB",
                album->name);
    return FALSE;
  }
  g_byte_array_set_size(album->arrived, kept + size);
  gst_buffer_extract(piece, 0, album->arrived->data + kept, size);
  gst_buffer_replace(&album->latest_piece, piece);
  *file = (CliStillFile){album->arrived->data, album->arrived->len};
  return TRUE;
}

static gboolean start_decoder(CliAlbum *album, const CliStillDecoder *decoder, GError **error)
{
  CliChain *chain = &album->chain;
  album->decoder = decoder;
  cli_chain_append(chain, decoder->element, error);
  cli_chain_append(chain, "videoconvert", error);
  cli_chain_append_caps(chain, cli_media_new_detector_caps(), error);
  cli_chain_append_tap(chain, error);
  return cli_chain_start(chain, NULL, error);
}

/* NULL when this decoder is not installed or cannot read the picture. */
static GstSample *try_decoder(CliAlbum *album, const CliStillDecoder *decoder, GBytes *bytes)
{
  CliChain *chain = &album->chain;
  g_autoptr(GError) error = NULL;
  g_autoptr(GstCaps) caps = gst_caps_from_string(decoder->caps);
  if (decoder != album->decoder)
    cli_chain_clear(chain);
  GstSample *sample = NULL;
  if ((chain->pipeline || start_decoder(album, decoder, &error)) &&
      cli_chain_push(chain, gst_buffer_new_wrapped_bytes(bytes), caps, NULL, NULL, &error)) {
    sample = cli_chain_pull(chain);
    if (sample)
      return sample;
    /* Some decoders wait for the end of their input. */
    cli_chain_end(chain);
    sample = cli_chain_pull(chain);
  }
  cli_chain_clear(chain);
  return sample;
}

static GstSample *wrap_pixels(const CliStill *still)
{
  GstVideoInfo info;
  gst_video_info_set_format(&info, still->format, still->width, still->height);
  g_autoptr(GstCaps) caps = gst_video_info_to_caps(&info);
  g_autoptr(GstBuffer) buffer = gst_buffer_new_wrapped_bytes(still->bytes);
  return gst_sample_new(buffer, caps, NULL, NULL);
}

/* Decoders know nothing of the pixels' shape, and make up a time. Takes `decoded`. */
static GstSample *describe(const CliAlbum *album, const CliStill *still, GstSample *decoded)
{
  g_autoptr(GstCaps) caps = gst_caps_copy(gst_sample_get_caps(decoded));
  g_autoptr(GstBuffer) buffer = gst_buffer_copy(gst_sample_get_buffer(decoded));
  gst_sample_unref(decoded);
  GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
  GST_BUFFER_DURATION(buffer) = GST_CLOCK_TIME_NONE;
  if (cli_album_is_live(album))
    gst_buffer_copy_into(buffer, album->latest_piece,
                         GST_BUFFER_COPY_TIMESTAMPS | GST_BUFFER_COPY_META, 0, -1);
  gint sides[2] = {1, 1};
  if (still->pixel_aspect)
    gst_util_double_to_fraction(still->pixel_aspect, &sides[0], &sides[1]);
  if (still->is_aspect_doubtful)
    cli_warn_once(
        "pixel aspect",
        "%s: its pixels are taken to be %d wide by %d high, as FFmpeg means its note; other "
        "programs may mean the opposite",
        album->name, sides[0], sides[1]);
  gst_caps_set_simple(caps, "pixel-aspect-ratio", GST_TYPE_FRACTION, sides[0], sides[1],
                      "framerate", GST_TYPE_FRACTION, 0, 1, NULL);
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  return gst_sample_new(buffer, caps, &segment, NULL);
}

static GstSample *decode(CliAlbum *album, const CliStill *still, GError **error)
{
  if (!cli_media_check_size(still->width, still->height, error))
    return NULL;
  album->orientation = still->orientation;
  if (still->is_decoded)
    return describe(album, still, wrap_pixels(still));
  /* In a video, half a frame would be drawn over an earlier one. */
  gboolean is_usable = still->bytes && !(still->is_cut_short && album->is_stream);
  for (guint i = 0; is_usable && i < CLI_STILL_DECODERS; i++) {
    const CliStillDecoder *decoder = &album->format->decoders[i];
    GstSample *sample = decoder->element ? try_decoder(album, decoder, still->bytes) : NULL;
    if (sample)
      return describe(album, still, sample);
  }
  g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "this %s picture cannot be decoded. %s",
              album->format->name,
              still->is_cut_short ? "It is cut short." : album->format->remedy);
  return NULL;
}

/* Phones append previews, depth maps and films to a photograph, and cameras write video as one
 * JPEG after another. What follows the first picture, and the file's name, tell the two apart.
 * FALSE while too little has arrived. */
static gboolean tell_photograph_from_video(CliAlbum *album, const CliStill *first)
{
  CliStillFile rest = album->file;
  g_auto(CliStill) second = {0};
  gboolean has_second = !first->has_attachments && album->format->take(&rest, &second);
  if (!has_second && !first->has_attachments && !rest.is_complete)
    return FALSE;
  gboolean is_alike = has_second && second.width == first->width && second.height == first->height;
  album->is_stream = is_alike && !cli_still_format_of_name(album->name);
  album->has_ended = !album->is_stream;
  if (is_alike && !album->is_stream)
    cli_warn("%s: only the first of its pictures is read; name it .mjpeg if it is a video",
             album->name);
  return TRUE;
}

static void skip_to_latest(CliAlbum *album, CliStill *still)
{
  for (;;) {
    g_auto(CliStill) later = {0};
    if (!album->format->take(&album->file, &later))
      return;
    if (!later.is_cut_short) {
      cli_still_clear(still);
      *still = later;
      later.bytes = NULL;
    }
  }
}

static gboolean take(CliAlbum *album, CliStill *still)
{
  gsize start = album->file.position;
  if (album->has_ended || !album->format->take(&album->file, still)) {
    album->has_ended |= album->file.is_complete;
    return FALSE;
  }
  if (album->format->can_be_stream && !album->is_stream &&
      !tell_photograph_from_video(album, still)) {
    album->file.position = start;
    return FALSE;
  }
  if (cli_album_is_live(album))
    skip_to_latest(album, still);
  album->n_taken++;
  return TRUE;
}

static void report_losses(const CliAlbum *album, GError **error)
{
  g_autofree gchar *count = g_strdup_printf("%" G_GUINT64_FORMAT " of its %" G_GUINT64_FORMAT
                                            " pictures were lost, first number %" G_GUINT64_FORMAT,
                                            album->n_lost, album->n_taken, album->first_lost);
  if (album->n_taken == 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT,
                "%s: it holds no picture, or only the preview of a camera's raw data", album->name);
  else if (album->n_lost == album->n_taken)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: %s", album->name,
                album->first_problem->message);
  else if (album->n_lost > 0 && album->is_stream)
    cli_warn("%s: it is damaged: %s", album->name, count);
  else if (album->n_lost > 0)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: %s: %s", album->name, count,
                album->first_problem->message);
}

GstSample *cli_album_pull(CliAlbum *album, GError **error)
{
  while (!cli_interrupted()) {
    g_auto(CliStill) still = {0};
    if (!take(album, &still))
      break;
    GstSample *sample = decode(album, &still, album->n_lost ? NULL : &album->first_problem);
    if (sample && still.is_cut_short)
      cli_warn("%s: the file is cut short, so part of the picture may be blank", album->name);
    if (sample && still.is_animated)
      cli_warn("%s: only the first picture of this animation is read", album->name);
    if (sample)
      return sample;
    if (album->n_lost++ == 0)
      album->first_lost = album->n_taken;
  }
  if (album->has_ended)
    report_losses(album, error);
  return NULL;
}

gboolean cli_album_has_ended(const CliAlbum *album)
{
  return album->has_ended;
}

gboolean cli_album_is_still(const CliAlbum *album)
{
  return !album->is_stream;
}

gboolean cli_album_is_live(const CliAlbum *album)
{
  return album->is_endless && album->is_stream;
}

GstVideoOrientationMethod cli_album_get_orientation(const CliAlbum *album)
{
  return album->orientation;
}

void cli_album_free(CliAlbum *album)
{
  cli_chain_clear(&album->chain);
  if (album->file.pages)
    album->file.free_pages(album->file.pages);
  g_clear_pointer(&album->mapped, g_mapped_file_unref);
  gst_clear_buffer(&album->latest_piece);
  g_byte_array_unref(album->arrived);
  g_clear_error(&album->first_problem);
  g_free(album);
}
