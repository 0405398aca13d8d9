#pragma once

#include <cylindertag/detector.h>

G_BEGIN_DECLS

#define CTAG_MAX_CAMERAS 8

/**
 * CtagRig:
 *
 * Cameras that stand fixed against each other. Immutable, so threads may share one.
 */
typedef struct _CtagRig CtagRig;

#define CTAG_TYPE_RIG (ctag_rig_get_type())
CTAG_API GType ctag_rig_get_type(void);

CTAG_API CtagRig *ctag_rig_load(const gchar *path, GError **error);
CTAG_API CtagRig *ctag_rig_ref(CtagRig *rig);
CTAG_API void ctag_rig_unref(CtagRig *rig);

CTAG_API guint ctag_rig_get_n_cameras(const CtagRig *rig);
CTAG_API CtagCamera *ctag_rig_get_camera(const CtagRig *rig, guint index);
CTAG_API void ctag_rig_get_place(const CtagRig *rig, guint index, gdouble rotation[9],
                                 gdouble translation[3]);
CTAG_API const gdouble *ctag_rig_get_covariance(const CtagRig *rig, guint *n_values);

/**
 * CtagFusion:
 *
 * Makes one result of those of several cameras' detectors. Use it from one thread at a time.
 */
typedef struct _CtagFusion CtagFusion;

#define CTAG_TYPE_FUSION (ctag_fusion_get_type())
CTAG_API GType ctag_fusion_get_type(void);

CTAG_API CtagFusion *ctag_fusion_new(CtagRig *rig, gboolean is_live);
CTAG_API CtagFusion *ctag_fusion_ref(CtagFusion *fusion);
CTAG_API void ctag_fusion_unref(CtagFusion *fusion);

CTAG_API gboolean ctag_fusion_add(CtagFusion *fusion, guint camera, CtagResult *result, gint64 time,
                                  GError **error);
CTAG_API gboolean ctag_fusion_needs(const CtagFusion *fusion, guint camera, gint64 time);
CTAG_API CtagResult *ctag_fusion_fuse(CtagFusion *fusion, CtagDetector *reporter, gint64 time,
                                      GError **error);
CTAG_API gchar *ctag_fusion_pop_warning(CtagFusion *fusion);
CTAG_API void ctag_fusion_reset(CtagFusion *fusion);
CTAG_API void ctag_fusion_rewind(CtagFusion *fusion);
CTAG_API CtagRig *ctag_fusion_measure_rig(const CtagFusion *fusion, guint n_cameras,
                                          GVariant **report, GError **error);

CTAG_API CtagDetector *ctag_detector_new_like(const CtagResult *result);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagRig, ctag_rig_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagFusion, ctag_fusion_unref)

G_END_DECLS
