#include "gst/studio.h"

#include "write/write.h"

#define SECONDS 5
/* A loop is of the part of the scene that all cameras have filmed. */
#define LOOP_START (1810 * GST_MSECOND)
#define LOOP_LENGTH (3400 * GST_MSECOND)
#define SCENE "n-tags=1 first-id=7 motion=hand lift=0.12 skew=0.5 seed=3"

static const struct {
  const gchar *source;
  guint width, height, rate;
  GstClockTime start;
} cameras[N_FILMS] = {
    {"viewpoint=0,-300,230 fov=62 readout-time=25", 640, 480, 30, 1500 * GST_MSECOND},
    {"viewpoint=280,-120,230 fov=55 readout-time=15", 720, 480, 25, 390 * GST_MSECOND},
    {"viewpoint=-250,-170,230 fov=66", 640, 480, 30, 1810 * GST_MSECOND},
    {"viewpoint=-220,-210,230 fov=66", 640, 480, 30, 1810 * GST_MSECOND}};

static Film films[N_FILMS];
static CtagRig *rig;
static GVariant *rig_report;

static void keep_frame(GstBuffer *buffer, gpointer frames)
{
  FilmFrame frame = {.result = ctag_result_ref(gst_buffer_get_cylinder_tag_meta(buffer)->result),
                     .truth = ctag_result_ref(gst_buffer_get_cylinder_tag_truth(buffer)->result),
                     .time = GST_BUFFER_PTS(buffer)};
  g_array_append_val(frames, frame);
}

static void clear_frame(gpointer frame)
{
  ctag_result_unref(((FilmFrame *)frame)->result);
  ctag_result_unref(((FilmFrame *)frame)->truth);
}

const Film *film_get(FilmName name)
{
  Film *film = &films[name];
  if (film->frames)
    return film;
  *film =
      (Film){.frames = g_array_new(FALSE, FALSE, sizeof(FilmFrame)), .start = cameras[name].start};
  g_array_set_clear_func(film->frames, clear_frame);
  g_autofree gchar *description = g_strdup_printf(
      "cylindertagtestsrc " SCENE " %s clock-offset=%g num-buffers=%u ! "
      "video/x-raw,format=GRAY8,width=%u,height=%u,framerate=%u/1 ! " DETECT
      " ! fakesink name=sink",
      cameras[name].source, (gdouble)film->start / GST_SECOND, SECONDS * cameras[name].rate,
      cameras[name].width, cameras[name].height, cameras[name].rate);
  g_assert_null(pipeline_play(description, keep_frame, film->frames));
  return film;
}

CtagRig *studio_get_rig(GVariant **report)
{
  if (!rig) {
    g_autoptr(CtagFusion) fusion = ctag_fusion_new(NULL, FALSE);
    g_autoptr(GError) error = NULL;
    const FilmFrame *frame;
    for (guint camera = 0; camera < N_RIG_CAMERAS; camera++)
      for (guint i = 0; (frame = film_frame(film_get(camera), i)); i++)
        g_assert_true(ctag_fusion_add(fusion, camera, frame->result, (gint64)frame->time, NULL));
    rig = ctag_fusion_measure_rig(fusion, N_RIG_CAMERAS, &rig_report, &error);
    g_assert_no_error(error);
  }
  if (report)
    *report = rig_report;
  return rig;
}

gchar *studio_write_rig(void)
{
  g_autofree gchar *text = ctag_rig_to_text(studio_get_rig(NULL));
  return scratch_file("rig.yml", text);
}

void studio_clear(void)
{
  for (guint name = 0; name < N_FILMS; name++)
    g_clear_pointer(&films[name].frames, g_array_unref);
  g_clear_pointer(&rig, ctag_rig_unref);
  g_clear_pointer(&rig_report, g_variant_unref);
}

GstElement *studio_pipeline_new(const gchar *properties, BufferFunc on_buffer, gpointer user_data)
{
  g_autofree gchar *description =
      g_strdup_printf("cylindertagfuse name=fuse %s ! fakesink name=sink", properties);
  return pipeline_new(description, on_buffer, user_data);
}

