#pragma once

#include <cylindertag/dictionary.h>
#include <cylindertag/model.h>
#include <cylindertag/result.h>
#include <cylindertag/world.h>

G_BEGIN_DECLS

/* The longest side of an image, pixels. */
#define CTAG_MAX_IMAGE_SIDE 16384
/* The most tags reported for one image. */
#define CTAG_MAX_TAGS 1024

/**
 * CtagPixelFormat:
 * @CTAG_PIXEL_GRAY8: one byte of luma
 * @CTAG_PIXEL_GRAY16_LE: two bytes of luma, low byte first, with any number of bits in use
 * @CTAG_PIXEL_GRAY16_BE: the same, high byte first
 * @CTAG_PIXEL_RGB: a byte each of red, green and blue
 * @CTAG_PIXEL_BGR: a byte each of blue, green and red
 */
typedef enum {
  CTAG_PIXEL_GRAY8,
  CTAG_PIXEL_GRAY16_LE,
  CTAG_PIXEL_GRAY16_BE,
  CTAG_PIXEL_RGB,
  CTAG_PIXEL_BGR,
} CtagPixelFormat;

/**
 * CtagImage:
 * @data: the top-left pixel's first byte of luma or colour, past any alpha or chroma
 * @width: pixels
 * @height: pixels
 * @stride: bytes from a row to the next
 * @pixel_stride: bytes from a pixel to the next (2 for YUY2, 4 for RGBA); 0 when tightly packed
 * @format: how to read a pixel
 *
 * A borrowed view of pixels. Zero the fields that you do not set.
 */
typedef struct {
  const guint8 *data;
  guint width;
  guint height;
  gssize stride;
  guint pixel_stride;
  CtagPixelFormat format;
  /*< private >*/
  gpointer _reserved[4];
} CtagImage;

/**
 * CtagStageFunc:
 * @stage: the stage's name; the set of stages may differ between releases
 * @milliseconds: its time in this frame
 * @picture: (nullable): what it found, as %CTAG_PIXEL_GRAY8, valid during the call
 * @user_data: as given
 */
typedef void (*CtagStageFunc)(const gchar *stage, gdouble milliseconds, const CtagImage *picture,
                              gpointer user_data);

/**
 * CtagLearn:
 * @CTAG_LEARN_NONE: take everything as given
 * @CTAG_LEARN_PRINT: how each tag's print really lies on its object
 * @CTAG_LEARN_LENS: the lens, while no camera is set or the images contradict it
 * @CTAG_LEARN_SHUTTER: a rolling shutter's readout, while none is given
 *
 * What a detector refines while it tracks.
 */
typedef enum /*< flags >*/ {
  CTAG_LEARN_NONE = 0,
  CTAG_LEARN_PRINT = 1 << 0,
  CTAG_LEARN_LENS = 1 << 1,
  CTAG_LEARN_SHUTTER = 1 << 2,
} CtagLearn;

/**
 * CtagDetector:
 *
 * Finds tags in one stream of images. Use it from one thread at a time.
 */
typedef struct _CtagDetector CtagDetector;

#define CTAG_TYPE_DETECTOR (ctag_detector_get_type())
CTAG_API GType ctag_detector_get_type(void);

CTAG_API CtagDetector *ctag_detector_new(CtagDictionary *dictionary);
CTAG_API CtagDetector *ctag_detector_ref(CtagDetector *detector);
CTAG_API void ctag_detector_unref(CtagDetector *detector);

CTAG_API void ctag_detector_set_cylinder(CtagDetector *detector, gdouble diameter,
                                         gdouble tag_height);
CTAG_API void ctag_detector_set_ruler(CtagDetector *detector, gdouble millimetres);
CTAG_API gboolean ctag_detector_set_model(CtagDetector *detector, CtagModel *model, GError **error);
CTAG_API void ctag_detector_set_camera(CtagDetector *detector, CtagCamera *camera);
CTAG_API void ctag_detector_set_mirrored(CtagDetector *detector, gboolean mirrored);
CTAG_API void ctag_detector_set_pixel_aspect_ratio(CtagDetector *detector, gdouble ratio);
CTAG_API void ctag_detector_set_readout_time(CtagDetector *detector, gdouble milliseconds);
CTAG_API void ctag_detector_set_inverted(CtagDetector *detector, gboolean inverted);
CTAG_API void ctag_detector_set_mirrored_print(CtagDetector *detector, gboolean mirrored);
CTAG_API gboolean ctag_detector_set_ids(CtagDetector *detector, const gchar *ids, GError **error);
CTAG_API void ctag_detector_set_roi(CtagDetector *detector, guint x, guint y, guint width,
                                    guint height);
CTAG_API void ctag_detector_set_reference(CtagDetector *detector, gint id);
CTAG_API gboolean ctag_detector_set_world(CtagDetector *detector, CtagWorld *world, GError **error);
CTAG_API void ctag_detector_set_fixed_camera(CtagDetector *detector, gboolean fixed);
CTAG_API gboolean ctag_detector_set_bodies(CtagDetector *detector, const gchar *bodies,
                                           GError **error);
CTAG_API gboolean ctag_detector_set_start_time(CtagDetector *detector, const gchar *start_time,
                                               GError **error);
CTAG_API void ctag_detector_set_learn(CtagDetector *detector, CtagLearn learn);
CTAG_API void ctag_detector_set_tracking(CtagDetector *detector, gboolean tracking);
CTAG_API void ctag_detector_set_smoothing(CtagDetector *detector, gdouble strength);
CTAG_API void ctag_detector_set_threads(CtagDetector *detector, guint n_threads);
CTAG_API void ctag_detector_set_stage_func(CtagDetector *detector, gboolean with_pictures,
                                           CtagStageFunc func, gpointer user_data,
                                           GDestroyNotify destroy);

CTAG_API void ctag_detector_reset(CtagDetector *detector);
CTAG_API void ctag_detector_forget(CtagDetector *detector);
CTAG_API CtagResult *ctag_detector_detect(CtagDetector *detector, const CtagImage *image,
                                          gint64 timestamp, GError **error);

CTAG_API GVariant *ctag_detector_get_learnt(const CtagDetector *detector);
CTAG_API CtagCamera *ctag_detector_get_learnt_camera(const CtagDetector *detector);
CTAG_API CtagModel *ctag_detector_get_learnt_model(const CtagDetector *detector);
CTAG_API CtagWorld *ctag_detector_get_learnt_world(const CtagDetector *detector);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagDetector, ctag_detector_unref)

G_END_DECLS
