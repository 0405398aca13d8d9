#include "gst/fixture.h"

#include <ftw.h>
#include <stdio.h>

#include "scene/scene.h"

#define DEFAULT_FOV 60
#define DEFAULT_BAR_WIDTH 13
/* Only a hang takes this long, even under a sanitizer. */
#define TIMEOUT (120 * GST_SECOND)

static gchar *scratch_folder;

GstBuffer *convert_frame(GstBuffer *buffer, const GstVideoInfo *from, const GstVideoInfo *to)
{
  GstBuffer *converted = gst_buffer_new_allocate(NULL, to->size, NULL);
  gst_buffer_memset(converted, 0, 0, to->size);
  GstVideoFrame source, target;
  g_assert_true(gst_video_frame_map(&source, from, buffer, GST_MAP_READ));
  g_assert_true(gst_video_frame_map(&target, to, converted, GST_MAP_WRITE));
  GstVideoConverter *converter = gst_video_converter_new(
      from, to,
      gst_structure_new("options", GST_VIDEO_CONVERTER_OPT_DITHER_METHOD,
                        GST_TYPE_VIDEO_DITHER_METHOD, GST_VIDEO_DITHER_NONE, NULL));
  gst_video_converter_frame(converter, &source, &target);
  gst_video_converter_free(converter);
  gst_video_frame_unmap(&source);
  gst_video_frame_unmap(&target);
  return converted;
}

gboolean same_bytes(GstBuffer *a, GstBuffer *b)
{
  GstMapInfo map;
  g_assert_true(gst_buffer_map(a, &map, GST_MAP_READ));
  gboolean same =
      gst_buffer_get_size(b) == map.size && gst_buffer_memcmp(b, 0, map.data, map.size) == 0;
  gst_buffer_unmap(a, &map);
  return same;
}

static Shot render_grey(const ShotSpec *spec)
{
  guint width = spec->width ? spec->width : 640, height = spec->height ? spec->height : 480;
  Shot shot;
  gst_video_info_set_format(&shot.info, GST_VIDEO_FORMAT_GRAY8, width, height);
  shot.info.par_n = MAX(spec->pixel_width, 1);

  g_autoptr(CtagDictionary) dictionary =
      ctag_dictionary_open(spec->dictionary ? spec->dictionary : "12c2f", NULL);
  g_autoptr(CtagCamera) camera =
      ctag_camera_new_from_fov(width, height, DEFAULT_FOV, shot.info.par_n);
  guint columns;
  const guint8 *codes = ctag_dictionary_get_codes(dictionary, TAG_ID, &columns);
  CtagSceneTag tag = ctag_scene_tag(TAG_ID, codes, columns, TAG_DIAMETER);
  CtagScenePlacement placement = {.pixel = {width / 2.0 + spec->shift, height / 2.0},
                                  .bar_width =
                                      spec->bar_width ? spec->bar_width : DEFAULT_BAR_WIDTH,
                                  .yaw = 1,
                                  .pitch = 0.3,
                                  .roll = 0.2};
  ctag_scene_tag_place(&tag, camera, &placement);

  g_autoptr(CtagScene) scene = ctag_scene_new(camera, width, height, 1);
  ctag_scene_set_backdrop(scene, (guint8[]){120}, 1, 1, 1);
  scene->imaging.mirrored = spec->mirrored;
  guint8 *pixels = g_malloc0(shot.info.size);
  ctag_scene_render(scene, &tag, !spec->no_tag, 0, pixels, shot.info.stride[0]);
  shot.buffer = gst_buffer_new_wrapped(pixels, shot.info.size);
  shot.truth = ctag_scene_truth(scene, &tag, !spec->no_tag);
  return shot;
}

Shot shot_render(ShotSpec spec)
{
  g_auto(Shot) grey = render_grey(&spec);
  Shot shot = {.truth = ctag_result_ref(grey.truth)};
  gst_video_info_set_format(&shot.info, spec.format ? spec.format : GST_VIDEO_FORMAT_GRAY8,
                            grey.info.width, grey.info.height);
  shot.info.par_n = grey.info.par_n;
  GstVideoInfo layout = shot.info;
  if (spec.padding)
    gst_video_info_align(&layout, &(GstVideoAlignment){.padding_right = spec.padding});
  shot.buffer = convert_frame(grey.buffer, &grey.info, &layout);
  if (spec.padding)
    gst_buffer_add_video_meta_full(shot.buffer, GST_VIDEO_FRAME_FLAG_NONE, layout.finfo->format,
                                   layout.width, layout.height, layout.finfo->n_planes,
                                   layout.offset, layout.stride);
  shot.info.fps_n = 30;
  return shot;
}

