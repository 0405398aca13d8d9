/**
 * SECTION:element-cylindertagoverlay
 *
 * Draws the tags in each buffer's #GstCylinderTagMeta. Where the sink can compose overlays, the
 * drawing is attached as a #GstVideoOverlayCompositionMeta and the pixels stay as they are.
 *
 * |[
 * gst-launch-1.0 v4l2src ! cylindertagdetect diameter=30 ! videoconvert ! videoscale ! \
 *     video/x-raw,width=640 ! cylindertagoverlay draw-trail=true ! autovideosink
 * ]|
 */
#include <gst/base/gstbasetransform.h>
#include <gst/cylindertag/gstcylindertagmeta.h>

#include "gst/common/composition.h"
#include "gst/common/elements.h"
#include "gst/common/memory.h"
#include "gst/common/picture.h"
#include "gst/common/properties.h"

#define COMPOSITION_FEATURE GST_CAPS_FEATURE_META_GST_VIDEO_OVERLAY_COMPOSITION
/* Frames: five minutes at 30 a second. The whole trail is drawn anew in each. */
#define MAX_TRAIL_LENGTH 9000

#define GST_TYPE_CYLINDER_TAG_OVERLAY (gst_cylinder_tag_overlay_get_type())
G_DECLARE_FINAL_TYPE(GstCylinderTagOverlay, gst_cylinder_tag_overlay, GST, CYLINDER_TAG_OVERLAY,
                     GstBaseTransform)

typedef struct {
  CtagOverlayStyle style;
  gboolean trail;
  guint trail_length;
  gchar *source;
} Choices;

struct _GstCylinderTagOverlay {
  GstBaseTransform parent;
  Choices choices; /* under the object lock */

  /* The streaming thread's. */
  GstVideoInfo info;
  gboolean attach;
  GHashTable *trails; /* CtagTrails by the name of the meta's source */
};

static const Property properties[] = {
    {"draw-outline", "Draw outline", "Outline each column that was seen",
     BOOLEAN_IN(Choices, style.outline, TRUE)},
    {"draw-id", "Draw ID", "Label each tag with its ID, its distance and the doubt of that",
     BOOLEAN_IN(Choices, style.id, TRUE)},
    {"draw-axes", "Draw axes",
     "Draw axes at the base point and the world's origin: x red, y green, z blue",
     BOOLEAN_IN(Choices, style.axes, TRUE)},
    {"draw-trail", "Draw trail", "Draw the path of the base point, such as a pen's tip",
     BOOLEAN_IN(Choices, trail, FALSE)},
    {"trail-length", "Trail length", "Frames that the trail reaches back",
     UINT_IN(Choices, trail_length, 2, MAX_TRAIL_LENGTH, 60)},
    {"source", "Source", "The name of the element whose tags to draw; all detectors if unset",
     STRING_IN(Choices, source, NULL)},
    {"caption", "Caption", "A line of text for the top of each frame that has a result",
     STRING_IN(Choices, style.caption, NULL)},
    {0}};

G_DEFINE_TYPE(GstCylinderTagOverlay, gst_cylinder_tag_overlay, GST_TYPE_BASE_TRANSFORM)
GST_ELEMENT_REGISTER_DEFINE(cylindertagoverlay, "cylindertagoverlay", GST_RANK_NONE,
                            GST_TYPE_CYLINDER_TAG_OVERLAY)

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GST_OBJECT_LOCK(object);
  properties_set(properties, &GST_CYLINDER_TAG_OVERLAY(object)->choices, id, value);
  GST_OBJECT_UNLOCK(object);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GST_OBJECT_LOCK(object);
  properties_get(properties, &GST_CYLINDER_TAG_OVERLAY(object)->choices, id, value);
  GST_OBJECT_UNLOCK(object);
}

static gboolean has_feature(const GstCaps *caps, guint index)
{
  return gst_caps_features_contains(gst_caps_get_features(caps, index), COMPOSITION_FEATURE);
}

static GstCaps *copy_with_feature(const GstCaps *caps, guint index, gboolean attaching)
{
  GstCaps *copy = gst_caps_copy_nth(caps, index);
  GstCapsFeatures *features = gst_caps_get_features(copy, 0);
  if (attaching)
    gst_caps_features_add(features, COMPOSITION_FEATURE);
  else
    gst_caps_features_remove(features, COMPOSITION_FEATURE);
  return copy;
}

