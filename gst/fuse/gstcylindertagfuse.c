/**
 * SECTION:element-cylindertagfuse
 *
 * Fits one pose to what several cameras see. Each pad `sink_%u` takes that camera of the `rig`,
 * behind a cylindertagdetect. The first camera's buffers are passed on, with the fused result in
 * their #GstCylinderTagMeta. It also leaves as messages and as JSON Lines, like the detector's.
 *
 * |[
 * gst-launch-1.0 cylindertagfuse name=fuse rig=rig.yml ! cylindertagoverlay ! autovideosink \
 *     v4l2src device=/dev/video0 ! cylindertagdetect diameter=30 ! fuse.sink_0 \
 *     v4l2src device=/dev/video2 ! cylindertagdetect diameter=30 ! fuse.sink_1
 * ]|
 */
#include <gst/base/gstaggregator.h>
#include <gst/cylindertag/gstcylindertagmeta.h>

#include "gst/common/elements.h"
#include "gst/common/picture.h"
#include "gst/common/properties.h"
#include "gst/fuse/run.h"

/* How long a live frame waits for the other cameras' next ones: a frame at 20 a second. */
#define LATENCY (50 * GST_MSECOND)
/* While the first camera gives nothing, the others are taken in this often, and after the second
 * time, or three of its frames, they are reported without it. */
#define TICK (GST_SECOND / 30)
#define STALL (250 * GST_MSECOND)

#define GST_TYPE_CYLINDER_TAG_FUSE (gst_cylinder_tag_fuse_get_type())
G_DECLARE_FINAL_TYPE(GstCylinderTagFuse, gst_cylinder_tag_fuse, GST, CYLINDER_TAG_FUSE,
                     GstAggregator)

struct _GstCylinderTagFuse {
  GstAggregator parent;

  /* Under the object lock. */
  FuseSettings settings;
  gboolean has_new_settings;
  GstAggregatorPad *pads[CTAG_MAX_CAMERAS];

  gint interrupted, was_flushed; /* atomic */

  /* The streaming thread's. Times are running times. */
  FuseSettings in_use;
  FuseRun *run;
  gboolean is_first_added; /* the buffer that waits at the first pad */
  GstClockTime position;   /* up to which all is done */
  GstClockTime reached;    /* by any other camera */
  GstClockTime stalls_at;
  guint64 frame;
};

G_DEFINE_TYPE(GstCylinderTagFuse, gst_cylinder_tag_fuse, GST_TYPE_AGGREGATOR)
GST_ELEMENT_REGISTER_DEFINE(cylindertagfuse, "cylindertagfuse", GST_RANK_NONE,
                            GST_TYPE_CYLINDER_TAG_FUSE)
#define PARENT GST_AGGREGATOR_CLASS(gst_cylinder_tag_fuse_parent_class)

static const Property properties[] = {
    {"rig", "Rig",
     "A file from 'cylindertag rig', Kalibr or OpenCV; if unset, the rig is measured from a tag "
     "that "
     "is waved about",
     STRING_IN(FuseSettings, rig_path, NULL), .fixed_once_started = TRUE},
    {"ids", "IDs", "Report only these tags, such as 1,4,7-9; all if unset",
     STRING_IN(FuseSettings, reporting.ids, NULL)},
    {"reference", "Reference", "The ID in whose frame the other poses are also given; -1 for none",
     INT_IN(FuseSettings, reporting.reference, -1, G_MAXINT, -1)},
    {"bodies", "Bodies",
     "Groups of tags, such as 3+4,7+8+9, whose entries in the detectors' model share one frame",
     STRING_IN(FuseSettings, reporting.bodies, NULL)},
    {"world", "World",
     "The frame in which poses are also given: a file with the first camera's place in it, or mat, "
     "which the detectors must have too",
     STRING_IN(FuseSettings, reporting.world, NULL)},
    {"fixed-camera", "Fixed camera",
     "The cameras do not move against the mat or the reference, which is averaged, and held while "
     "it is hidden",
     BOOLEAN_IN(FuseSettings, reporting.fixed_camera, FALSE)},
    {"smoothing", "Smoothing", "Strength of the pose filter, which trades jitter for lag; 0 is off",
     DOUBLE_IN(FuseSettings, reporting.smoothing, 0, 1, 0)},
    {"post-messages", "Post messages", "Post a bus message for each frame with tags",
     BOOLEAN_IN(FuseSettings, post_messages, TRUE)},
    {"results-location", "Results location",
     "Write a line of JSON for each frame to this file or pipe",
     STRING_IN(FuseSettings, results_path, NULL), .fixed_once_started = TRUE},
    {0}};

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(object);
  GST_OBJECT_LOCK(self);
  properties_set(properties, &self->settings, id, value);
  self->has_new_settings = TRUE;
  GST_OBJECT_UNLOCK(self);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GST_OBJECT_LOCK(object);
  properties_get(properties, &GST_CYLINDER_TAG_FUSE(object)->settings, id, value);
  GST_OBJECT_UNLOCK(object);
}

