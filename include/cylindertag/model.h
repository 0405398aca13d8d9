#pragma once

#include <cylindertag/base.h>

G_BEGIN_DECLS

/**
 * CtagModel:
 *
 * The corners, base point and axis of some tags, in millimetres. Do not change one that a
 * detector holds.
 */
typedef struct _CtagModel CtagModel;

#define CTAG_TYPE_MODEL (ctag_model_get_type())
CTAG_API GType ctag_model_get_type(void);

CTAG_API CtagModel *ctag_model_new(guint columns);
CTAG_API CtagModel *ctag_model_load(const gchar *path, GError **error);
CTAG_API CtagModel *ctag_model_ref(CtagModel *model);
CTAG_API void ctag_model_unref(CtagModel *model);

CTAG_API guint ctag_model_get_columns(const CtagModel *model);
CTAG_API guint ctag_model_get_count(const CtagModel *model);
CTAG_API guint ctag_model_get_id(const CtagModel *model, guint index);

CTAG_API void ctag_model_set_tag(CtagModel *model, guint id, const gdouble base[3],
                                 const gdouble axis[3], const gdouble *corners, guint n_values);
CTAG_API gboolean ctag_model_get_anchor(const CtagModel *model, guint id, gdouble base[3],
                                        gdouble axis[3]);
CTAG_API const gdouble *ctag_model_get_corners(const CtagModel *model, guint id, guint *n_values);
CTAG_API const gdouble *ctag_model_get_measurement(const CtagModel *model, guint id,
                                                   guint *n_values);
CTAG_API gboolean ctag_model_has_column(const CtagModel *model, guint id, guint column);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagModel, ctag_model_unref)

G_END_DECLS
