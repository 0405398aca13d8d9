#pragma once

#include <cylindertag/camera.h>

G_BEGIN_DECLS

#define CTAG_CORNERS_PER_COLUMN 8

/**
 * CtagColumn:
 * @index: the column's place in its tag, from 0
 * @corners: the upper quadrilateral's four corners, then the lower one's
 */
typedef struct {
  guint index;
  CtagPoint corners[CTAG_CORNERS_PER_COLUMN];
} CtagColumn;

/**
 * CtagPose:
 * @rvec: the rotation from tag to camera, as a Rodrigues vector in radians
 * @tvec: the tag frame's origin in the camera frame, mm
 * @quaternion: the same rotation as x, y, z, w
 * @position: the model's base point in the camera frame, mm
 * @axis: the model's axis in the camera frame
 * @rms: the distance between the model's edges and the image's, pixels
 * @covariance: row-major, over @position and then a small rotation about the camera's axes
 * @calibrated: %FALSE when the camera is a guess from a field of view
 */
typedef struct {
  gdouble rvec[3];
  gdouble tvec[3];
  gdouble quaternion[4];
  gdouble position[3];
  gdouble axis[3];
  gdouble rms;
  gdouble covariance[36];
  gboolean calibrated;
  /*< private >*/
  gpointer _reserved[4];
} CtagPose;

/**
 * CtagTag:
 * @id: the tag's row in the dictionary
 * @confidence: the estimated probability that @id is right
 * @center: the mean of the corners seen
 * @columns: (array length=n_columns): the columns seen in this frame, in printed order
 * @n_columns: their number
 * @has_pose: whether @pose is filled in
 * @pose: the pose
 * @cameras: in a fused result, bit N is set when camera N had a part in it. One that the first
 *   camera did not see has no columns
 */
typedef struct {
  guint id;
  gdouble confidence;
  CtagPoint center;
  CtagColumn *columns;
  guint n_columns;
  gboolean has_pose;
  CtagPose pose;
  gsize cameras;
  /*< private >*/
  gpointer _reserved[3];
} CtagTag;

/**
 * CtagBody:
 * @ids: (array length=n_ids): the tags on one rigid object, in the order given
 * @n_ids: their number
 * @seen: (array length=n_seen): those that are in this frame
 * @n_seen: their number
 * @slipped: (array length=n_slipped): those seen that no longer sit where the model has them, and
 *   are left out of @pose
 * @n_slipped: their number
 * @has_pose: whether @pose is filled in
 * @pose: fitted to all members in view, with the base point and axis of the first of @ids
 * @has_relative: whether @relative is filled in
 * @relative: @pose in the frame of the world or the reference
 * @cameras: as a tag's, for all members
 */
typedef struct {
  guint *ids;
  guint n_ids;
  guint *seen;
  guint n_seen;
  guint *slipped;
  guint n_slipped;
  gboolean has_pose;
  CtagPose pose;
  gboolean has_relative;
  CtagPose relative;
  gsize cameras;
  /*< private >*/
  gpointer _reserved[3];
} CtagBody;

/**
 * CtagHints:
 * @CTAG_HINT_NONE: nothing to remark
 * @CTAG_HINT_UNKNOWN_BARS: bars were seen that are in no tag of this dictionary
 * @CTAG_HINT_MIRRORED: bars would match if the mirror setting were the opposite
 * @CTAG_HINT_TOO_SMALL: bars were seen that are too small to read
 * @CTAG_HINT_NO_SIZE: a tag has no pose because it has neither a diameter nor a model
 * @CTAG_HINT_POSE_MISFIT: a tag has no pose because its given shape does not fit the image
 * @CTAG_HINT_LOW_CONTRAST: the picture, or bars in it, are too faint
 * @CTAG_HINT_OVEREXPOSED: the picture, or bars in it, are overexposed
 * @CTAG_HINT_BLURRED: bars were seen that are too blurred to read
 * @CTAG_HINT_INVERTED: bars would match if the inverted setting were the opposite
 * @CTAG_HINT_FLAT: a tag has no pose because it lies flat, and is not wrapped
 * @CTAG_HINT_SLIPPED: a body's members no longer sit as its model has them
 * @CTAG_HINT_INTERLACED: the even and odd rows show different instants
 *
 * Why a tag or a pose may be missing from a result.
 */
