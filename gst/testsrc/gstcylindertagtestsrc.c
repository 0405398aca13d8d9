/**
 * SECTION:element-cylindertagtestsrc
 *
 * Renders moving CylinderTags, and attaches their true corners and poses to each buffer as a
 * #GstCylinderTagMeta. A frame depends only on the properties, the caps and its number.
 *
 * ## Example launch line
 * |[
 * gst-launch-1.0 cylindertagtestsrc is-live=true ! \
 *   cylindertagdetect diameter=30 draw-overlay=true ! videoconvert ! autovideosink
 * ]|
 */
#include <gst/base/gstpushsrc.h>
#include <gst/cylindertag/gstcylindertagmeta.h>
#include <gst/video/video.h>

#include "gst/common/elements.h"
#include "gst/testsrc/settings.h"

#define DEFAULT_WIDTH 1280
#define DEFAULT_HEIGHT 720
#define DEFAULT_FRAME_RATE 30
#define SIDES "[ 1, " G_STRINGIFY(CTAG_MAX_IMAGE_SIDE) " ]"

static GstStaticPadTemplate src_template =
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS,
                            GST_STATIC_CAPS("video/x-raw, format = (string) { I420, GRAY8 }, "
                                            "width = (int) " SIDES ", height = (int) " SIDES ", "
                                            "framerate = " GST_VIDEO_FPS_RANGE ", "
                                            "interlace-mode = (string) progressive"));

G_DECLARE_FINAL_TYPE(GstCylinderTagTestSrc, gst_cylinder_tag_test_src, GST, CYLINDER_TAG_TEST_SRC,
                     GstPushSrc)

struct _GstCylinderTagTestSrc {
  GstPushSrc parent;

  /* Under the object lock. */
  TestSrcSettings settings;
  GstVideoInfo info;
  GstClockTime position; /* of the next frame */

  /* From start to stop. */
  CtagDictionary *dictionary;
  CtagCamera *calibration;
  CtagMat mat;
  gboolean has_mat;
  Vec3 eye;
  CtagScene *scene;
  gdouble scene_fov;
};

G_DEFINE_TYPE(GstCylinderTagTestSrc, gst_cylinder_tag_test_src, GST_TYPE_PUSH_SRC)
GST_ELEMENT_REGISTER_DEFINE(cylindertagtestsrc, "cylindertagtestsrc", GST_RANK_NONE,
                            gst_cylinder_tag_test_src_get_type())

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(object);
  GST_OBJECT_LOCK(self);
  properties_set(test_src_properties, &self->settings, id, value);
  GST_OBJECT_UNLOCK(self);
  if (g_str_equal(spec->name, "is-live"))
    gst_base_src_set_live(GST_BASE_SRC(self), g_value_get_boolean(value));
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(object);
  GST_OBJECT_LOCK(self);
  properties_get(test_src_properties, &self->settings, id, value);
  GST_OBJECT_UNLOCK(self);
}

static gboolean stop(GstBaseSrc *base)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  g_clear_pointer(&self->dictionary, ctag_dictionary_unref);
  g_clear_pointer(&self->calibration, ctag_camera_unref);
  g_clear_pointer(&self->scene, ctag_scene_free);
  return TRUE;
}

static gboolean start(GstBaseSrc *base)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  g_autofree gchar *dictionary = NULL, *camera = NULL, *viewpoint = NULL;
  g_object_get(self, "dictionary", &dictionary, "camera", &camera, "viewpoint", &viewpoint, "mat",
               &self->has_mat, NULL);
  g_autoptr(GError) error = NULL;
  self->dictionary = ctag_dictionary_open(dictionary, &error);
  if (!error && camera)
    self->calibration = ctag_camera_load(camera, &error);
  if (!error && self->has_mat)
    ctag_mat_init(&self->mat, self->dictionary, &error);
  if (!error)
    test_src_parse_viewpoint(viewpoint, &self->eye, &error);
  if (error) {
    GST_ELEMENT_ERROR(self, RESOURCE, SETTINGS, ("%s", error->message), (NULL));
    stop(base);
    return FALSE;
  }
  GST_OBJECT_LOCK(self);
  self->position = 0;
  gst_video_info_init(&self->info);
  GST_OBJECT_UNLOCK(self);
  return TRUE;
}

static GstCaps *fixate(GstBaseSrc *base, GstCaps *caps)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  guint width = 0, height = 0;
  if (self->calibration)
    ctag_camera_get_size(self->calibration, &width, &height);
  caps = gst_caps_make_writable(gst_caps_truncate(caps));
  GstStructure *format = gst_caps_get_structure(caps, 0);
  gst_structure_fixate_field_nearest_int(format, "width", width ? width : DEFAULT_WIDTH);
  gst_structure_fixate_field_nearest_int(format, "height", height ? height : DEFAULT_HEIGHT);
  gst_structure_fixate_field_nearest_fraction(format, "framerate", DEFAULT_FRAME_RATE, 1);
  if (gst_structure_has_field(format, "pixel-aspect-ratio"))
    gst_structure_fixate_field_nearest_fraction(format, "pixel-aspect-ratio", 1, 1);
  else
    gst_structure_set(format, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, NULL);
  return GST_BASE_SRC_CLASS(gst_cylinder_tag_test_src_parent_class)->fixate(base, caps);
}