/* Returns whether they have changed. */
static gboolean take_up_settings(GstCylinderTagFuse *self)
{
  GST_OBJECT_LOCK(self);
  gboolean are_new = self->has_new_settings;
  if (are_new) {
    properties_clear(properties, &self->in_use);
    self->in_use = self->settings;
    properties_own_strings(properties, &self->in_use);
  }
  self->has_new_settings = FALSE;
  GST_OBJECT_UNLOCK(self);
  return are_new;
}

static GstAggregatorPad *ref_pad(GstCylinderTagFuse *self, guint camera)
{
  GST_OBJECT_LOCK(self);
  GstAggregatorPad *pad = self->pads[camera] ? gst_object_ref(self->pads[camera]) : NULL;
  GST_OBJECT_UNLOCK(self);
  return pad;
}

static gboolean is_first(GstAggregatorPad *pad)
{
  return g_str_equal(GST_PAD_NAME(pad), "sink_0");
}

/* A pad's number is its camera's, so one that comes back takes the lowest that is free. */
static GstAggregatorPad *create_new_pad(GstAggregator *aggregator, GstPadTemplate *template,
                                        const gchar *wanted, const GstCaps *caps)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(aggregator);
  GstAggregatorPad *pad = NULL;
  GST_OBJECT_LOCK(self);
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS && !pad; camera++) {
    g_autofree gchar *name = g_strdup_printf("sink_%u", camera);
    if (!self->pads[camera] && (!wanted || strchr(wanted, '%') || g_str_equal(wanted, name)))
      pad = self->pads[camera] = g_object_new(GST_TYPE_AGGREGATOR_PAD, "name", name, "direction",
                                              GST_PAD_SINK, "template", template, NULL);
  }
  GST_OBJECT_UNLOCK(self);
  return pad;
}

static void release_pad(GstElement *element, GstPad *pad)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(element);
  GST_OBJECT_LOCK(self);
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++)
    if (GST_PAD_CAST(self->pads[camera]) == pad)
      self->pads[camera] = NULL;
  GST_OBJECT_UNLOCK(self);
  GST_ELEMENT_CLASS(PARENT)->release_pad(element, pad);
}

static void forget_times(GstCylinderTagFuse *self)
{
  self->is_first_added = FALSE;
  self->position = self->stalls_at = GST_CLOCK_TIME_NONE;
  self->reached = 0;
}

static gboolean start(GstAggregator *aggregator)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(aggregator);
  g_autoptr(GError) error = NULL;
  take_up_settings(self);
  forget_times(self);
  self->frame = 0;
  g_atomic_int_set(&self->interrupted, FALSE);
  self->run = fuse_run_new(GST_ELEMENT(self), &self->in_use, &self->interrupted, &error);
  if (error)
    element_post(self, GST_MESSAGE_ERROR, error);
  return self->run != NULL;
}

static gboolean stop(GstAggregator *aggregator)
{
  g_clear_pointer(&GST_CYLINDER_TAG_FUSE(aggregator)->run, fuse_run_free);
  return TRUE;
}

static GstFlowReturn flush(GstAggregator *aggregator)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(aggregator);
  g_atomic_int_set(&self->interrupted, FALSE);
  g_atomic_int_set(&self->was_flushed, TRUE);
  return GST_FLOW_OK;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    g_atomic_int_set(&GST_CYLINDER_TAG_FUSE(element)->interrupted, TRUE);
  return GST_ELEMENT_CLASS(PARENT)->change_state(element, transition);
}

