#include "gst/churn.h"

#define FRAMES_PER_SHOT 40

static void send_frame(GstElement *source, guint bytes, Churn *churn)
{
  gint number = g_atomic_int_add(&churn->frames_sent, 1);
  const Shot *shot = &churn->shots[number / FRAMES_PER_SHOT % G_N_ELEMENTS(churn->shots)];
  g_autoptr(GstBuffer) buffer = gst_buffer_copy(shot->buffer);
  GST_BUFFER_PTS(buffer) = number * FRAME_DURATION;
  g_autoptr(GstCaps) caps = gst_video_info_to_caps(&shot->info);
  g_object_set(source, "caps", caps, NULL);
  GstFlowReturn flow;
  g_signal_emit_by_name(source, "push-buffer", buffer, &flow);
}

static void count_frame(GstBuffer *buffer, gpointer data)
{
  Churn *churn = data;
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  g_atomic_int_add(&churn->frames_with_tags, ctag_result_get_n_tags(meta->result) > 0);
  g_atomic_int_inc(&churn->frames);
}

static GstBusSyncReply drop_message(GstBus *bus, GstMessage *message, gpointer unused)
{
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
    g_error("%s", gst_structure_to_string(gst_message_get_structure(message)));
  gst_message_unref(message);
  return GST_BUS_DROP;
}

Churn *churn_new(void)
{
  Churn *churn = g_new0(Churn, 1);
  churn->shots[0] = shot_render((ShotSpec){GST_VIDEO_FORMAT_I420});
  churn->shots[1] = shot_render((ShotSpec){GST_VIDEO_FORMAT_BGRx, 400, 300, .shift = 30});
  churn->shots[2] = shot_render((ShotSpec){.width = 320, .height = 240, .no_tag = TRUE});
  churn->camera =
      scratch_file("camera.json", "{\"image_width\": 640, \"image_height\": 480, \"K\": "
                                  "[554, 0, 320, 0, 554, 240, 0, 0, 1], \"D\": [0, 0, 0, 0]}");
  churn->results = scratch_file("results.jsonl", NULL);
  churn->pipeline = pipeline_new("appsrc name=source format=time ! " DETECT " name=detect ! "
                                 "cylindertagoverlay name=overlay ! fakesink name=sink",
                                 count_frame, churn);
  gst_bus_set_sync_handler(GST_ELEMENT_BUS(churn->pipeline), drop_message, NULL, NULL);
  g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(churn->pipeline), "source");
  g_signal_connect(source, "need-data", G_CALLBACK(send_frame), churn);
  gst_element_set_state(churn->pipeline, GST_STATE_PLAYING);
  return churn;
}

void churn_free(Churn *churn)
{
  gst_element_set_state(churn->pipeline, GST_STATE_NULL);
  gst_object_unref(churn->pipeline);
  for (guint i = 0; i < G_N_ELEMENTS(churn->shots); i++)
    shot_clear(&churn->shots[i]);
  g_free(churn->camera);
  g_free(churn->results);
  g_free(churn);
}

void churn_change_property(Churn *churn, GRand *random)
{
  /* The element, the property, its usual value and an unusual one. */
  const gchar *const choices[][4] = {
      {"detect", "dictionary", "12c2f", "15c3f"},
      {"detect", "diameter", "30", "0"},
      {"detect", "tag-height", "0", "80"},
      {"detect", "camera", "", churn->camera},
      {"detect", "fov", "60", "55"},
      {"detect", "mirrored", "false", "true"},
      {"detect", "tracking", "true", "false"},
      {"detect", "smoothing", "0", "0.7"},
      {"detect", "draw-overlay", "false", "true"},
      {"detect", "post-messages", "true", "false"},
      {"detect", "results-location", "", churn->results},
      {"detect", "n-threads", "1", "3"},
      {"detect", "learn", "print+lens+shutter", "none"},
      {"detect", "readout-time", "0", "20"},
      {"detect", "inverted", "false", "true"},
      {"detect", "mirrored-print", "false", "true"},
      {"detect", "ids", "", "1,4,7-9"},
      {"detect", "roi", "", "100,20,400,900"},
      {"detect", "reference", "-1", "7"},
      {"overlay", "draw-id", "true", "false"},
      {"overlay", "draw-trail", "true", "false"},
      {"overlay", "trail-length", "60", "2"},
      {"overlay", "source", "", "detect"},
  };
  const gchar *const *choice = choices[g_rand_int_range(random, 0, G_N_ELEMENTS(choices))];
  g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(churn->pipeline), choice[0]);
  gst_util_set_object_arg(G_OBJECT(element), choice[1],
                          choice[g_rand_int_range(random, 0, 4) ? 2 : 3]);
  g_auto(GValue) value = G_VALUE_INIT;
  g_object_get_property(G_OBJECT(element), choice[1], &value);

  static const gchar *const learnt[] = {"detect::learnt", "detect::learnt-camera",
                                        "detect::learnt-model"};
  g_auto(GValue) answer = G_VALUE_INIT;
  gst_child_proxy_get_property(GST_CHILD_PROXY(churn->pipeline),
                               learnt[g_rand_int_range(random, 0, G_N_ELEMENTS(learnt))], &answer);
}

void churn_change_state(Churn *churn, GRand *random)
{
  /* Set only while playing, a bad file is a warning. */
  gst_child_proxy_set(GST_CHILD_PROXY(churn->pipeline), "detect::model", churn->camera, NULL);
  GstState low = g_rand_int_range(random, GST_STATE_NULL, GST_STATE_PLAYING);
  g_assert_cmpint(gst_element_set_state(churn->pipeline, low), !=, GST_STATE_CHANGE_FAILURE);
  gst_element_set_state(churn->pipeline, GST_STATE_PLAYING);
  g_assert_cmpint(gst_element_get_state(churn->pipeline, NULL, NULL, GST_CLOCK_TIME_NONE), ==,
                  GST_STATE_CHANGE_SUCCESS);
}

void churn_wait(Churn *churn, gint n)
{
  gint goal = g_atomic_int_get(&churn->frames) + n;
  while (g_atomic_int_get(&churn->frames) < goal)
    g_usleep(1000);
}