void shot_clear(Shot *shot)
{
  gst_clear_buffer(&shot->buffer);
  g_clear_pointer(&shot->truth, ctag_result_unref);
}

Rig rig_new(const gchar *format, ...)
{
  va_list arguments;
  va_start(arguments, format);
  g_autofree gchar *description = g_strdup_vprintf(format, arguments);
  va_end(arguments);
  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) bin =
      gst_object_ref_sink(gst_parse_bin_from_description(description, TRUE, &error));
  g_assert_no_error(error);
  Rig rig = {.bus = gst_bus_new()};
  gst_element_set_bus(bin, rig.bus);
  rig.harness = gst_harness_new_with_element(bin, "sink", "src");
  return rig;
}

void rig_clear(Rig *rig)
{
  if (!rig->harness)
    return;
  gst_bus_set_flushing(rig->bus, TRUE);
  g_clear_pointer(&rig->harness, gst_harness_teardown);
  gst_clear_object(&rig->bus);
}

void rig_set(Rig *rig, const gchar *property, const gchar *value)
{
  gst_util_set_object_arg(g_list_last(GST_BIN_CHILDREN(rig->harness->element))->data, property,
                          value);
}

GstFlowReturn rig_push_buffer(Rig *rig, const GstVideoInfo *info, GstBuffer *buffer)
{
  g_autoptr(GstCaps) caps = gst_video_info_to_caps(info);
  g_autoptr(GstCaps) current = gst_pad_get_current_caps(rig->harness->srcpad);
  if (!current)
    gst_harness_set_src_caps(rig->harness, gst_caps_ref(caps));
  else if (!gst_caps_is_equal(caps, current))
    gst_harness_push_event(rig->harness, gst_event_new_caps(caps));
  rig->frames_pushed++;
  return gst_harness_push(rig->harness, buffer);
}

GstFlowReturn rig_push(Rig *rig, const Shot *shot)
{
  GstBuffer *buffer = gst_buffer_copy(shot->buffer);
  GST_BUFFER_PTS(buffer) = rig->frames_pushed * FRAME_DURATION;
  GST_BUFFER_DURATION(buffer) = FRAME_DURATION;
  return rig_push_buffer(rig, &shot->info, buffer);
}

GstBuffer *rig_process(Rig *rig, const Shot *shot)
{
  g_assert_cmpint(rig_push(rig, shot), ==, GST_FLOW_OK);
  GstBuffer *buffer = gst_harness_pull(rig->harness);
  g_assert_nonnull(buffer);
  return buffer;
}

CtagResult *rig_detect(Rig *rig, const Shot *shot)
{
  g_autoptr(GstBuffer) buffer = rig_process(rig, shot);
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  g_assert_true(meta && !meta->is_truth);
  return ctag_result_ref(meta->result);
}

static gchar *message_text(GstMessage *message)
{
  g_autoptr(GError) error = NULL;
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
    gst_message_parse_error(message, &error, NULL);
  else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING)
    gst_message_parse_warning(message, &error, NULL);
  return g_strdup(error ? error->message : GST_MESSAGE_TYPE_NAME(message));
}

gchar *bus_pop_text(GstBus *bus, GstMessageType type)
{
  g_autoptr(GstMessage) message = gst_bus_pop_filtered(bus, type);
  return message ? message_text(message) : NULL;
}

void assert_posted(GstBus *bus, GstMessageType type, const gchar *words)
{
  g_autofree gchar *text = bus_pop_text(bus, type);
  if (!text || !strstr(text, words))
    g_error("expected a message with \"%s\", got: %s", words, text ? text : "none");
}

void assert_not_posted(GstBus *bus, GstMessageType types)
{
  g_autofree gchar *text = bus_pop_text(bus, types);
  g_assert_cmpstr(text, ==, NULL);
}

typedef struct {
  BufferFunc func;
  gpointer user_data;
} Watcher;

static GstPadProbeReturn watch_buffer(GstPad *pad, GstPadProbeInfo *probe, gpointer data)
{
  const Watcher *watcher = data;
  watcher->func(GST_PAD_PROBE_INFO_BUFFER(probe), watcher->user_data);
  return GST_PAD_PROBE_OK;
}

GstElement *pipeline_new(const gchar *description, BufferFunc on_buffer, gpointer user_data)
{
  g_autoptr(GError) error = NULL;
  GstElement *pipeline = gst_object_ref_sink(gst_parse_launch(description, &error));
  g_assert_no_error(error);
  if (on_buffer) {
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    g_autoptr(GstPad) pad = gst_element_get_static_pad(sink, "sink");
    Watcher watcher = {on_buffer, user_data};
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, watch_buffer,
                      g_memdup2(&watcher, sizeof watcher), g_free);
  }
  return pipeline;
}