static gboolean set_caps(GstBaseSrc *base, GstCaps *caps)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  GstVideoInfo info;
  if (!gst_video_info_from_caps(&info, caps))
    return FALSE;
  GST_OBJECT_LOCK(self);
  self->info = info;
  GST_OBJECT_UNLOCK(self);
  g_clear_pointer(&self->scene, ctag_scene_free);
  return TRUE;
}

/* Downstream pools are left out: nothing is gained by drawing into them. */
static gboolean decide_allocation(GstBaseSrc *base, GstQuery *query)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  while (gst_query_get_n_allocation_pools(query) > 0)
    gst_query_remove_nth_allocation_pool(query, 0);
  g_autoptr(GstBufferPool) pool = gst_video_buffer_pool_new();
  gst_query_add_allocation_pool(query, pool, self->info.size, 0, 0);
  return GST_BASE_SRC_CLASS(gst_cylinder_tag_test_src_parent_class)->decide_allocation(base, query);
}

/* A frame rate of 0 means one picture that lasts for ever. */
static GstClockTime time_of_frame(const GstVideoInfo *info, guint64 frame)
{
  if (info->fps_n == 0)
    return frame == 0 ? 0 : GST_CLOCK_TIME_NONE;
  return gst_util_uint64_scale(frame, info->fps_d * GST_SECOND, info->fps_n);
}

/* The frame that shows at a time. The extra nanosecond undoes time_of_frame()'s rounding. */
static guint64 frame_at_time(const GstVideoInfo *info, GstClockTime time)
{
  guint64 frame = gst_util_uint64_scale(time + 1, info->fps_n, info->fps_d * GST_SECOND);
  return time_of_frame(info, frame) > time ? frame - 1 : frame;
}

static gboolean is_seekable(GstBaseSrc *base)
{
  return !gst_base_src_is_live(base);
}

static gboolean do_seek(GstBaseSrc *base, GstSegment *segment)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  if (segment->rate < 0)
    return FALSE;
  segment->time = segment->start;
  GST_OBJECT_LOCK(self);
  self->position = segment->position;
  GST_OBJECT_UNLOCK(self);
  return TRUE;
}

static gboolean query(GstBaseSrc *base, GstQuery *question)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(base);
  GstFormat format = GST_FORMAT_UNDEFINED;
  if (GST_QUERY_TYPE(question) == GST_QUERY_DURATION)
    gst_query_parse_duration(question, &format, NULL);
  GST_OBJECT_LOCK(self);
  GstVideoInfo info = self->info;
  gint n_buffers = base->num_buffers;
  GST_OBJECT_UNLOCK(self);
  if (info.fps_n > 0 && GST_QUERY_TYPE(question) == GST_QUERY_LATENCY) {
    gst_query_set_latency(question, gst_base_src_is_live(base), time_of_frame(&info, 1),
                          GST_CLOCK_TIME_NONE);
    return TRUE;
  }
  if (info.fps_n > 0 && format == GST_FORMAT_TIME && n_buffers >= 0) {
    gst_query_set_duration(question, format, time_of_frame(&info, n_buffers));
    return TRUE;
  }
  return GST_BASE_SRC_CLASS(gst_cylinder_tag_test_src_parent_class)->query(base, question);
}

/* Makes a live source wait for each frame's time. */
static void get_times(GstBaseSrc *base, GstBuffer *buffer, GstClockTime *begin, GstClockTime *end)
{
  gboolean live = gst_base_src_is_live(base);
  *begin = live ? GST_BUFFER_PTS(buffer) : GST_CLOCK_TIME_NONE;
  *end = live && GST_BUFFER_DURATION_IS_VALID(buffer) ? *begin + GST_BUFFER_DURATION(buffer)
                                                      : GST_CLOCK_TIME_NONE;
}

/* Like a camera, a live source that has fallen behind the clock leaves frames out. */
static GstClockTime catch_up(GstCylinderTagTestSrc *self, GstClockTime position)
{
  if (position == 0 || !gst_base_src_is_live(GST_BASE_SRC(self)))
    return position;
  GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));
  return GST_CLOCK_TIME_IS_VALID(now) ? MAX(position, now) : position;
}

static void prepare_scene(GstCylinderTagTestSrc *self, const TestSrcSettings *settings)
{
  const GstVideoInfo *info = &self->info;
  if (self->scene && (settings->seed != self->scene->seed || settings->fov != self->scene_fov))
    g_clear_pointer(&self->scene, ctag_scene_free);
  if (!self->scene) {
    g_autoptr(CtagCamera) camera =
        self->calibration
            ? ctag_camera_fit_to_frame(self->calibration, info->width, info->height, NULL)
            : ctag_camera_new_from_fov(info->width, info->height, settings->fov,
                                       (gdouble)info->par_n / info->par_d);
    self->scene = ctag_scene_new(camera, info->width, info->height, settings->seed);
    self->scene_fov = settings->fov;
  }
  test_src_settings_set_imaging(settings, info->fps_n ? (gdouble)info->fps_d / info->fps_n : 0,
                                &self->scene->imaging);
}

