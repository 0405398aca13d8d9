/* Writes frames with their tags drawn as one video, with the inputs' sound and timing. */
#include <gst/app/gstappsrc.h>
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>
#include <math.h>

#include "cli/base/command.h"
#include "cli/media/media.h"
#include "cli/sink/outlet.h"
#include "cli/sink/sink.h"

/* Encoders in order of preference, set for constant quality and speed. The first is FFmpeg's
 * -preset veryfast -crf 20. */
#define H264                                                                                       \
  "x264enc speed-preset=veryfast pass=qual quantizer=20 vbv-buf-capacity=0 key-int-max=250 | "     \
  "openh264enc rate-control=off qp-min=20 qp-max=24"
#define VP8 "vp8enc deadline=1 cpu-used=6 end-usage=cq cq-level=16 target-bitrate=20000000"
#define AAC "avenc_aac bitrate=192000 | fdkaacenc | voaacenc"
/* Compressed data waits here for the other track, however far apart the input keeps the two. */
#define ENDLESS_QUEUE "queue max-size-buffers=0 max-size-bytes=0 max-size-time=0"

/* Pixels. Encoders refuse less, and H.264 takes only even sizes. */
#define MIN_SIDE 16

typedef struct {
  const gchar *suffix, *muxer, *video_encoder, *audio_encoder;
} Container;

static const Container CONTAINERS[] = {
    {".mp4", "mp4mux", H264, AAC " | opusenc"},
    {".mov", "qtmux", H264 " | jpegenc", AAC " | lamemp3enc"},
    {".mkv", "matroskamux", H264 " | " VP8, "opusenc"},
    {".webm", "webmmux", VP8, "opusenc"},
};

typedef struct {
  CliSink base;
  CliChain chain;
  GstBufferPool *canvases; /* for frames like the first */
  const Container *container;
  gchar *path;
  CtagOutput *output;
  CliTimeline timeline;
  GstVideoInfo info;        /* of the first frame */
  GstElement *audio_source; /* NULL when the first input has no sound */
  gboolean has_dropped_sound;
} VideoSink;

static const Container *choose_container(const gchar *path)
{
  for (guint i = 0; i < G_N_ELEMENTS(CONTAINERS); i++)
    if (cli_has_suffix(path, CONTAINERS[i].suffix))
      return &CONTAINERS[i];
  return NULL;
}

gboolean cli_video_sink_accepts(const gchar *path)
{
  return choose_container(path) != NULL;
}

/* Muxers take no change of format, so every later frame is fitted to this one. */
static GstCaps *fixed_caps(const GstVideoInfo *first)
{
  GstVideoInfo info;
  gst_video_info_set_format(&info, GST_VIDEO_FORMAT_I420,
                            MAX(MIN_SIDE, GST_ROUND_UP_2(first->width)),
                            MAX(MIN_SIDE, GST_ROUND_UP_2(first->height)));
  info.par_n = first->par_n;
  info.par_d = first->par_d;
  info.fps_n = first->fps_n;
  info.fps_d = first->fps_d;
  return gst_video_info_to_caps(&info);
}

static void link_to_muxer(GstElement *tail, GstElement *muxer, GError **error)
{
  if (!*error && !gst_element_link(tail, muxer))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "%s takes no sound from this encoder",
                GST_OBJECT_NAME(muxer));
}

static void build_audio(VideoSink *sink, GstElement *muxer, GError **error)
{
  GstElement *bin = sink->chain.pipeline, *tail = NULL;
  sink->audio_source = cli_media_append(bin, &tail, "appsrc format=time max-bytes=0", error);
  cli_media_append(bin, &tail, "audioconvert", error);
  cli_media_append(bin, &tail, "audioresample", error);
  /* What every encoder takes, and the same for every input. */
  cli_media_append_caps(bin, &tail, gst_caps_from_string("audio/x-raw,rate=48000,channels=2"),
                        error);
  /* Fills gaps with silence, so that the sound stays with its pictures. */
  cli_media_append(bin, &tail, "audiorate", error);
  cli_media_append(bin, &tail, sink->container->audio_encoder, error);
  cli_media_append(bin, &tail, ENDLESS_QUEUE, error);
  link_to_muxer(tail, muxer, error);
}

/* Later caps differ only in what fixed_caps() leaves open, such as the chroma's site. The encoder
 * would start again with new headers, which a muxer refuses. */
static GstPadProbeReturn keep_first_caps(GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  return GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS && gst_pad_has_current_caps(pad)
             ? GST_PAD_PROBE_DROP
             : GST_PAD_PROBE_OK;
}

static void append_video_encoder(VideoSink *sink, GError **error)
{
  GstElement *encoder = cli_chain_append(&sink->chain, sink->container->video_encoder, error);
  if (!encoder)
    return;
  cli_media_probe_input(encoder, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, keep_first_caps, NULL);
  if (g_str_has_prefix(GST_OBJECT_NAME(encoder), "openh264enc"))
    cli_chain_append(&sink->chain, "h264parse", error);
}

static void open_canvases(VideoSink *sink, GstCaps *caps)
{
  sink->canvases = gst_video_buffer_pool_new();
  GstStructure *config = gst_buffer_pool_get_config(sink->canvases);
  gst_buffer_pool_config_set_params(config, caps, sink->info.size, 0, 0);
  gst_buffer_pool_set_config(sink->canvases, config);
  gst_buffer_pool_set_active(sink->canvases, TRUE);
}

/* The decoder still needs its frame, so the drawing goes on a copy. Left to the overlay, each copy
 * and each decoded frame would take fresh memory, which costs more than the detection. NULL when
 * the frame is converted on its way, and so needs none. */