gchar *pipeline_wait(GstElement *pipeline)
{
  g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(pipeline), TIMEOUT,
                                                             GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  g_assert_nonnull(message);
  return GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR ? message_text(message) : NULL;
}

gchar *pipeline_play(const gchar *description, BufferFunc on_buffer, gpointer user_data)
{
  g_autoptr(GstElement) pipeline = pipeline_new(description, on_buffer, user_data);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  gchar *error = pipeline_wait(pipeline);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  return error;
}

gboolean have_elements(const gchar *names)
{
  g_auto(GStrv) list = g_strsplit(names, ",", -1);
  for (gchar **name = list; *name; name++) {
    g_autoptr(GstElementFactory) factory = gst_element_factory_find(*name);
    if (!factory) {
      g_autofree gchar *reason = g_strdup_printf("%s is not installed", *name);
      g_test_skip(reason);
      return FALSE;
    }
  }
  return TRUE;
}

const CtagTag *only_tag(const CtagResult *result)
{
  g_assert_cmpuint(ctag_result_get_n_tags(result), ==, 1);
  return ctag_result_get_tag(result, 0);
}

static const CtagTag *tag_with_id(const CtagResult *result, guint id)
{
  for (guint i = 0; i < ctag_result_get_n_tags(result); i++)
    if (ctag_result_get_tag(result, i)->id == id)
      return ctag_result_get_tag(result, i);
  g_error("tag %u is missing", id);
}

/* Over the columns that both have, of which there must be two. */
static gdouble mean_corner_distance(const CtagTag *a, const CtagTag *b)
{
  gdouble sum = 0;
  guint count = 0;
  for (const CtagColumn *p = a->columns; p < a->columns + a->n_columns; p++)
    for (const CtagColumn *q = b->columns; q < b->columns + b->n_columns; q++)
      for (guint k = 0; p->index == q->index && k < CTAG_CORNERS_PER_COLUMN; k++, count++)
        sum += hypot(p->corners[k].x - q->corners[k].x, p->corners[k].y - q->corners[k].y);
  g_assert_cmpuint(count, >=, 2 * CTAG_CORNERS_PER_COLUMN);
  return sum / count;
}

void assert_corners_match(const CtagResult *found, const CtagResult *truth, gdouble pixels)
{
  g_assert_cmpuint(ctag_result_get_n_tags(found), ==, ctag_result_get_n_tags(truth));
  for (guint i = 0; i < ctag_result_get_n_tags(truth); i++) {
    const CtagTag *wanted = ctag_result_get_tag(truth, i);
    g_assert_cmpfloat(mean_corner_distance(tag_with_id(found, wanted->id), wanted), <=, pixels);
  }
}

void assert_matches_truth(const CtagResult *found, const CtagResult *truth)
{
  assert_corners_match(found, truth, CORNER_TOLERANCE_PIXELS);
  for (guint i = 0; i < ctag_result_get_n_tags(truth); i++) {
    const CtagTag *wanted = ctag_result_get_tag(truth, i), *tag = tag_with_id(found, wanted->id);
    g_assert_true(tag->has_pose);
    g_assert_cmpfloat(
        vec3_distance(vec3_load(tag->pose.position), vec3_load(wanted->pose.position)), <,
        POSITION_TOLERANCE_MM);
  }
}

static gint remove_entry(const gchar *path, const struct stat *status, gint type, struct FTW *walk)
{
  return remove(path);
}

static void remove_scratch_folder(gpointer unused)
{
  nftw(scratch_folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
  g_clear_pointer(&scratch_folder, g_free);
}

gchar *scratch_file(const gchar *name, const gchar *contents)
{
  if (!scratch_folder) {
    scratch_folder = g_dir_make_tmp("cylindertag-XXXXXX", NULL);
    g_test_queue_destroy(remove_scratch_folder, NULL);
  }
  gchar *path = g_build_filename(scratch_folder, name, NULL);
  if (contents)
    g_assert_true(g_file_set_contents(path, contents, -1, NULL));
  return path;
}

GStrv read_lines(const gchar *path)
{
  g_autofree gchar *text = NULL;
  gsize length;
  g_assert_true(g_file_get_contents(path, &text, &length, NULL));
  if (length > 0) {
    g_assert_true(text[length - 1] == '\n');
    text[length - 1] = '\0';
  }
  return g_strsplit(text, "\n", -1);
}

void fixture_init(gint *argc, gchar ***argv)
{
  gst_init(NULL, NULL);
  g_test_init(argc, argv, NULL);
}

gint fixture_run(void)
{
  gint status = g_test_run();
  /* The leaks tracer reports here, with a warning, which is fatal in a test. */
  gst_deinit();
  return status;
}
