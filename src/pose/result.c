#include "pose/result.h"

#include "pose/camera.h"

G_DEFINE_BOXED_TYPE(CtagResult, ctag_result, ctag_result_ref, ctag_result_unref)

/**
 * ctag_result_new:
 * @width: of the frame, pixels
 * @height: of the frame, pixels
 * @camera: (nullable): the camera, for frames of this size
 * @mirrored: whether the frame is the camera's picture flipped left to right
 *
 * Returns: (transfer full): a result with no tags
 */
CtagResult *ctag_result_new(guint width, guint height, CtagCamera *camera, gboolean mirrored)
{
  CtagResult *result = g_atomic_rc_box_new0(CtagResult);
  result->width = width;
  result->height = height;
  result->camera = camera ? ctag_camera_ref(camera) : NULL;
  result->mirrored = mirrored != FALSE;
  result->time = result->timestamp = result->reference = -1;
  result->capture_time = NAN;
  return result;
}

/* Makes room for one more item. The array doubles whenever the count reaches a power of two. */
static gpointer grow(gpointer items, guint count, gsize size)
{
  return count & (count - 1) ? items : g_realloc_n(items, MAX(1, 2 * (gsize)count), size);
}

/**
 * ctag_result_add_tag:
 * @result: a result that nobody else holds yet
 * @tag: the tag to copy, columns included
 */
void ctag_result_add_tag(CtagResult *result, const CtagTag *tag)
{
  g_return_if_fail(result && tag);
  CtagTag copy = *tag;
  copy.columns = g_memdup2(tag->columns, tag->n_columns * sizeof(CtagColumn));
  result->tags = grow(result->tags, result->n_tags, sizeof *result->tags);
  result->tags[result->n_tags++] = (CtagTagEntry){.tag = copy};
}

/**
 * ctag_result_add_body:
 * @result: a result that nobody else holds yet
 * @body: the body to copy, lists of IDs included
 */
void ctag_result_add_body(CtagResult *result, const CtagBody *body)
{
  g_return_if_fail(result && body);
  CtagBody copy = *body;
  copy.ids = g_memdup2(body->ids, body->n_ids * sizeof(guint));
  copy.seen = g_memdup2(body->seen, body->n_seen * sizeof(guint));
  copy.slipped = g_memdup2(body->slipped, body->n_slipped * sizeof(guint));
  result->bodies = grow(result->bodies, result->n_bodies, sizeof *result->bodies);
  result->bodies[result->n_bodies++] = copy;
  result->expects_bodies = TRUE;
}

/**
 * ctag_result_set_time:
 * @result: a result that nobody else holds yet
 * @time: the frame's time of day in nanoseconds since 1970 UTC; negative when unknown
 */
void ctag_result_set_time(CtagResult *result, gint64 time)
{
  g_return_if_fail(result);
  result->time = MAX(time, -1);
}

CtagTagEntry *ctag_result_add_entry(CtagResult *result, const CtagTagEntry *entry)
{
  ctag_result_add_tag(result, &entry->tag);
  CtagTagEntry *copy = &result->tags[result->n_tags - 1];
  CtagColumn *columns = copy->tag.columns;
  *copy = *entry;
  copy->tag.columns = columns;
  if (copy->sighting)
    ctag_sighting_ref(copy->sighting);
  return copy;
}

CtagResult *ctag_result_copy(const CtagResult *result)
{
  CtagResult *copy = g_atomic_rc_box_dup(sizeof *result, (CtagResult *)result);
  copy->camera = result->camera ? ctag_camera_ref(result->camera) : NULL;
  copy->settings = result->settings ? ctag_settings_ref(result->settings) : NULL;
  copy->page = result->page ? ctag_sighting_ref(result->page) : NULL;
  copy->tags = NULL;
  copy->bodies = NULL;
  copy->n_tags = copy->n_bodies = 0;
  for (guint i = 0; i < result->n_tags; i++)
    ctag_result_add_entry(copy, &result->tags[i]);
  for (guint i = 0; i < result->n_bodies; i++)
    ctag_result_add_body(copy, &result->bodies[i]);
  return copy;
}

static void scale_point(CtagPoint *point, Vec2 scale)
{
  point->x = (point->x + 0.5) * scale.x - 0.5;
  point->y = (point->y + 0.5) * scale.y - 0.5;
}

/**
 * ctag_result_new_scaled:
 * @result: a result
 * @width: the new width, pixels
 * @height: the new height, pixels
 *
 * Returns: (transfer full): the result, camera included, for the same frame resized
 */
