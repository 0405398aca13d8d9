#include "pose/result.h"

#include "pose/camera.h"

struct _CtagResult {
  guint width, height;
  CtagCamera *camera;
  gboolean mirrored;
  CtagHints hints;
  CtagTag *tags;
  guint n_tags;
};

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
  return result;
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
  /* The array doubles whenever the count reaches a power of two. */
  if ((result->n_tags & (result->n_tags - 1)) == 0)
    result->tags = g_renew(CtagTag, result->tags, MAX(1, 2 * (gsize)result->n_tags));
  result->tags[result->n_tags++] = copy;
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
  CtagResult *scaled = ctag_result_new(width, height, NULL, result->mirrored);
  if (result->camera)
    scaled->camera =
        ctag_camera_resize(result->camera, result->width, result->height, width, height);
  scaled->hints = result->hints;
  Vec2 scale = vec2((gdouble)width / result->width, (gdouble)height / result->height);
  for (guint i = 0; i < result->n_tags; i++) {
    ctag_result_add_tag(scaled, &result->tags[i]);
    CtagTag *tag = &scaled->tags[i];
    scale_point(&tag->center, scale);
    tag->pose.rms *= sqrt(scale.x * scale.y);
    for (guint c = 0; c < tag->n_columns; c++)
      for (guint k = 0; k < CTAG_CORNERS_PER_COLUMN; k++)
        scale_point(&tag->columns[c].corners[k], scale);
  }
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
  for (guint i = 0; i < result->n_tags; i++)
    g_free(result->tags[i].columns);
  g_free(result->tags);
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
  return index < result->n_tags ? &result->tags[index] : NULL;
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

void ctag_result_set_hints(CtagResult *result, CtagHints hints)
{
  result->hints = hints;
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
