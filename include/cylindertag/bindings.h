/* Language bindings cannot hand C an array to fill, so these variants allocate their results.
 * Bindings see them under the names of the functions that they stand for; C has no need of them. */
#pragma once

#include <cylindertag/camera.h>
#include <cylindertag/model.h>

G_BEGIN_DECLS

CTAG_API gdouble *ctag_camera_get_matrix_alloc(const CtagCamera *camera);
CTAG_API gdouble *ctag_camera_unproject_alloc(const CtagCamera *camera, const CtagPoint *pixel);
CTAG_API gboolean ctag_model_get_anchor_alloc(const CtagModel *model, guint id, gdouble **base,
                                              gdouble **axis);

G_END_DECLS
