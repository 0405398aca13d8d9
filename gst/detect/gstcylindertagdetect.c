/**
 * SECTION:element-cylindertagdetect
 *
 * Finds CylinderTags in each frame and measures their poses. The result leaves three ways: as a
 * #GstCylinderTagMeta with a region of interest for each tag; as JSON Lines at `results-location`;
 * and as an element message named `cylindertag`, for each frame with tags and once when the last
 * is gone. The message's fields are `frame`, `timestamp`, `stream-time`, `running-time`,
 * `duration` and `tags`, an array of structures with `id`, `confidence`, `center` and, when there
 * is one, `pose`. A message named `cylindertag-learnt` says what has been learnt of the lens, the
 * shutter and the prints.
 *
 * |[
 * gst-launch-1.0 -m v4l2src ! cylindertagdetect diameter=30 draw-overlay=true ! \
 *     videoconvert ! autovideosink
 * ]|
 */
#include "gst/common/elements.h"
#include "gst/common/memory.h"
#include "gst/common/picture.h"
#include "gst/detect/advice.h"
#include "gst/detect/run.h"

#define SIDES "(int) [ 1, " G_STRINGIFY(CTAG_MAX_IMAGE_SIDE) " ]"
#define DETECT_CAPS                                                                                \
  "video/x-raw, format = (string) " PICTURE_FORMATS ", width = " SIDES ", height = " SIDES         \
  ", framerate = " GST_VIDEO_FPS_RANGE

#define GST_TYPE_CYLINDER_TAG_DETECT (gst_cylinder_tag_detect_get_type())
G_DECLARE_FINAL_TYPE(GstCylinderTagDetect, gst_cylinder_tag_detect, GST, CYLINDER_TAG_DETECT,
                     GstBaseTransform)

struct _GstCylinderTagDetect {
  GstBaseTransform parent;

  /* Held from copying the settings to replacing them, which includes reading files. The streaming
   * thread never takes it. */
  GMutex change_lock;
  gboolean started;
  DetectSettings *settings; /* replaced under the object lock as well */
  gint interrupted;         /* atomic */
  Learnt learnt;
  /* Atomic. A program that restores every property sets `fov` without meaning to. */
  gint is_unset_fov_read, is_fov_set_back;

  /* The streaming thread's. */
  DetectRun *run;
  GstVideoInfo info;
  guint64 frames_received;
};

G_DEFINE_TYPE(GstCylinderTagDetect, gst_cylinder_tag_detect, GST_TYPE_BASE_TRANSFORM)
GST_ELEMENT_REGISTER_DEFINE(cylindertagdetect, "cylindertagdetect", GST_RANK_NONE,
                            GST_TYPE_CYLINDER_TAG_DETECT)

static DetectSettings *ref_settings(GstCylinderTagDetect *self)
{
  GST_OBJECT_LOCK(self);
  DetectSettings *settings = detect_settings_ref(self->settings);
  GST_OBJECT_UNLOCK(self);
  return settings;
}

static void replace_settings(GstCylinderTagDetect *self, DetectSettings *settings)
{
  GST_OBJECT_LOCK(self);
  DetectSettings *old = self->settings;
  self->settings = detect_settings_ref(settings);
  GST_OBJECT_UNLOCK(self);
  detect_settings_unref(old);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(object);
  g_autoptr(GError) error = NULL;
  g_mutex_lock(&self->change_lock);
  g_autoptr(DetectSettings) settings = detect_settings_change(self->settings, id, value);
  if (g_str_equal(spec->name, "fov")) {
    gboolean is_read = g_atomic_int_compare_and_exchange(&self->is_unset_fov_read, TRUE, FALSE);
    g_atomic_int_set(&self->is_fov_set_back, is_read && settings->fov == self->settings->fov);
  }
  if (!self->started || detect_settings_open(settings, GST_ELEMENT(self), &error))
    replace_settings(self, settings);
  g_mutex_unlock(&self->change_lock);
  if (error) {
    g_prefix_error(&error, "Keeping the old \"%s\": ", spec->name);
    element_post(self, GST_MESSAGE_WARNING, error);
  }
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(object);
  if (!(spec->flags & G_PARAM_WRITABLE)) {
    learnt_get(&self->learnt, value);
    return;
  }
  g_autoptr(DetectSettings) settings = ref_settings(self);
  detect_settings_get(settings, id, value);
  if (g_str_equal(spec->name, "fov") && !settings->has_fov && !settings->camera_path)
    g_atomic_int_set(&self->is_unset_fov_read, TRUE);
}