static gboolean sink_event(GstAggregator *aggregator, GstAggregatorPad *pad, GstEvent *event)
{
  GstCaps *caps;
  const GstSegment *segment;
  if (is_first(pad) && GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_START)
    g_atomic_int_set(&GST_CYLINDER_TAG_FUSE(aggregator)->interrupted, TRUE);
  if (is_first(pad) && GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP)
    flush(aggregator);
  if (is_first(pad) && GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
    gst_event_parse_caps(event, &caps);
    gst_aggregator_set_src_caps(aggregator, caps);
  }
  if (is_first(pad) && GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
    gst_event_parse_segment(event, &segment);
    gst_aggregator_update_segment(aggregator, segment);
  }
  return PARENT->sink_event(aggregator, pad, event);
}

static gboolean sink_query(GstAggregator *aggregator, GstAggregatorPad *pad, GstQuery *query)
{
  GstQueryType type = GST_QUERY_TYPE(query);
  if (is_first(pad) && (type == GST_QUERY_CAPS || type == GST_QUERY_ALLOCATION) &&
      gst_pad_peer_query(aggregator->srcpad, query))
    return TRUE;
  /* The other cameras' pixels are never read here. */
  if (type == GST_QUERY_ALLOCATION && !is_first(pad))
    gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, NULL);
  return type == GST_QUERY_ALLOCATION ? !is_first(pad) : PARENT->sink_query(aggregator, pad, query);
}

/* The first pad's caps are passed on as they come. */
static gboolean negotiate(GstAggregator *aggregator)
{
  return TRUE;
}

static GstClockTime running_time(GstAggregatorPad *pad, GstBuffer *buffer)
{
  GST_OBJECT_LOCK(pad);
  GstClockTime time =
      pad->segment.format == GST_FORMAT_TIME
          ? gst_segment_to_running_time(&pad->segment, GST_FORMAT_TIME, GST_BUFFER_PTS(buffer))
          : GST_CLOCK_TIME_NONE;
  GST_OBJECT_UNLOCK(pad);
  return time;
}

static GstClockTime get_next_time(GstAggregator *aggregator)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(aggregator);
  gboolean has_begun =
      GST_CLOCK_TIME_IS_VALID(self->position) && !g_atomic_int_get(&self->was_flushed);
  for (guint camera = 0; camera < (has_begun ? 1 : CTAG_MAX_CAMERAS); camera++) {
    g_autoptr(GstAggregatorPad) pad = ref_pad(self, camera);
    g_autoptr(GstBuffer) buffer = pad ? gst_aggregator_pad_peek_buffer(pad) : NULL;
    if (buffer)
      return GST_CLOCK_TIME_IS_VALID(running_time(pad, buffer)) ? running_time(pad, buffer) : 0;
  }
  return has_begun ? self->position + TICK : GST_CLOCK_TIME_NONE;
}

/* A gap has no result, and nor has a frame outside the segment. */
static gboolean add_buffer(GstCylinderTagFuse *self, guint camera, GstBuffer *buffer,
                           GstClockTime time, GError **error)
{
  const GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  if (picture_is_absent(buffer))
    return TRUE;
  if (meta && !meta->is_truth && GST_BUFFER_PTS_IS_VALID(buffer))
    return !GST_CLOCK_TIME_IS_VALID(time) ||
           fuse_run_add(self->run, camera, meta->result, time, error);
  g_set_error(error, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT, "The frames at sink_%u have no %s",
              camera,
              GST_BUFFER_PTS_IS_VALID(buffer) ? "result: put cylindertagdetect right before it"
                                              : "timestamps");
  return FALSE;
}

/* Takes a camera's buffers as far as the instant needs them, or all that wait if it is live, since
 * those must never be held up. Returns whether that has been enough. */
static gboolean take_camera(GstCylinderTagFuse *self, guint camera, GstClockTime instant,
                            gboolean is_live, GError **error)
{
  g_autoptr(GstAggregatorPad) pad = ref_pad(self, camera);
  while (pad && !*error) {
    gboolean is_needed =
        GST_CLOCK_TIME_IS_VALID(instant) && fuse_run_needs(self->run, camera, instant);
    g_autoptr(GstBuffer) buffer = gst_aggregator_pad_peek_buffer(pad);
    if (!buffer)
      return !is_needed || gst_aggregator_pad_is_eos(pad);
    GstClockTime time = running_time(pad, buffer);
    gboolean has_time = GST_CLOCK_TIME_IS_VALID(time);
    if (!is_live && (!is_needed || (picture_is_absent(buffer) && has_time && time > instant)))
      break;
    self->reached = has_time ? MAX(self->reached, time) : self->reached;
    add_buffer(self, camera, buffer, time, error);
    gst_aggregator_pad_drop_buffer(pad);
  }
  return TRUE;
}

