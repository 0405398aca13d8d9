/* Whole pipelines: live, compressed, seeking and over RTP. */
#include "gst/fixture.h"

#define VIDEO "video/x-raw,format=I420,width=640,height=480,framerate=30/1"
#define SOURCE "cylindertagtestsrc n-tags=1 first-id=" G_STRINGIFY(TAG_ID) " "
#define SINK " ! fakesink name=sink"
#define N_FRAMES 12

typedef struct {
  gint frames;
  gint posed;
  GstClockTime first_time;
} Tally;

static void count_poses(GstBuffer *buffer, gpointer data)
{
  Tally *tally = data;
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  g_assert_false(meta->is_truth);
  const CtagTag *tag = ctag_result_get_tag(meta->result, 0);
  if (g_atomic_int_get(&tally->frames) == 0)
    tally->first_time = GST_BUFFER_PTS(buffer);
  g_atomic_int_add(&tally->posed, tag && tag->id == TAG_ID && tag->has_pose);
  g_atomic_int_inc(&tally->frames);
}

typedef struct {
  const gchar *name;
  const gchar *elements;
  const gchar *encode;
  const gchar *decode;
  const gchar *payload;
  const gchar *depayload;
} Codec;

static const Codec codecs[] = {
    {"mjpeg", "jpegenc,jpegdec,rtpjpegpay,udpsrc", "jpegenc", "jpegdec", "rtpjpegpay",
     "application/x-rtp,media=video,clock-rate=90000,encoding-name=JPEG,payload=26 ! rtpjpegdepay"},
    {"h264", "x264enc,avdec_h264,rtph264pay,udpsrc",
     "x264enc tune=zerolatency speed-preset=ultrafast threads=1 key-int-max=5 bitrate=4000",
     "avdec_h264 max-threads=1", "rtph264pay config-interval=-1",
     "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264 ! rtph264depay"},
};

static void test_decoder(gconstpointer data)
{
  const Codec *codec = data;
  if (!have_elements(codec->elements))
    return;
  g_autofree gchar *description = g_strdup_printf(
      SOURCE "num-buffers=%d ! " VIDEO " ! %s ! %s ! " DETECT " draw-overlay=true" SINK, N_FRAMES,
      codec->encode, codec->decode);
  Tally tally = {0};
  g_autofree gchar *error = pipeline_play(description, count_poses, &tally);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpint(tally.posed, ==, N_FRAMES);
}

/* The sender goes on until enough has arrived, since UDP may lose some. */
static void test_rtp_on_loopback(gconstpointer data)
{
  const Codec *codec = data;
  if (!have_elements(codec->elements))
    return;
  g_autofree gchar *receiving =
      g_strdup_printf("udpsrc name=socket address=127.0.0.1 port=0 reuse=false ! %s ! %s ! " DETECT
                      " ! identity eos-after=%d" SINK,
                      codec->depayload, codec->decode, N_FRAMES + 1);
  Tally tally = {0};
  g_autoptr(GstElement) receiver = pipeline_new(receiving, count_poses, &tally);
  g_assert_cmpint(gst_element_set_state(receiver, GST_STATE_PLAYING), !=, GST_STATE_CHANGE_FAILURE);
  gint port = 0;
  gst_child_proxy_get(GST_CHILD_PROXY(receiver), "socket::port", &port, NULL);
  g_assert_cmpint(port, >, 0);

  g_autofree gchar *sending =
      g_strdup_printf(SOURCE "is-live=true ! " VIDEO " ! %s ! %s ! udpsink host=127.0.0.1 port=%d",
                      codec->encode, codec->payload, port);
  g_autoptr(GstElement) sender = pipeline_new(sending, NULL, NULL);
  gst_element_set_state(sender, GST_STATE_PLAYING);
  g_autofree gchar *error = pipeline_wait(receiver);
  gst_element_set_state(sender, GST_STATE_NULL);
  gst_element_set_state(receiver, GST_STATE_NULL);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpint(tally.posed, >=, N_FRAMES / 2);
}

static void test_live_source(void)
{
  Tally tally = {0};
  g_autofree gchar *error = pipeline_play(SOURCE "is-live=true num-buffers=" G_STRINGIFY(
                                              N_FRAMES) " ! " VIDEO " ! " DETECT
                                                        " ! cylindertagoverlay" SINK " sync=true",
                                          count_poses, &tally);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpint(tally.posed, ==, N_FRAMES);
}

/* Each frame that passes takes three frames' time, however fast the machine. */
static void test_slow_machine_drops_frames(void)
{
  Tally tally = {0};
  g_autofree gchar *error =
      pipeline_play("videotestsrc is-live=true pattern=black num-buffers=30 ! " VIDEO
                    " ! queue ! " DETECT " ! identity sleep-time=100000" SINK " sync=true qos=true",
                    count_poses, &tally);
  g_assert_cmpstr(error, ==, NULL);
  g_assert_cmpint(tally.frames, <, 20);
  g_assert_cmpint(tally.frames, >, 0);
}

static void test_seeking_in_a_file(void)
{
  if (!have_elements("jpegenc,matroskamux"))
    return;
  g_autofree gchar *path = scratch_file("clip.mkv", NULL);
  g_autofree gchar *recording = g_strdup_printf(
      SOURCE "num-buffers=30 ! " VIDEO " ! jpegenc ! matroskamux ! filesink location=%s", path);
  g_assert_null(pipeline_play(recording, NULL, NULL));

  g_autofree gchar *playing =
      g_strdup_printf("filesrc location=%s ! matroskademux ! jpegdec ! " DETECT SINK, path);
  Tally tally = {0};
  g_autoptr(GstElement) pipeline = pipeline_new(playing, count_poses, &tally);
  gst_element_set_state(pipeline, GST_STATE_PAUSED);
  static const guint milliseconds[] = {800, 100, 500};
  for (guint i = 0; i < G_N_ELEMENTS(milliseconds); i++) {
    gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
    tally = (Tally){0};
    g_assert_true(gst_element_seek_simple(pipeline, GST_FORMAT_TIME,
                                          GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE,
                                          milliseconds[i] * GST_MSECOND));
    gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
    g_assert_cmpint(tally.posed, ==, 1);
    g_assert_cmpuint(tally.first_time, ==, milliseconds[i] * GST_MSECOND);
  }
  gst_element_set_state(pipeline, GST_STATE_NULL);
}

gint main(gint argc, gchar **argv)
{
  fixture_init(&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS(codecs); i++) {
    g_autofree gchar *decoder = g_strconcat("/pipelines/decoder/", codecs[i].name, NULL);
    g_autofree gchar *rtp = g_strconcat("/pipelines/rtp/", codecs[i].name, NULL);
    g_test_add_data_func(decoder, &codecs[i], test_decoder);
    g_test_add_data_func(rtp, &codecs[i], test_rtp_on_loopback);
  }
  g_test_add_func("/pipelines/live", test_live_source);
  g_test_add_func("/pipelines/slow-machine", test_slow_machine_drops_frames);
  g_test_add_func("/pipelines/seeking", test_seeking_in_a_file);
  return fixture_run();
}