static GstBuffer *copy_to_canvas(VideoSink *sink, const CliFrame *frame)
{
  GstVideoInfo info;
  GstBuffer *original = gst_sample_get_buffer(frame->sample), *canvas = NULL;
  GstVideoFrame from, to;
  if (!gst_video_info_from_caps(&info, gst_sample_get_caps(frame->sample)) ||
      GST_VIDEO_INFO_FORMAT(&info) != GST_VIDEO_FORMAT_I420 || info.finfo != sink->info.finfo ||
      info.width != sink->info.width || info.height != sink->info.height ||
      !gst_video_frame_map(&from, &info, original, GST_MAP_READ))
    return NULL;
  if (gst_buffer_pool_acquire_buffer(sink->canvases, &canvas, NULL) == GST_FLOW_OK &&
      gst_video_frame_map(&to, &info, canvas, GST_MAP_WRITE)) {
    gst_video_frame_copy(&to, &from);
    gst_video_frame_unmap(&to);
    gst_buffer_add_cylinder_tag_meta(canvas, frame->result, "cylindertag", FALSE);
  } else {
    gst_clear_buffer(&canvas);
  }
  gst_video_frame_unmap(&from);
  return canvas;
}

static gboolean start(VideoSink *sink, const CliFrame *frame, GError **error)
{
  gst_video_info_from_caps(&sink->info, gst_sample_get_caps(frame->sample));
  if (sink->info.fps_n == 0 || frame->is_still)
    gst_util_double_to_fraction(round((gdouble)GST_SECOND / sink->timeline.duration),
                                &sink->info.fps_n, &sink->info.fps_d);

  open_canvases(sink, gst_sample_get_caps(frame->sample));
  CliChain *chain = &sink->chain;
  cli_chain_append(chain, CLI_OUTLET_QUEUE, error);
  cli_outlet_append_overlay(chain, gst_caps_from_string("video/x-raw,format=I420"), error);
  cli_chain_append(chain, "videoscale", error);
  cli_chain_append_caps(chain, fixed_caps(&sink->info), error);
  append_video_encoder(sink, error);
  cli_chain_append(chain, ENDLESS_QUEUE, error);
  GstElement *muxer = cli_chain_append(chain, sink->container->muxer, error);
  if (cli_chain_append(chain, "filesink sync=false async=false", error))
    g_object_set(chain->tail, "location", ctag_output_get_staging_path(sink->output), NULL);
  if (frame->has_audio)
    build_audio(sink, muxer, error);
  return cli_chain_start(chain, sink->path, error);
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  VideoSink *sink = (VideoSink *)base;
  cli_timeline_place(&sink->timeline, frame);
  if (frame->number == 0 && !start(sink, frame, error))
    return FALSE;
  g_autoptr(GstCaps) caps = gst_caps_copy(gst_sample_get_caps(frame->sample));
  gst_caps_set_simple(caps, "framerate", GST_TYPE_FRACTION, sink->info.fps_n, sink->info.fps_d,
                      NULL);
  GstBuffer *buffer = copy_to_canvas(sink, frame);
  if (!buffer)
    buffer = gst_buffer_copy(gst_sample_get_buffer(frame->sample));
  cli_outlet_retime(buffer, sink->timeline.pts, sink->timeline.duration);
  return cli_chain_push(&sink->chain, buffer, caps, NULL, sink->path, error);
}

static void add_sound(GstSample *sound, gpointer data)
{
  VideoSink *sink = data;
  if (!sink->audio_source) {
    if (!sink->has_dropped_sound)
      cli_warn("%s will be silent, because it began without sound", sink->path);
    sink->has_dropped_sound = TRUE;
    return;
  }
  GstClockTime pts = cli_timeline_place_sound(&sink->timeline, sound);
  if (!GST_CLOCK_TIME_IS_VALID(pts))
    return;
  GstAppSrc *source = GST_APP_SRC(sink->audio_source);
  gst_app_src_set_caps(source, gst_sample_get_caps(sound));
  GstBuffer *buffer = gst_buffer_copy(gst_sample_get_buffer(sound));
  cli_outlet_retime(buffer, pts, GST_BUFFER_DURATION(buffer));
  gst_app_src_push_buffer(source, buffer);
}

static gboolean finish(CliSink *base, GError **error)
{
  VideoSink *sink = (VideoSink *)base;
  cli_chain_end(&sink->chain);
  if (sink->audio_source)
    gst_app_src_end_of_stream(GST_APP_SRC(sink->audio_source));
  while (!sink->chain.has_ended)
    if (!cli_chain_check(&sink->chain, GST_CLOCK_TIME_NONE, sink->path, error))
      return FALSE;
  cli_chain_clear(&sink->chain);
  return TRUE;
}

static gboolean commit(CliSink *base, GError **error)
{
  return ctag_output_commit(((VideoSink *)base)->output, error);
}

static void free_sink(CliSink *base)
{
  VideoSink *sink = (VideoSink *)base;
  cli_chain_clear(&sink->chain);
  if (sink->canvases)
    gst_buffer_pool_set_active(sink->canvases, FALSE);
  gst_clear_object(&sink->canvases);
  ctag_output_free(sink->output);
  g_free(sink->path);
  g_free(sink);
}

CliSink *cli_video_sink_new(const gchar *path, const gchar *const *inputs, CliInput *input,
                            GError **error)
{
  CtagOutput *output = ctag_output_open(path, inputs, error);
  if (!output)
    return NULL;
  VideoSink *sink = g_new(VideoSink, 1);
  *sink = (VideoSink){
      .base = {add, finish, commit, free_sink},
      .container = choose_container(path),
      .path = g_strdup(path),
      .output = output,
  };
  cli_input_set_audio_func(input, add_sound, sink);
  return &sink->base;
}