static gboolean have_all_ended(GstCylinderTagFuse *self)
{
  gboolean have_ended = TRUE;
  for (guint camera = 0; camera < CTAG_MAX_CAMERAS; camera++) {
    g_autoptr(GstAggregatorPad) pad = ref_pad(self, camera);
    have_ended &= !pad || gst_aggregator_pad_is_eos(pad);
  }
  return have_ended;
}

static GstSegment copy_segment(GstAggregatorPad *pad)
{
  GstObject *owner =
      pad->parent.direction == GST_PAD_SRC ? GST_OBJECT_PARENT(pad) : GST_OBJECT(pad);
  GST_OBJECT_LOCK(owner);
  GstSegment segment = pad->segment;
  GST_OBJECT_UNLOCK(owner);
  return segment;
}

/* The base class sends the segment only with a buffer, and a gap must not come before it. */
static void push_gap(GstAggregator *aggregator, GstBuffer *like)
{
  g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(aggregator->srcpad, GST_EVENT_SEGMENT, 0);
  if (segment && GST_BUFFER_PTS_IS_VALID(like))
    gst_pad_push_event(aggregator->srcpad,
                       gst_event_new_gap(GST_BUFFER_PTS(like), GST_BUFFER_DURATION(like)));
}

/* Takes the buffer. */
static GstFlowReturn pass_on(GstCylinderTagFuse *self, GstAggregatorPad *pad, GstBuffer *taken,
                             GError **error)
{
  g_autoptr(GstBuffer) buffer = gst_buffer_make_writable(taken);
  GstClockTime time = running_time(pad, buffer), duration = GST_BUFFER_DURATION(buffer);
  if (!GST_CLOCK_TIME_IS_VALID(time))
    return GST_FLOW_OK;
  self->position = time;
  self->stalls_at = time + MAX(STALL, GST_CLOCK_TIME_IS_VALID(duration) ? 3 * duration : 0);
  if (picture_is_absent(buffer)) {
    push_gap(&self->parent, buffer);
    return GST_FLOW_OK;
  }
  GstCylinderTagMeta *meta = gst_buffer_get_cylinder_tag_meta(buffer);
  GstSegment segment = copy_segment(pad);
  self->frame = meta->frame_count ? meta->frame_count - 1 : self->frame;
  CtagResult *result =
      fuse_run_process(self->run, &self->in_use, time, buffer, &segment, self->frame, error);
  if (!result)
    return GST_FLOW_ERROR;
  ctag_result_unref(meta->result);
  meta->result = result;
  return gst_aggregator_finish_buffer(&self->parent, g_steal_pointer(&buffer));
}

/* With no picture to carry it, the result leaves by the messages and the file alone. */
static GstFlowReturn go_on_without_first(GstCylinderTagFuse *self, gboolean timeout, GError **error)
{
  if (!GST_CLOCK_TIME_IS_VALID(self->position))
    self->position = self->reached;
  else if (timeout || self->reached > self->position + TICK + LATENCY)
    self->position += TICK;
  else
    return GST_AGGREGATOR_FLOW_NEED_DATA;
  if (self->position < self->stalls_at)
    return GST_FLOW_OK;
  GstSegment segment = copy_segment(GST_AGGREGATOR_PAD(self->parent.srcpad));
  g_autoptr(GstBuffer) instant = gst_buffer_new();
  GST_BUFFER_PTS(instant) =
      gst_segment_position_from_running_time(&segment, GST_FORMAT_TIME, self->position);
  GST_BUFFER_DURATION(instant) = TICK;
  CtagResult *result = fuse_run_process(self->run, &self->in_use, self->position, instant, &segment,
                                        self->frame, error);
  g_clear_pointer(&result, ctag_result_unref);
  push_gap(&self->parent, instant);
  return GST_FLOW_OK;
}