CtagResult *ctag_result_new_scaled(const CtagResult *result, guint width, guint height)
{
  g_return_val_if_fail(result && result->width && result->height && width && height, NULL);
  CtagResult *scaled = ctag_result_copy(result);
  scaled->width = width;
  scaled->height = height;
  g_clear_pointer(&scaled->camera, ctag_camera_unref);
  if (result->camera)
    scaled->camera =
        ctag_camera_resize(result->camera, result->width, result->height, width, height);
  if (width != result->width || height != result->height)
    g_clear_pointer(&scaled->page, ctag_sighting_unref);
  Vec2 scale = vec2((gdouble)width / result->width, (gdouble)height / result->height);
  for (guint i = 0; i < result->n_tags; i++) {
    CtagTag *tag = &scaled->tags[i].tag;
    if (width != result->width || height != result->height)
      g_clear_pointer(&scaled->tags[i].sighting, ctag_sighting_unref);
    scale_point(&tag->center, scale);
    tag->pose.rms *= sqrt(scale.x * scale.y);
    for (guint c = 0; c < tag->n_columns; c++)
      for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
        scale_point(&tag->columns[c].corners[k], scale);
  }
  for (guint i = 0; i < result->n_bodies; i++)
    scaled->bodies[i].pose.rms *= sqrt(scale.x * scale.y);
  return scaled;
}

/**
 * ctag_result_ref:
 * @result: a result
 *
 * Returns: (transfer full): @result
 */
CtagResult *ctag_result_ref(CtagResult *result)
{
  return g_atomic_rc_box_acquire(result);
}

static void result_clear(gpointer data)
{
  CtagResult *result = data;
  for (guint i = 0; i < result->n_tags; i++) {
    g_free(result->tags[i].tag.columns);
    g_clear_pointer(&result->tags[i].sighting, ctag_sighting_unref);
  }
  g_clear_pointer(&result->page, ctag_sighting_unref);
  g_clear_pointer(&result->settings, ctag_settings_unref);
  g_free(result->tags);
  for (guint i = 0; i < result->n_bodies; i++) {
    g_free(result->bodies[i].ids);
    g_free(result->bodies[i].seen);
    g_free(result->bodies[i].slipped);
  }
  g_free(result->bodies);
  g_clear_pointer(&result->camera, ctag_camera_unref);
}

/**
 * ctag_result_unref:
 * @result: (transfer full): a result
 */
void ctag_result_unref(CtagResult *result)
{
  g_atomic_rc_box_release_full(result, result_clear);
}

/**
 * ctag_result_get_n_tags:
 * @result: a result
 *
 * Returns: the number of tags; the detector lists them by rising ID
 */
guint ctag_result_get_n_tags(const CtagResult *result)
{
  g_return_val_if_fail(result, 0);
  return result->n_tags;
}

/**
 * ctag_result_get_tag:
 * @result: a result
 * @index: from 0
 *
 * Returns: (transfer none) (nullable): the tag, which lives as long as @result, or %NULL past the
 * last
 */
const CtagTag *ctag_result_get_tag(const CtagResult *result, guint index)
{
  g_return_val_if_fail(result, NULL);
  return index < result->n_tags ? &result->tags[index].tag : NULL;
}

/**
 * ctag_result_get_print_scale:
 * @result: a result
 * @index: of a tag
 * @scale: (out) (optional): the length of its printed strip over the length that was given, which
 *   for a diameter is the circumference
 * @sigma: (out) (optional): the standard deviation of @scale
 *
 * Returns: whether the scale was measured, which it may be for a tag with no pose too
 */
gboolean ctag_result_get_print_scale(const CtagResult *result, guint index, gdouble *scale,
                                     gdouble *sigma)
{
  g_return_val_if_fail(result, FALSE);
  if (index >= result->n_tags || result->tags[index].print_scale == 0)
    return FALSE;
  if (scale)
    *scale = result->tags[index].print_scale;
  if (sigma)
    *sigma = result->tags[index].print_scale_sigma;
  return TRUE;
}

/**
 * ctag_result_get_reference:
 * @result: a result
 *
 * Returns: the ID that relative poses refer to, whether or not it was seen, or -1 for none
 */
gint ctag_result_get_reference(const CtagResult *result)
{
  g_return_val_if_fail(result, -1);
  return result->reference;
}

/**
 * ctag_result_has_world:
 * @result: a result
 *
 * Returns: whether relative poses refer to a #CtagWorld, even if the mat was not seen
 */
gboolean ctag_result_has_world(const CtagResult *result)
{
  g_return_val_if_fail(result, FALSE);
  return result->has_world;
}

/**
 * ctag_result_get_camera_pose:
 * @result: a result
 *
 * Returns: (transfer none) (nullable): the camera's own pose in the frame of the world or the
 *   reference, or %NULL when that is not known
 */
