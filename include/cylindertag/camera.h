#pragma once

#include <cylindertag/base.h>

G_BEGIN_DECLS

/**
 * CtagLens:
 * @CTAG_LENS_STANDARD: OpenCV's model, with up to 14 distortion coefficients
 * @CTAG_LENS_FISHEYE: the equidistant model, with 4
 */
typedef enum {
  CTAG_LENS_STANDARD,
  CTAG_LENS_FISHEYE,
} CtagLens;

/**
 * CtagCamera:
 *
 * Intrinsics and lens distortion. Immutable, so threads may share one.
 */
typedef struct _CtagCamera CtagCamera;

#define CTAG_TYPE_CAMERA (ctag_camera_get_type())
CTAG_API GType ctag_camera_get_type(void);

CTAG_API CtagCamera *ctag_camera_load(const gchar *path, GError **error);
CTAG_API gboolean ctag_camera_load_stereo(const gchar *path, const gchar *second_path,
                                          CtagCamera **left, CtagCamera **right,
                                          gdouble rotation[9], gdouble translation[3],
                                          GError **error);
CTAG_API CtagCamera *ctag_camera_new(guint width, guint height, const gdouble matrix[9],
                                     CtagLens lens, const gdouble *distortion, guint n_distortion,
                                     GError **error);
CTAG_API CtagCamera *ctag_camera_new_from_fov(guint width, guint height, gdouble degrees,
                                              gdouble pixel_aspect_ratio);
CTAG_API CtagCamera *ctag_camera_new_with_readout(const CtagCamera *camera,
                                                  const gdouble milliseconds[2]);
CTAG_API CtagCamera *ctag_camera_new_cropped(const CtagCamera *camera, gint x, gint y, guint width,
                                             guint height);
CTAG_API CtagCamera *ctag_camera_fit_to_video(const CtagCamera *camera, guint width, guint height,
                                              gdouble pixel_aspect_ratio, gchar **warning);
CTAG_API CtagCamera *ctag_camera_fit_to_frame(const CtagCamera *camera, guint width, guint height,
                                              gchar **warning);
CTAG_API CtagCamera *ctag_camera_ref(CtagCamera *camera);
CTAG_API void ctag_camera_unref(CtagCamera *camera);

CTAG_API void ctag_camera_get_size(const CtagCamera *camera, guint *width, guint *height);
CTAG_API void ctag_camera_get_matrix(const CtagCamera *camera, gdouble matrix[9]);
CTAG_API CtagLens ctag_camera_get_lens(const CtagCamera *camera);
CTAG_API const gdouble *ctag_camera_get_distortion(const CtagCamera *camera, guint *n_distortion);
CTAG_API void ctag_camera_get_readout(const CtagCamera *camera, gdouble milliseconds[2]);
CTAG_API const gdouble *ctag_camera_get_covariance(const CtagCamera *camera, guint *n_values);
CTAG_API gboolean ctag_camera_is_calibrated(const CtagCamera *camera);
CTAG_API gboolean ctag_camera_is_turned(const CtagCamera *camera, guint width, guint height);
CTAG_API const gchar *ctag_camera_get_warning(const CtagCamera *camera);

CTAG_API gboolean ctag_camera_project(const CtagCamera *camera, const gdouble point[3],
                                      CtagPoint *pixel);
CTAG_API void ctag_camera_unproject(const CtagCamera *camera, const CtagPoint *pixel,
                                    gdouble ray[3]);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagCamera, ctag_camera_unref)

G_END_DECLS