typedef enum /*< flags >*/ {
  CTAG_HINT_NONE = 0,
  CTAG_HINT_UNKNOWN_BARS = 1 << 0,
  CTAG_HINT_MIRRORED = 1 << 1,
  CTAG_HINT_TOO_SMALL = 1 << 2,
  CTAG_HINT_NO_SIZE = 1 << 3,
  CTAG_HINT_POSE_MISFIT = 1 << 4,
  CTAG_HINT_LOW_CONTRAST = 1 << 5,
  CTAG_HINT_OVEREXPOSED = 1 << 6,
  CTAG_HINT_BLURRED = 1 << 7,
  CTAG_HINT_INVERTED = 1 << 8,
  CTAG_HINT_FLAT = 1 << 9,
  CTAG_HINT_SLIPPED = 1 << 10,
  CTAG_HINT_INTERLACED = 1 << 11,
} CtagHints;

/**
 * CtagResult:
 *
 * The tags of one frame, with the camera that saw them. Do not change one that is shared.
 */
typedef struct _CtagResult CtagResult;

#define CTAG_TYPE_RESULT (ctag_result_get_type())
CTAG_API GType ctag_result_get_type(void);

CTAG_API CtagResult *ctag_result_new(guint width, guint height, CtagCamera *camera,
                                     gboolean mirrored);
CTAG_API void ctag_result_add_tag(CtagResult *result, const CtagTag *tag);
CTAG_API void ctag_result_add_body(CtagResult *result, const CtagBody *body);
CTAG_API void ctag_result_set_time(CtagResult *result, gint64 time);
CTAG_API CtagResult *ctag_result_new_scaled(const CtagResult *result, guint width, guint height);
CTAG_API CtagResult *ctag_result_new_from_variant(GVariant *variant);
CTAG_API GVariant *ctag_result_to_variant(const CtagResult *result);
CTAG_API CtagResult *ctag_result_ref(CtagResult *result);
CTAG_API void ctag_result_unref(CtagResult *result);

CTAG_API guint ctag_result_get_n_tags(const CtagResult *result);
CTAG_API const CtagTag *ctag_result_get_tag(const CtagResult *result, guint index);
CTAG_API gboolean ctag_result_get_print_scale(const CtagResult *result, guint index, gdouble *scale,
                                              gdouble *sigma);
CTAG_API gint ctag_result_get_reference(const CtagResult *result);
CTAG_API gboolean ctag_result_has_world(const CtagResult *result);
CTAG_API const CtagPose *ctag_result_get_camera_pose(const CtagResult *result);
CTAG_API const CtagPose *ctag_result_get_relative(const CtagResult *result, guint index);
CTAG_API gboolean ctag_result_is_fused(const CtagResult *result);
CTAG_API gboolean ctag_result_expects_bodies(const CtagResult *result);
CTAG_API guint ctag_result_get_n_bodies(const CtagResult *result);
CTAG_API const CtagBody *ctag_result_get_body(const CtagResult *result, guint index);
CTAG_API gint64 ctag_result_get_timestamp(const CtagResult *result);
CTAG_API gint64 ctag_result_get_time(const CtagResult *result);
CTAG_API CtagHints ctag_result_get_hints(const CtagResult *result);
CTAG_API void ctag_result_get_size(const CtagResult *result, guint *width, guint *height);
CTAG_API CtagCamera *ctag_result_get_camera(const CtagResult *result);
CTAG_API gboolean ctag_result_is_mirrored(const CtagResult *result);
CTAG_API gboolean ctag_result_project(const CtagResult *result, const gdouble point[3],
                                      CtagPoint *pixel);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(CtagResult, ctag_result_unref)

G_END_DECLS