static gboolean draw(GstCylinderTagTestSrc *self, const TestSrcSettings *settings,
                     GstBuffer *buffer)
{
  GstVideoFrame frame;
  if (!gst_video_frame_map(&frame, &self->info, buffer,
                           GST_MAP_WRITE | GST_VIDEO_FRAME_MAP_FLAG_NO_REF))
    return FALSE;
  CtagScript script = test_src_settings_get_script(settings, self->dictionary);
  script.mat = self->has_mat ? &self->mat : NULL;
  script.eye = self->eye;
  guint n_tags = ctag_script_count(&script);
  g_autofree CtagSceneTag *tags = g_new(CtagSceneTag, n_tags);
  gdouble seconds = settings->speed * GST_BUFFER_PTS(buffer) / GST_SECOND;
  ctag_script_play(&script, self->scene, seconds + settings->speed * settings->clock_offset, tags);
  CtagSceneChroma chroma = {frame.data[1], frame.data[2], frame.info.stride[1]};
  ctag_scene_render_colour(self->scene, tags, n_tags, GST_BUFFER_OFFSET(buffer), frame.data[0],
                           frame.info.stride[0],
                           GST_VIDEO_INFO_IS_GRAY(&self->info) ? NULL : &chroma);
  gst_video_frame_unmap(&frame);

  g_autoptr(CtagResult) truth = ctag_scene_truth(self->scene, tags, n_tags);
  g_autofree gchar *name = gst_object_get_name(GST_OBJECT(self));
  gst_buffer_add_cylinder_tag_meta(buffer, truth, name, TRUE);
  return TRUE;
}

static GstFlowReturn fill(GstPushSrc *push, GstBuffer *buffer)
{
  GstCylinderTagTestSrc *self = GST_CYLINDER_TAG_TEST_SRC(push);
  GST_OBJECT_LOCK(self);
  TestSrcSettings settings = self->settings; /* its strings are not read */
  GstClockTime position = self->position;
  GST_OBJECT_UNLOCK(self);
  if (!GST_CLOCK_TIME_IS_VALID(position))
    return GST_FLOW_EOS;

  guint64 frame = frame_at_time(&self->info, catch_up(self, position));
  GstClockTime begin = time_of_frame(&self->info, frame),
               end = time_of_frame(&self->info, frame + 1);
  GST_BUFFER_PTS(buffer) = begin;
  GST_BUFFER_DURATION(buffer) = GST_CLOCK_TIME_IS_VALID(end) ? end - begin : end;
  GST_BUFFER_OFFSET(buffer) = frame;
  GST_BUFFER_OFFSET_END(buffer) = frame + 1;
  GST_OBJECT_LOCK(self);
  self->position = end;
  GST_OBJECT_UNLOCK(self);

  prepare_scene(self, &settings);
  if (draw(self, &settings, buffer))
    return GST_FLOW_OK;
  GST_ELEMENT_ERROR(self, RESOURCE, WRITE, ("A video frame cannot be mapped."), (NULL));
  return GST_FLOW_ERROR;
}

static void finalize(GObject *object)
{
  properties_clear(test_src_properties, &GST_CYLINDER_TAG_TEST_SRC(object)->settings);
  G_OBJECT_CLASS(gst_cylinder_tag_test_src_parent_class)->finalize(object);
}

static void gst_cylinder_tag_test_src_init(GstCylinderTagTestSrc *self)
{
  properties_init(test_src_properties, &self->settings);
  gst_base_src_set_format(GST_BASE_SRC(self), GST_FORMAT_TIME);
}

static void gst_cylinder_tag_test_src_class_init(GstCylinderTagTestSrcClass *klass)
{
  GObjectClass *object = G_OBJECT_CLASS(klass);
  object->set_property = set_property;
  object->get_property = get_property;
  object->finalize = finalize;
  properties_install(test_src_properties, object);

  GstElementClass *element = GST_ELEMENT_CLASS(klass);
  gst_element_class_add_static_pad_template(element, &src_template);
  gst_element_class_set_static_metadata(element, "CylinderTag test source", "Source/Video",
                                        "Renders moving CylinderTags and attaches their true poses",
                                        ELEMENT_AUTHOR);

  GstBaseSrcClass *base = GST_BASE_SRC_CLASS(klass);
  base->start = start;
  base->stop = stop;
  base->fixate = fixate;
  base->set_caps = set_caps;
  base->decide_allocation = decide_allocation;
  base->is_seekable = is_seekable;
  base->do_seek = do_seek;
  base->query = query;
  base->get_times = get_times;
  GST_PUSH_SRC_CLASS(klass)->fill = fill;
}
