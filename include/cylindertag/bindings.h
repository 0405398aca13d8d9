/* What language bindings need and C does not. */
#pragma once

#include <cylindertag/model.h>
#include <cylindertag/result.h>

G_BEGIN_DECLS

/* As boxed types these are copied on their way out, so they outlive the result that they are in. */
CTAG_API GType ctag_point_get_type(void);
CTAG_API GType ctag_column_get_type(void);
CTAG_API GType ctag_pose_get_type(void);
CTAG_API GType ctag_tag_get_type(void);
CTAG_API GType ctag_body_get_type(void);

/* Python cannot read a field that is an array of structures. */
CTAG_API const CtagColumn *ctag_tag_get_columns(const CtagTag *tag, guint *n_columns);
CTAG_API const CtagPoint *ctag_column_get_corners(const CtagColumn *column, guint *n_corners);

/* Nor can it hand C an array to fill. It sees these under their names without `_alloc`. */
CTAG_API gdouble *ctag_camera_get_matrix_alloc(const CtagCamera *camera);
CTAG_API gdouble *ctag_camera_get_readout_alloc(const CtagCamera *camera);
CTAG_API gdouble *ctag_camera_unproject_alloc(const CtagCamera *camera, const CtagPoint *pixel);
CTAG_API gboolean ctag_model_get_anchor_alloc(const CtagModel *model, guint id, gdouble **base,
                                              gdouble **axis);

G_END_DECLS
