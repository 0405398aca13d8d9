#include "cli/media/reader.h"

#include "cli/base/command.h"
#include "cli/base/interrupt.h"
#include "cli/media/album.h"
#include "cli/media/camera.h"
#include "cli/media/clip.h"
#include "cli/media/losses.h"
#include "cli/media/media.h"
#include "cli/media/source.h"
#include "cli/media/upright.h"

/* Seconds with no frame after which a stream is called stalled, */
#define STALL_TIME 3.0
/* and after which an RTSP connection is taken for dead, as when a cable is pulled. */
#define DEAD_TIME 10.0
/* Seconds between attempts to connect. */
#define RETRY_INTERVAL 1.0

struct _CliReader {
  const gchar *name;
  const CliSettings *settings;
  gboolean with_audio;
  CliSourceKind kind;
  CliClip *clip;   /* NULL for a local picture file, and between connections */
  CliAlbum *album; /* NULL for a video */
  guint64 n_frames;
  gboolean is_live;
  CliLosses losses;
  CliUpright upright;

  /* Seconds, on the monotonic clock. */
  gdouble frame_time;   /* when the latest frame came */
  gdouble last_wait;    /* for that frame */
  gdouble drop_time;    /* 0 while connected */
  gdouble attempt_time; /* when the latest connection was begun or given up */

  /* Times go on from one connection to the next. */
  gboolean can_reconnect;
  GstClockTime latest, shift;
};

static gdouble now(void)
{
  return (gdouble)g_get_monotonic_time() / G_USEC_PER_SEC;
}

static void explain_camera_failure(const CliReader *reader, GError *error)
{
  if (reader->kind == CLI_SOURCE_CAMERA && reader->n_frames == 0)
    cli_camera_suggest_others(error);
}

CliReader *cli_reader_open(const gchar *name, const CliSettings *settings, gboolean with_audio,
                           GError **error)
{
  if (!cli_source_check(name, error))
    return NULL;
  CliReader *reader = g_new(CliReader, 1);
  *reader = (CliReader){name, settings, with_audio, cli_source_classify(name)};
  const CliStillFormat *format =
      reader->kind == CLI_SOURCE_FILE ? cli_still_format_of_file(name) : NULL;
  if (format)
    reader->album = cli_album_new(name, format, FALSE, FALSE);
  else
    reader->clip = cli_clip_start(name, settings, with_audio, error);
  if (format ? cli_album_load(reader->album, error) : reader->clip != NULL)
    return reader;
  explain_camera_failure(reader, *error);
  cli_reader_free(reader);
  return NULL;
}

/* A picture file that is not local arrives through the clip. */
static GstSample *poll_input(CliReader *reader, GError **error)
{
  if (reader->album) {
    GstSample *picture = cli_album_pull(reader->album, error);
    if (picture || cli_album_has_ended(reader->album) || !reader->clip)
      return picture;
  }
  g_autoptr(GstSample) sample = cli_clip_poll(reader->clip, error);
  const CliStillFormat *format = cli_clip_get_still_format(reader->clip);
  if (!format || *error)
    return g_steal_pointer(&sample);
  if (!reader->album)
    reader->album = cli_album_new(reader->name, format, reader->kind == CLI_SOURCE_PIPE,
                                  cli_clip_is_endless(reader->clip));
  if (sample && !cli_album_add(reader->album, gst_sample_get_buffer(sample), error))
    return NULL;
  g_autoptr(GstBufferList) waiting = cli_clip_pull_waiting(reader->clip);
  for (guint i = 0; i < gst_buffer_list_length(waiting); i++)
    if (!cli_album_add(reader->album, gst_buffer_list_get(waiting, i), error))
      return NULL;
  if (cli_clip_has_ended(reader->clip))
    cli_album_add(reader->album, NULL, error);
  return cli_album_pull(reader->album, error);
}

static gboolean has_ended(const CliReader *reader)
{
  return reader->album ? cli_album_has_ended(reader->album) : cli_clip_has_ended(reader->clip);
}

static void disconnect(CliReader *reader, const GError *cause)
{
  if (!reader->drop_time) {
    reader->drop_time = now();
    cli_warn("%s%s The stream has dropped; connecting again for up to %g s.",
             cause ? cause->message : reader->name, cause ? "" : ":", reader->settings->reconnect);
  }
  reader->attempt_time = now();
  g_clear_pointer(&reader->clip, cli_clip_free);
}

/* One step of waiting for a live RTSP stream, whether it is connected or not. */
static GstSample *poll_connection(CliReader *reader, gdouble waited)
{
  g_autoptr(GError) problem = NULL;
  gdouble since_attempt = now() - reader->attempt_time;
  if (!reader->clip && since_attempt < RETRY_INTERVAL) {
    g_usleep(GST_TIME_AS_USECONDS(CLI_POLL_INTERVAL));
    return NULL;
  }
  if (!reader->clip) {
    reader->clip = cli_clip_start(reader->name, reader->settings, reader->with_audio, &problem);
    reader->attempt_time = now();
    return NULL;
  }
  GstSample *sample = cli_clip_poll(reader->clip, &problem);
  if (!sample && (cli_clip_has_ended(reader->clip) ||
                  MIN(waited, since_attempt) > DEAD_TIME + 2 * reader->last_wait))
    disconnect(reader, problem);
  return sample;
}

static void conclude(CliReader *reader, GError *problem, GError **error)
{
  if (!reader->album && (!reader->is_live || cli_reader_get_duration(reader) > 0))
    cli_losses_report(&reader->losses, reader->name, cli_reader_get_duration(reader),
                      cli_clip_count_recorded(reader->clip));
  /* What was recorded before a camera or a connection went away cannot be had again. */
  if (problem && reader->is_live) {
    cli_warn("the live input ended: %s", problem->message);
    g_error_free(problem);
  } else if (problem) {
    explain_camera_failure(reader, problem);
    g_propagate_error(error, problem);
  } else if (reader->n_frames == 0) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_FORMAT, "%s: no frame of it could be decoded",
                reader->name);
  }
}

