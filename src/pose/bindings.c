#include <cylindertag/bindings.h>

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