typedef struct {
  Playback playback;
  gint next; /* atomic */
} Player;

/* The element reads no pixels, so one will do. */
static void send_frame(GstElement *source, guint bytes, Player *player)
{
  const Playback *playback = &player->playback;
  const Film *film = film_get(playback->film);
  guint n = film->frames->len, index = (guint)g_atomic_int_add(&player->next, 1);
  GstFlowReturn flow;
  if (!playback->loops && index >= (playback->n_frames ? playback->n_frames : n)) {
    if (!playback->stalls)
      g_signal_emit_by_name(source, "end-of-stream", &flow);
    return;
  }
  guint rate = cameras[playback->film].rate, first = 0;
  if (playback->loops) {
    first = gst_util_uint64_scale_ceil(LOOP_START - film->start, rate, GST_SECOND);
    n = LOOP_LENGTH * rate / GST_SECOND;
  }
  const FilmFrame *frame = film_frame(film, first + index % n);
  g_autoptr(GstBuffer) buffer = gst_buffer_new_allocate(NULL, 4, NULL);
  GST_BUFFER_PTS(buffer) = frame->time + index / n * LOOP_LENGTH;
  if (playback->is_live)
    GST_BUFFER_PTS(buffer) += film->start - cameras[FILM_FIRST].start;
  gst_buffer_add_cylinder_tag_meta(buffer, frame->truth, "source", TRUE);
  gst_buffer_add_cylinder_tag_meta(buffer, frame->result, "detect", FALSE);
  g_signal_emit_by_name(source, "push-buffer", buffer, &flow);
}

static gboolean seek(GstElement *source, guint64 time, Player *player)
{
  const Playback *playback = &player->playback;
  GstClockTime start = cameras[playback->film].start, first = cameras[FILM_FIRST].start;
  time += playback->is_live && start < first ? first - start : 0;
  g_atomic_int_set(&player->next, (gint)gst_util_uint64_scale_ceil(
                                      time, cameras[playback->film].rate, GST_SECOND));
  return TRUE;
}

void studio_plug(GstElement *pipeline, guint camera, Playback playback)
{
  g_autofree gchar *name = g_strdup_printf("sink_%u", camera);
  g_autoptr(GstElement) fuse = gst_bin_get_by_name(GST_BIN(pipeline), "fuse");
  g_autoptr(GstCaps) caps =
      gst_caps_new_simple("video/x-raw", "format", G_TYPE_STRING, "GRAY8", "width", G_TYPE_INT,
                          1 + camera, "height", G_TYPE_INT, 1, NULL);
  GstElement *source = gst_element_factory_make("appsrc", name);
  Player *player = g_new(Player, 1);
  *player = (Player){.playback = playback};
  film_get(playback.film);
  seek(source, 0, player);
  g_object_set(source, "caps", caps, "format", GST_FORMAT_TIME, "is-live", playback.is_live, NULL);
  gst_util_set_object_arg(G_OBJECT(source), "stream-type", "seekable");
  g_object_set_data_full(G_OBJECT(source), "player", player, g_free);
  g_signal_connect(source, "need-data", G_CALLBACK(send_frame), player);
  g_signal_connect(source, "seek-data", G_CALLBACK(seek), player);
  gst_bin_add(GST_BIN(pipeline), source);
  g_assert_true(gst_element_link_pads(source, "src", fuse, name));
  gst_element_sync_state_with_parent(source);
}

void studio_unplug(GstElement *pipeline, guint camera)
{
  g_autofree gchar *name = g_strdup_printf("sink_%u", camera);
  g_autoptr(GstElement) fuse = gst_bin_get_by_name(GST_BIN(pipeline), "fuse"),
                        source = gst_bin_get_by_name(GST_BIN(pipeline), name);
  g_autoptr(GstPad) pad = gst_element_get_static_pad(fuse, name);
  /* A source that finds itself unlinked posts an error, so it is stopped first. */
  gst_pad_set_active(pad, FALSE);
  gst_element_set_state(source, GST_STATE_NULL);
  gst_element_release_request_pad(fuse, pad);
  gst_bin_remove(GST_BIN(pipeline), source);
}
