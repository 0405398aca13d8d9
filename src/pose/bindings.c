#include <cylindertag/bindings.h>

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
 * ctag_camera_load_stereo_alloc: (rename-to ctag_camera_load_stereo)
 * @path: (type filename): a stereo calibration
 * @second_path: (type filename) (nullable): its other half, if it is in two files
 * @left: (out) (transfer full): the first camera
 * @right: (out) (transfer full): the second
 * @rotation: (out) (transfer full) (array fixed-size=9): R, row by row
 * @translation: (out) (transfer full) (array fixed-size=3): T, in the file's unit
 * @error: what is wrong with the files
 *
 * Returns: %FALSE on an error
 */
gboolean ctag_camera_load_stereo_alloc(const gchar *path, const gchar *second_path,
                                       CtagCamera **left, CtagCamera **right, gdouble **rotation,
                                       gdouble **translation, GError **error)
{
  gdouble r[9], t[3];
  if (!ctag_camera_load_stereo(path, second_path, left, right, r, t, error))
    return FALSE;
  *rotation = g_memdup2(r, sizeof r);
  *translation = g_memdup2(t, sizeof t);
  return TRUE;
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