static GstCaps *new_template_caps(void)
{
  GstCaps *caps = memory_caps_new(GST_VIDEO_CAPS_MAKE(PICTURE_FORMATS));
  for (guint i = 0, plain = gst_caps_get_size(caps); i < plain; i++)
    gst_caps_append(caps, copy_with_feature(caps, i, TRUE));
  return caps;
}

/* The feature can be added on the way through, but not removed: we blend only our own drawing. */
static GstCaps *transform_caps(GstBaseTransform *transform, GstPadDirection direction,
                               GstCaps *caps, GstCaps *filter)
{
  g_autoptr(GstCaps) others = gst_caps_new_empty();
  for (guint i = 0; i < gst_caps_get_size(caps); i++) {
    gboolean attaching = has_feature(caps, i);
    others = gst_caps_merge(others, copy_with_feature(caps, i, attaching));
    if (attaching == (direction == GST_PAD_SRC))
      others = gst_caps_merge(others, copy_with_feature(caps, i, !attaching));
  }
  return filter ? gst_caps_intersect_full(filter, others, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer(&others);
}

/* Sinks that take any caps take the feature too, so only the allocation query tells, and that is
 * answered only once the caps are set. */
static gboolean sink_composes(GstPad *source_pad, GstCaps *caps)
{
  g_autoptr(GstQuery) query = gst_query_new_allocation(caps, FALSE);
  return gst_pad_set_caps(source_pad, caps) && gst_pad_peer_query(source_pad, query) &&
         gst_query_find_allocation_meta(query, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE, NULL);
}

static GstCaps *fixate_caps(GstBaseTransform *transform, GstPadDirection direction, GstCaps *caps,
                            GstCaps *candidates)
{
  g_autoptr(GstCaps) possible = candidates;
  g_autoptr(GstCaps) attaching = copy_with_feature(caps, 0, TRUE);
  gboolean attach = gst_caps_can_intersect(possible, attaching) &&
                    (!gst_caps_can_intersect(possible, caps) || has_feature(caps, 0) ||
                     sink_composes(transform->srcpad, attaching));
  return gst_caps_ref(attach ? attaching : caps);
}

static gboolean answer_query(GstBaseTransform *transform, GstPadDirection direction,
                             GstQuery *query)
{
  if (!GST_BASE_TRANSFORM_CLASS(gst_cylinder_tag_overlay_parent_class)
           ->query(transform, direction, query))
    return FALSE;
  if (direction == GST_PAD_SINK)
    memory_prefer_system(transform->sinkpad, query);
  return TRUE;
}

static gboolean set_caps(GstBaseTransform *transform, GstCaps *in_caps, GstCaps *out_caps)
{
  GstCylinderTagOverlay *self = GST_CYLINDER_TAG_OVERLAY(transform);
  self->attach = has_feature(out_caps, 0);
  GST_CAT_DEBUG_OBJECT(cylinder_tag_debug, self, "%s the overlay",
                       self->attach ? "attaching" : "blending");
  g_hash_table_remove_all(self->trails);
  return memory_info_from_caps(&self->info, in_caps);
}

static gboolean sink_event(GstBaseTransform *transform, GstEvent *event)
{
  if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT)
    g_hash_table_remove_all(GST_CYLINDER_TAG_OVERLAY(transform)->trails);
  return GST_BASE_TRANSFORM_CLASS(gst_cylinder_tag_overlay_parent_class)
      ->sink_event(transform, event);
}

static const CtagTrails *advance_trails(GstCylinderTagOverlay *self, const GstCylinderTagMeta *meta,
                                        guint length)
{
  CtagTrails *trails = g_hash_table_lookup(self->trails, meta->source);
  if (!trails) {
    trails = ctag_trails_new();
    g_hash_table_insert(self->trails, g_strdup(meta->source), trails);
  }
  ctag_trails_advance(trails, meta->result, length);
  return trails;
}

/* An element that resizes the picture may copy metas that it does not understand. */
static gboolean fits_picture(const CtagResult *result, GstBuffer *buffer, const GstVideoInfo *info)
{
  guint width, height;
  ctag_result_get_size(result, &width, &height);
  return gst_buffer_get_video_crop_meta(buffer) ||
         ((gint)width == info->width && (gint)height == info->height);
}