static GstSample *wait_for_frame(CliReader *reader, GError **error)
{
  gboolean can_stall = reader->kind != CLI_SOURCE_FILE && reader->kind != CLI_SOURCE_TEST;
  gboolean is_stalled = FALSE;
  for (gdouble began = now(); !cli_interrupted();) {
    GError *problem = NULL;
    gdouble waited = now() - began;
    GstSample *sample =
        reader->can_reconnect ? poll_connection(reader, waited) : poll_input(reader, &problem);
    if (sample) {
      if (is_stalled || reader->drop_time)
        cli_say("%s: pictures are coming after %.0f s", reader->name, waited);
      reader->last_wait = reader->drop_time ? 0 : waited;
      return sample;
    }
    if (!reader->can_reconnect && (problem || has_ended(reader))) {
      conclude(reader, problem, error);
      break;
    }
    if (reader->drop_time && now() - reader->drop_time > reader->settings->reconnect) {
      cli_warn("the live input ended: %s did not come back", reader->name);
      break;
    }
    /* A source that is slow all the time is reported once. */
    if (can_stall && !is_stalled && !reader->drop_time &&
        waited > MAX(STALL_TIME, 2 * reader->last_wait)) {
      is_stalled = TRUE;
      cli_warn("%s: the stream has stalled: no picture for %.0f s", reader->name, waited);
    }
  }
  return NULL;
}

/* Takes `sample`. */
static GstSample *shift_time(const CliReader *reader, GstSample *sample)
{
  if (!sample || !reader->shift)
    return sample;
  GstSegment segment = *gst_sample_get_segment(sample);
  segment.base += reader->shift;
  segment.time += reader->shift;
  sample = gst_sample_make_writable(sample);
  gst_sample_set_segment(sample, &segment);
  return sample;
}

static gboolean check_size(const CliReader *reader, GstSample *sample, GError **error)
{
  const GstStructure *format = gst_caps_get_structure(gst_sample_get_caps(sample), 0);
  gint width = 0, height = 0;
  gst_structure_get(format, "width", G_TYPE_INT, &width, "height", G_TYPE_INT, &height, NULL);
  if (cli_media_check_size(width, height, error))
    return TRUE;
  g_prefix_error(error, "%s: ", reader->name);
  return FALSE;
}

/* After a break, the new connection's times are shifted to show how long it lasted. */
static void keep_time(CliReader *reader, GstSample *sample)
{
  gint64 time = MAX(0, cli_media_stream_time(sample));
  gint64 due = (gint64)(reader->latest + (now() - reader->frame_time) * GST_SECOND);
  if (reader->drop_time)
    reader->shift = MAX(0, due - time);
  reader->drop_time = 0;
  reader->frame_time = now();
  reader->latest = time + reader->shift;
  /* Frames that a slow machine dropped from a live input are no damage. */
  if (reader->is_live)
    cli_losses_clear(&reader->losses);
  cli_losses_add(&reader->losses, sample);
}

GstSample *cli_reader_pull(CliReader *reader, CliReaderState *state, GError **error)
{
  g_autoptr(GstSample) sample = wait_for_frame(reader, error);
  if (!sample || !check_size(reader, sample, error))
    return NULL;
  CliClip *clip = reader->clip;
  CliAlbum *album = reader->album;
  reader->is_live = album ? cli_album_is_live(album) : cli_clip_is_live(clip);
  *state = (CliReaderState){
      .is_still = album && cli_album_is_still(album),
      .is_live = reader->is_live,
      .is_local_file = reader->kind == CLI_SOURCE_FILE,
      .has_audio = clip && cli_clip_has_audio(clip),
      .orientation = album ? cli_album_get_orientation(album) : cli_clip_get_orientation(clip),
  };
  state->follows_break = reader->n_frames == 0 || state->is_still || reader->drop_time;

  if (album && reader->settings->deinterlace)
    cli_warn_once("deinterlace", "%s: --deinterlace has no effect on picture files and raw MJPEG",
                  reader->name);

  /* A recording that is served over RTSP has a duration, and would only start again. */
  if (reader->n_frames++ == 0)
    reader->can_reconnect = cli_source_is_rtsp(reader->name) && reader->settings->reconnect > 0 &&
                            cli_reader_get_duration(reader) <= 0;
  keep_time(reader, sample);
  GstVideoOrientationMethod turn =
      reader->settings->rotate ? state->orientation : GST_VIDEO_ORIENTATION_IDENTITY;
  return shift_time(reader, cli_upright_turn(&reader->upright, sample, turn, reader->name, error));
}

GstSample *cli_reader_pull_audio(CliReader *reader, GstClockTime until)
{
  if (GST_CLOCK_TIME_IS_VALID(until))
    until -= MIN(until, reader->shift);
  return reader->clip && !reader->drop_time
             ? shift_time(reader, cli_clip_pull_audio(reader->clip, until))
             : NULL;
}

gint64 cli_reader_get_duration(const CliReader *reader)
{
  return reader->clip && !reader->album ? cli_clip_get_duration(reader->clip) : -1;
}

void cli_reader_free(CliReader *reader)
{
  g_clear_pointer(&reader->clip, cli_clip_free);
  g_clear_pointer(&reader->album, cli_album_free);
  cli_losses_clear(&reader->losses);
  cli_chain_clear(&reader->upright.chain);
  g_free(reader);
}