const CtagPose *ctag_result_get_camera_pose(const CtagResult *result)
{
  g_return_val_if_fail(result, NULL);
  return result->has_camera_pose ? &result->camera_pose : NULL;
}

/**
 * ctag_result_get_relative:
 * @result: a result
 * @index: of a tag
 *
 * Returns: (transfer none) (nullable): its pose in the frame of the world or the reference,
 *   or %NULL when either pose is missing
 */
const CtagPose *ctag_result_get_relative(const CtagResult *result, guint index)
{
  g_return_val_if_fail(result, NULL);
  return index < result->n_tags && result->tags[index].has_relative ? &result->tags[index].relative
                                                                    : NULL;
}

/**
 * ctag_result_is_fused:
 * @result: a result
 *
 * Returns: whether it is of several cameras, so that its tags and bodies say which saw them
 */
gboolean ctag_result_is_fused(const CtagResult *result)
{
  g_return_val_if_fail(result, FALSE);
  return result->is_fused;
}

/**
 * ctag_result_expects_bodies:
 * @result: a result
 *
 * Returns: whether bodies were looked for, even if none is in view
 */
gboolean ctag_result_expects_bodies(const CtagResult *result)
{
  g_return_val_if_fail(result, FALSE);
  return result->expects_bodies;
}

/**
 * ctag_result_get_n_bodies:
 * @result: a result
 *
 * Returns: the number of bodies with a member in view
 */
guint ctag_result_get_n_bodies(const CtagResult *result)
{
  g_return_val_if_fail(result, 0);
  return result->n_bodies;
}

/**
 * ctag_result_get_body:
 * @result: a result
 * @index: from 0
 *
 * Returns: (transfer none) (nullable): the body, which lives as long as @result, or %NULL past the
 * last
 */
const CtagBody *ctag_result_get_body(const CtagResult *result, guint index)
{
  g_return_val_if_fail(result, NULL);
  return index < result->n_bodies ? &result->bodies[index] : NULL;
}

/**
 * ctag_result_get_timestamp:
 * @result: a result
 *
 * Returns: the frame's time as given to the detector, in nanoseconds, or -1 when unknown
 */
gint64 ctag_result_get_timestamp(const CtagResult *result)
{
  g_return_val_if_fail(result, -1);
  return result->timestamp;
}

/**
 * ctag_result_get_time:
 * @result: a result
 *
 * Returns: the frame's time of day in nanoseconds since 1970 UTC, or -1 when unknown
 */
gint64 ctag_result_get_time(const CtagResult *result)
{
  g_return_val_if_fail(result, -1);
  return result->time;
}

/**
 * ctag_result_get_hints:
 * @result: a result
 *
 * Returns: why a tag or pose may be missing; clutter can raise a hint too
 */
CtagHints ctag_result_get_hints(const CtagResult *result)
{
  g_return_val_if_fail(result, CTAG_HINT_NONE);
  return result->hints;
}

/**
 * ctag_result_get_size:
 * @result: a result
 * @width: (out) (optional): of the frame, pixels
 * @height: (out) (optional): of the frame, pixels
 */
void ctag_result_get_size(const CtagResult *result, guint *width, guint *height)
{
  g_return_if_fail(result);
  if (width)
    *width = result->width;
  if (height)
    *height = result->height;
}

/**
 * ctag_result_get_camera:
 * @result: a result
 *
 * Returns: (transfer none) (nullable): the camera that the poses refer to
 */
CtagCamera *ctag_result_get_camera(const CtagResult *result)
{
  g_return_val_if_fail(result, NULL);
  return result->camera;
}

/**
 * ctag_result_is_mirrored:
 * @result: a result
 *
 * Returns: whether the frame is the camera's picture flipped left to right
 */
gboolean ctag_result_is_mirrored(const CtagResult *result)
{
  g_return_val_if_fail(result, FALSE);
  return result->mirrored;
}

/**
 * ctag_result_project:
 * @result: a result
 * @point: (array fixed-size=3): a point of the camera frame, mm
 * @pixel: (out caller-allocates): where it appears in the frame, mirrored or not
 *
 * Returns: %FALSE when the point is behind the camera, or there is no camera
 */
gboolean ctag_result_project(const CtagResult *result, const gdouble point[3], CtagPoint *pixel)
{
  g_return_val_if_fail(result && point && pixel, FALSE);
  if (!result->camera || !ctag_camera_project(result->camera, point, pixel))
    return FALSE;
  if (result->mirrored)
    pixel->x = result->width - 1.0 - pixel->x;
  return TRUE;
}