static GstFlowReturn step(GstCylinderTagFuse *self, gboolean timeout, GError **error)
{
  gboolean is_live = GST_CLOCK_TIME_IS_VALID(gst_aggregator_get_latency(&self->parent));
  fuse_run_begin(self->run, is_live);
  g_autoptr(GstAggregatorPad) first = ref_pad(self, 0);
  GstBuffer *buffer = first ? gst_aggregator_pad_peek_buffer(first) : NULL;
  gboolean has_buffer = buffer != NULL, is_complete = TRUE;
  GstClockTime time = buffer ? running_time(first, buffer) : GST_CLOCK_TIME_NONE;
  if (buffer && !self->is_first_added)
    add_buffer(self, 0, buffer, time, error);
  self->is_first_added = has_buffer;
  gst_clear_buffer(&buffer);
  for (guint camera = 1; camera < CTAG_MAX_CAMERAS; camera++)
    is_complete &= take_camera(self, camera, time, is_live, error);
  if (*error)
    return GST_FLOW_ERROR;

  if (has_buffer) {
    buffer = is_complete || timeout ? gst_aggregator_pad_pop_buffer(first) : NULL;
    self->is_first_added = !buffer;
    return buffer ? pass_on(self, first, buffer, error) : GST_AGGREGATOR_FLOW_NEED_DATA;
  }
  if (have_all_ended(self) || (!is_live && first && gst_aggregator_pad_is_eos(first)))
    return fuse_run_finish(self->run, error) ? GST_FLOW_EOS : GST_FLOW_ERROR;
  if (is_live)
    return go_on_without_first(self, timeout, error);
  if (!first)
    g_set_error(error, GST_CORE_ERROR, GST_CORE_ERROR_PAD, "The first camera must be at sink_0");
  return GST_AGGREGATOR_FLOW_NEED_DATA;
}

static GstFlowReturn aggregate(GstAggregator *aggregator, gboolean timeout)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(aggregator);
  if (g_atomic_int_compare_and_exchange(&self->was_flushed, TRUE, FALSE)) {
    forget_times(self);
    fuse_run_reset(self->run);
  }
  if (take_up_settings(self))
    fuse_run_reconfigure(self->run);
  g_autoptr(GError) error = NULL;
  GstFlowReturn flow = step(self, timeout, &error);
  if (error)
    element_post(self, GST_MESSAGE_ERROR, error);
  return error ? GST_FLOW_ERROR : flow;
}

static void finalize(GObject *object)
{
  GstCylinderTagFuse *self = GST_CYLINDER_TAG_FUSE(object);
  properties_clear(properties, &self->settings);
  properties_clear(properties, &self->in_use);
  G_OBJECT_CLASS(PARENT)->finalize(object);
}

static void gst_cylinder_tag_fuse_init(GstCylinderTagFuse *self)
{
  properties_init(properties, &self->settings);
  self->has_new_settings = TRUE;
  gst_aggregator_set_latency(&self->parent, LATENCY, LATENCY);
}

static void gst_cylinder_tag_fuse_class_init(GstCylinderTagFuseClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  properties_install(properties, object_class);

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  element_class->change_state = change_state;
  element_class->release_pad = release_pad;
  g_autoptr(GstCaps) caps = gst_caps_from_string("video/x-raw(ANY)");
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new_with_gtype("sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, caps,
                                                     GST_TYPE_AGGREGATOR_PAD));
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new_with_gtype("src", GST_PAD_SRC, GST_PAD_ALWAYS, caps,
                                                     GST_TYPE_AGGREGATOR_PAD));
  gst_element_class_set_static_metadata(
      element_class, "CylinderTag fusion", "Filter/Analyzer/Video",
      "Fits the poses of CylinderTag markers to several cameras at once", ELEMENT_AUTHOR);

  GstAggregatorClass *aggregator_class = GST_AGGREGATOR_CLASS(klass);
  aggregator_class->create_new_pad = create_new_pad;
  aggregator_class->start = start;
  aggregator_class->stop = stop;
  aggregator_class->flush = flush;
  aggregator_class->sink_event = sink_event;
  aggregator_class->sink_query = sink_query;
  aggregator_class->negotiate = negotiate;
  aggregator_class->get_next_time = get_next_time;
  aggregator_class->aggregate = aggregate;
}