static gboolean start(GstBaseTransform *transform)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  g_autoptr(GError) error = NULL;
  g_mutex_lock(&self->change_lock);
  g_autoptr(DetectSettings) settings = detect_settings_copy(self->settings);
  self->started = detect_settings_open(settings, GST_ELEMENT(self), &error);
  if (self->started)
    replace_settings(self, settings);
  g_mutex_unlock(&self->change_lock);
  if (error) {
    element_post(self, GST_MESSAGE_ERROR, error);
    return FALSE;
  }
  g_atomic_int_set(&self->interrupted, FALSE);
  learnt_forget(&self->learnt);
  self->run = detect_run_new(transform, &self->interrupted, &self->learnt);
  self->frames_received = 0;
  return TRUE;
}

static gboolean stop(GstBaseTransform *transform)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  g_clear_pointer(&self->run, detect_run_free);
  g_mutex_lock(&self->change_lock);
  g_autoptr(DetectSettings) settings = detect_settings_copy(self->settings);
  detect_settings_close(settings);
  replace_settings(self, settings);
  self->started = FALSE;
  g_mutex_unlock(&self->change_lock);
  return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    g_atomic_int_set(&GST_CYLINDER_TAG_DETECT(element)->interrupted, TRUE);
  return GST_ELEMENT_CLASS(gst_cylinder_tag_detect_parent_class)->change_state(element, transition);
}

/* The two fields show a moving tag in two places, which no pose fits. */
static void refuse_interlaced(GstCylinderTagDetect *self, const GstVideoInfo *info)
{
  GST_ELEMENT_ERROR(self, STREAM, FORMAT,
                    ("The video is interlaced (interlace-mode=%s): put deinterlace before "
                     "cylindertagdetect",
                     gst_video_interlace_mode_to_string(info->interlace_mode)),
                    (NULL));
}

static gboolean answer_query(GstBaseTransform *transform, GstPadDirection direction,
                             GstQuery *query)
{
  if (!GST_BASE_TRANSFORM_CLASS(gst_cylinder_tag_detect_parent_class)
           ->query(transform, direction, query))
    return FALSE;
  if (direction == GST_PAD_SINK)
    memory_prefer_system(transform->sinkpad, query);
  return TRUE;
}

static gboolean set_caps(GstBaseTransform *transform, GstCaps *caps, GstCaps *same_caps)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  GstVideoInfo info;
  if (!memory_info_from_caps(&info, caps))
    return FALSE;
  if (GST_VIDEO_INFO_IS_INTERLACED(&info) &&
      info.interlace_mode != GST_VIDEO_INTERLACE_MODE_MIXED) {
    refuse_interlaced(self, &info);
    return FALSE;
  }
  self->info = info;
  detect_run_note_caps(self->run);
  detect_run_reset(self->run);
  return TRUE;
}

static void take_up_settings(GstCylinderTagDetect *self)
{
  g_autoptr(DetectSettings) settings = ref_settings(self);
  detect_run_configure(self->run, settings);
}