/* With no source named: every detector's tags or, when there is no detector, the truth. */
static gboolean is_chosen(const GstCylinderTagMeta *meta, GstBuffer *buffer, const gchar *source)
{
  if (source)
    return g_str_equal(meta->source, source);
  return !meta->is_truth || meta == gst_buffer_get_cylinder_tag_meta(buffer);
}

static void draw_metas(GstCylinderTagOverlay *self, GstBuffer *buffer,
                       GstVideoOverlayComposition **composition)
{
  GST_OBJECT_LOCK(self);
  Choices choices = self->choices;
  g_autofree gchar *source = g_strdup(choices.source);
  g_autofree gchar *caption =
      choices.style.caption ? g_utf8_make_valid(choices.style.caption, -1) : NULL;
  choices.style.caption = caption;
  GST_OBJECT_UNLOCK(self);
  if (!choices.trail)
    g_hash_table_remove_all(self->trails);

  g_autoptr(GArray) labels = ctag_overlay_labels_new();
  const GstCylinderTagMeta *meta;
  for (guint i = 0; (meta = gst_buffer_get_nth_cylinder_tag_meta(buffer, i)); i++) {
    if (!is_chosen(meta, buffer, source) || !fits_picture(meta->result, buffer, &self->info))
      continue;
    const CtagTrails *trails =
        choices.trail ? advance_trails(self, meta, choices.trail_length) : NULL;
    composition_draw_among(composition, meta->result, &choices.style, trails, &self->info, labels);
    choices.style.caption = NULL;
  }
}

/* Many sinks read only one composition, so ours joins any that is already there. */
static void attach_drawing(GstCylinderTagOverlay *self, GstBuffer *buffer)
{
  GstVideoOverlayCompositionMeta *earlier = gst_buffer_get_video_overlay_composition_meta(buffer);
  g_autoptr(GstVideoOverlayComposition) composition =
      earlier ? gst_video_overlay_composition_copy(earlier->overlay) : NULL;
  draw_metas(self, buffer, &composition);
  if (earlier)
    gst_buffer_remove_video_overlay_composition_meta(buffer, earlier);
  if (composition)
    gst_buffer_add_video_overlay_composition_meta(buffer, composition);
}

static GstFlowReturn transform_ip(GstBaseTransform *transform, GstBuffer *buffer)
{
  GstCylinderTagOverlay *self = GST_CYLINDER_TAG_OVERLAY(transform);
  if (picture_is_absent(buffer))
    return GST_FLOW_OK;
  if (self->attach) {
    attach_drawing(self, buffer);
    return GST_FLOW_OK;
  }
  g_autoptr(GstVideoOverlayComposition) composition = NULL;
  g_autoptr(GError) error = NULL;
  draw_metas(self, buffer, &composition);
  if (!composition || composition_blend(composition, &self->info, buffer, &error))
    return GST_FLOW_OK;
  element_post(self, GST_MESSAGE_ERROR, error);
  return GST_FLOW_ERROR;
}

static void finalize(GObject *object)
{
  GstCylinderTagOverlay *self = GST_CYLINDER_TAG_OVERLAY(object);
  g_hash_table_unref(self->trails);
  properties_clear(properties, &self->choices);
  G_OBJECT_CLASS(gst_cylinder_tag_overlay_parent_class)->finalize(object);
}

static void gst_cylinder_tag_overlay_init(GstCylinderTagOverlay *self)
{
  properties_init(properties, &self->choices);
  self->trails =
      g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)ctag_trails_free);
  gst_base_transform_set_in_place(GST_BASE_TRANSFORM(self), TRUE);
  gst_base_transform_set_gap_aware(GST_BASE_TRANSFORM(self), TRUE);
}

static void gst_cylinder_tag_overlay_class_init(GstCylinderTagOverlayClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS(klass);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  properties_install(properties, object_class);

  GstElementClass *element_class = GST_ELEMENT_CLASS(klass);
  element_add_pads(element_class, new_template_caps());
  gst_element_class_set_static_metadata(
      element_class, "CylinderTag overlay", "Filter/Editor/Video",
      "Draws the CylinderTag markers that a detector upstream found", ELEMENT_AUTHOR);

  GstBaseTransformClass *transform_class = GST_BASE_TRANSFORM_CLASS(klass);
  transform_class->transform_caps = transform_caps;
  transform_class->fixate_caps = fixate_caps;
  transform_class->query = answer_query;
  transform_class->set_caps = set_caps;
  transform_class->sink_event = sink_event;
  transform_class->transform_ip = transform_ip;
}
