#include <cylindertag/bindings.h>

static CtagPoint *copy_point(const CtagPoint *point)
{
  return g_memdup2(point, sizeof *point);
}

static CtagColumn *copy_column(const CtagColumn *column)
{
  return g_memdup2(column, sizeof *column);
}

static CtagPose *copy_pose(const CtagPose *pose)
{
  return g_memdup2(pose, sizeof *pose);
}

static CtagTag *copy_tag(const CtagTag *tag)
{
  CtagTag *copy = g_memdup2(tag, sizeof *tag);
  copy->columns = g_memdup2(tag->columns, tag->n_columns * sizeof *tag->columns);
  return copy;
}

static void free_tag(CtagTag *tag)
{
  g_free(tag->columns);
  g_free(tag);
}

static CtagBody *copy_body(const CtagBody *body)
{
  CtagBody *copy = g_memdup2(body, sizeof *body);
  copy->ids = g_memdup2(body->ids, body->n_ids * sizeof *body->ids);
  copy->seen = g_memdup2(body->seen, body->n_seen * sizeof *body->seen);
  copy->slipped = g_memdup2(body->slipped, body->n_slipped * sizeof *body->slipped);
  return copy;
}

static void free_body(CtagBody *body)
{
  g_free(body->ids);
  g_free(body->seen);
  g_free(body->slipped);
  g_free(body);
}

G_DEFINE_BOXED_TYPE(CtagPoint, ctag_point, copy_point, g_free)
G_DEFINE_BOXED_TYPE(CtagColumn, ctag_column, copy_column, g_free)
G_DEFINE_BOXED_TYPE(CtagPose, ctag_pose, copy_pose, g_free)
G_DEFINE_BOXED_TYPE(CtagTag, ctag_tag, copy_tag, free_tag)
G_DEFINE_BOXED_TYPE(CtagBody, ctag_body, copy_body, free_body)

/**
 * ctag_tag_get_columns:
 * @tag: a tag
 * @n_columns: (out): their number
 *
 * Returns: (transfer none) (array length=n_columns): the columns seen, which live as long as @tag
 */
const CtagColumn *ctag_tag_get_columns(const CtagTag *tag, guint *n_columns)
{
  *n_columns = tag->n_columns;
  return tag->columns;
}

/**
 * ctag_column_get_corners:
 * @column: a column
 * @n_corners: (out): their number
 *
 * Returns: (transfer none) (array length=n_corners): the corners, which live as long as @column
 */
const CtagPoint *ctag_column_get_corners(const CtagColumn *column, guint *n_corners)
{
  *n_corners = CTAG_CORNERS_PER_COLUMN;
  return column->corners;
}

/**
 * ctag_camera_get_matrix_alloc: (rename-to ctag_camera_get_matrix)
 * @camera: a camera
 *
 * Returns: (transfer full) (array fixed-size=9): OpenCV's camera matrix, row by row
 */
gdouble *ctag_camera_get_matrix_alloc(const CtagCamera *camera)
{
  gdouble *matrix = g_new0(gdouble, 9);
  ctag_camera_get_matrix(camera, matrix);
  return matrix;
}

/**
 * ctag_camera_get_readout_alloc: (rename-to ctag_camera_get_readout)
 * @camera: a camera
 *
 * Returns: (transfer full) (array fixed-size=2): its readout across and down, milliseconds
 */
gdouble *ctag_camera_get_readout_alloc(const CtagCamera *camera)
{
  gdouble *milliseconds = g_new0(gdouble, 2);
  ctag_camera_get_readout(camera, milliseconds);
  return milliseconds;
}

/**
 * ctag_camera_unproject_alloc: (rename-to ctag_camera_unproject)
 * @camera: a camera
 * @pixel: a point of the image
 *
 * Returns: (transfer full) (array fixed-size=3): the unit vector that projects to @pixel
 */
gdouble *ctag_camera_unproject_alloc(const CtagCamera *camera, const CtagPoint *pixel)
{
  gdouble *ray = g_new0(gdouble, 3);
  ctag_camera_unproject(camera, pixel, ray);
  return ray;
}

/**
 * ctag_model_get_anchor_alloc: (rename-to ctag_model_get_anchor)
 * @model: a model
 * @id: a tag
 * @base: (out) (transfer full) (array fixed-size=3): its point of interest
 * @axis: (out) (transfer full) (array fixed-size=3): its direction
 *
 * Returns: %FALSE, with zeros, when the model has no such tag
 */
gboolean ctag_model_get_anchor_alloc(const CtagModel *model, guint id, gdouble **base,
                                     gdouble **axis)
{
  *base = g_new0(gdouble, 3);
  *axis = g_new0(gdouble, 3);
  return ctag_model_get_anchor(model, id, *base, *axis);
}