static gboolean sink_event(GstBaseTransform *transform, GstEvent *event)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  g_autoptr(GError) error = NULL;
  switch (GST_EVENT_TYPE(event)) {
  case GST_EVENT_FLUSH_START:
    g_atomic_int_set(&self->interrupted, TRUE);
    break;
  case GST_EVENT_FLUSH_STOP:
    g_atomic_int_set(&self->interrupted, FALSE);
    detect_run_reset(self->run);
    break;
  case GST_EVENT_STREAM_START:
  case GST_EVENT_SEGMENT:
    detect_run_reset(self->run);
    break;
  case GST_EVENT_TAG:
    detect_run_note_tags(self->run, event);
    break;
  case GST_EVENT_EOS:
    take_up_settings(self);
    if (!detect_run_finish(self->run, &error))
      element_post(self, GST_MESSAGE_ERROR, error);
    break;
  default:
    break;
  }
  return GST_BASE_TRANSFORM_CLASS(gst_cylinder_tag_detect_parent_class)
      ->sink_event(transform, event);
}

/* Sees the frames that QoS is about to drop, too. The base class's own `is_discont` is also set
 * after such a drop, when tracking is worth most, so it is the buffer's flag that counts. */
static GstFlowReturn submit_input_buffer(GstBaseTransform *transform, gboolean is_discont,
                                         GstBuffer *buffer)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  if (GST_BUFFER_IS_DISCONT(buffer))
    detect_run_reset(self->run);
  if (!picture_is_absent(buffer))
    self->frames_received++;
  return GST_BASE_TRANSFORM_CLASS(gst_cylinder_tag_detect_parent_class)
      ->submit_input_buffer(transform, is_discont, buffer);
}

static GstFlowReturn transform_ip(GstBaseTransform *transform, GstBuffer *buffer)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(transform);
  if (picture_is_absent(buffer))
    return GST_FLOW_OK;
  if (self->info.interlace_mode == GST_VIDEO_INTERLACE_MODE_MIXED &&
      GST_BUFFER_FLAG_IS_SET(buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED)) {
    refuse_interlaced(self, &self->info);
    return GST_FLOW_ERROR;
  }
  take_up_settings(self);
  if (g_atomic_int_compare_and_exchange(&self->is_fov_set_back, TRUE, FALSE))
    advice_warn(GST_ELEMENT(self),
                g_strdup("\"fov\" was read and set back, so its default now counts as known; leave "
                         "it unset to have the lens learnt"),
                gst_structure_new_empty("cylindertag-fov"));
  g_autoptr(GError) error = NULL;
  if (detect_run_process(self->run, &self->info, buffer, self->frames_received - 1, &error))
    return GST_FLOW_OK;
  element_post(self, GST_MESSAGE_ERROR, error);
  return GST_FLOW_ERROR;
}

static void finalize(GObject *object)
{
  GstCylinderTagDetect *self = GST_CYLINDER_TAG_DETECT(object);
  detect_settings_unref(self->settings);
  learnt_clear(&self->learnt);
  g_mutex_clear(&self->change_lock);
  G_OBJECT_CLASS(gst_cylinder_tag_detect_parent_class)->finalize(object);
}

static void gst_cylinder_tag_detect_init(GstCylinderTagDetect *self)
{
  learnt_init(&self->learnt);
  g_mutex_init(&self->change_lock);
  self->settings = detect_settings_new();
  /* In place, not passthrough: a shared buffer is then copied without its pixels. */
  gst_base_transform_set_in_place(GST_BASE_TRANSFORM(self), TRUE);
  gst_base_transform_set_gap_aware(GST_BASE_TRANSFORM(self), TRUE);
  gst_base_transform_set_qos_enabled(GST_BASE_TRANSFORM(self), TRUE);
}

static void gst_cylinder_tag_detect_class_init(GstCylinderTagDetectClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  detect_settings_install_properties(object_class);

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  element_class->change_state = change_state;
  element_add_pads(element_class, memory_caps_new(DETECT_CAPS));
  gst_element_class_set_static_metadata(
      element_class, "CylinderTag detector", "Filter/Analyzer/Video",
      "Finds CylinderTag markers and measures their poses", ELEMENT_AUTHOR);

  GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS(klass);
  transform_class->start = start;
  transform_class->stop = stop;
  transform_class->query = answer_query;
  transform_class->set_caps = set_caps;
  transform_class->sink_event = sink_event;
  transform_class->submit_input_buffer = submit_input_buffer;
  transform_class->transform_ip = transform_ip;
}
