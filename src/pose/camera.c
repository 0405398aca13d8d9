#include "pose/camera.h"

#include "pose/camera-warning.h"

/* Bounds on the matrix, pixels. They are far beyond any real camera, and keep arithmetic finite.
 * A focal length under one pixel is a matrix in other units. */
#define LEAST_FOCAL_LENGTH 1.0
#define LARGEST_ENTRY 1e9
/* Long lenses give k3 in the millions, because their radii are small. */
#define LARGEST_COEFFICIENT 1e15
/* Radians; Scheimpflug mounts reach a third of this. */
#define LARGEST_TILT 1.0
#define FIRST_PRISM_COEFFICIENT 8
#define FIRST_TILT_COEFFICIENT 12
/* Two sizes have one shape when their aspect ratios differ by less than this share, which allows
 * for sides rounded to whole macroblocks. */
#define SHAPE_TOLERANCE 0.01
/* A calibration's fy / fx is its pixels' shape to within this share. PAL's pixels are 7% wide. */
#define FOCAL_RATIO_TOLERANCE 0.03
/* A tangential coefficient above this is more likely a fisheye's k3 or k4. */
#define LARGEST_USUAL_TANGENTIAL 0.02
#define DEFAULT_FOV_DEGREES 60.0
/* A lens whose focal length or centre is in more doubt than this share is no calibration. */
#define CALIBRATED_SIGMA 0.003
#define ROUNDING 1e-12

G_DEFINE_BOXED_TYPE(CtagCamera, ctag_camera, ctag_camera_ref, ctag_camera_unref)

static gboolean all_within(const gdouble *values, guint n, gdouble bound)
{
  for (guint i = 0; i < n; i++)
    if (!(fabs(values[i]) <= bound))
      return FALSE;
  return TRUE;
}

static const gchar *matrix_fault(const gdouble m[9])
{
  if (!all_within(m, 9, LARGEST_ENTRY))
    return "holds NaN or a huge number";
  if (m[2] == 0 && m[5] == 0 && m[6] != 0 && m[7] != 0)
    return "is transposed, as MATLAB writes it: the principal point belongs in the last column";
  if (m[3] != 0 || m[6] != 0 || m[7] != 0 || m[8] != 1)
    return "does not have the form [fx s cx; 0 fy cy; 0 0 1]";
  if (m[0] < LEAST_FOCAL_LENGTH || m[4] < LEAST_FOCAL_LENGTH)
    return "needs positive focal lengths, in pixels";
  return NULL;
}

static gboolean check_distortion(CtagLens lens, const gdouble *distortion, guint n, GError **error)
{
  if (lens == CTAG_LENS_FISHEYE && n != 0 && n != 4)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a fisheye lens has 4 distortion coefficients, not %u", n);
  else if (n != 0 && n != 4 && n != 5 && n != 8 && n != 12 && n != CTAG_MAX_DISTORTION)
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a lens has 4, 5, 8, 12 or 14 distortion coefficients, not %u", n);
  else if (!all_within(distortion, n, LARGEST_COEFFICIENT))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "a distortion coefficient is NaN or a huge number");
  else if (n == CTAG_MAX_DISTORTION &&
           !all_within(distortion + FIRST_TILT_COEFFICIENT, 2, LARGEST_TILT))
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID,
                "the last two distortion coefficients tilt the sensor by more than a radian");
  else
    return TRUE;
  return FALSE;
}

/**
 * ctag_camera_new:
 * @width: of the calibrated frames, pixels; 0 when unknown
 * @height: likewise
 * @matrix: (array fixed-size=9): OpenCV's camera matrix, row by row
 * @lens: the distortion model
 * @distortion: (array length=n_distortion) (nullable): its coefficients, in OpenCV's order
 * @n_distortion: 0, 4, 5, 8, 12 or 14; for a fisheye, 0 or 4
 * @error: return location for an error
 *
 * Returns: (transfer full): a calibrated camera, or %NULL when a value is impossible
 */
CtagCamera *ctag_camera_new(guint width, guint height, const gdouble matrix[9], CtagLens lens,
                            const gdouble *distortion, guint n_distortion, GError **error)
{
  g_return_val_if_fail(matrix && (distortion || n_distortion == 0), NULL);
  g_return_val_if_fail(lens == CTAG_LENS_STANDARD || lens == CTAG_LENS_FISHEYE, NULL);
  const gchar *fault = matrix_fault(matrix);
  if (fault) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the camera matrix %s", fault);
    return NULL;
  }
  if ((width == 0) != (height == 0)) {
    g_set_error(error, CTAG_ERROR, CTAG_ERROR_INVALID, "the image size %ux%u lacks a side", width,
                height);
    return NULL;
  }
  if (!check_distortion(lens, distortion, n_distortion, error))
    return NULL;

  CtagCamera *camera = g_atomic_rc_box_new0(CtagCamera);
  *camera = (CtagCamera){.width = width,
                         .height = height,
                         .fx = matrix[0],
                         .fy = matrix[4],
                         .cx = matrix[2],
                         .cy = matrix[5],
                         .skew = matrix[1],
                         .lens = lens,
                         .n_distortion = n_distortion,
                         .calibrated = TRUE};
  for (guint i = 0; i < n_distortion; i++)
    camera->distortion[i] = distortion[i];
  ctag_lens_prepare(camera);
  return camera;
}

/**
 * ctag_camera_new_from_fov:
 * @width: of the frames, pixels
 * @height: likewise
 * @degrees: the horizontal field of view; 60 is used for a value that is not between 0 and 180
 * @pixel_aspect_ratio: a pixel's width over its height; 1 is used unless it is positive
 *
 * Guesses a camera with no distortion and a central principal point.
 *
 * Returns: (transfer full): a camera that is not calibrated
 */
CtagCamera *ctag_camera_new_from_fov(guint width, guint height, gdouble degrees,
                                     gdouble pixel_aspect_ratio)
{
  g_return_val_if_fail(width > 0 && height > 0, NULL);
  if (!(degrees > 0 && degrees < 180))
    degrees = DEFAULT_FOV_DEGREES;
  if (!(pixel_aspect_ratio > 0 && isfinite(pixel_aspect_ratio)))
    pixel_aspect_ratio = 1;
  gdouble focal_length = MIN(width / 2.0 / tan(degrees * G_PI / 360), LARGEST_ENTRY);
  CtagCamera *camera = g_atomic_rc_box_new0(CtagCamera);
  *camera = (CtagCamera){.width = width,
                         .height = height,
                         .fx = focal_length,
                         .fy = focal_length * pixel_aspect_ratio,
                         .cx = (width - 1) / 2.0,
                         .cy = (height - 1) / 2.0};
  ctag_lens_prepare(camera);
  return camera;
}

/**
 * ctag_camera_new_with_readout:
 * @camera: a camera
 * @milliseconds: (array fixed-size=2): how much later a rolling shutter exposes the frame's right
 *   edge than its left, and its bottom than its top
 *
 * Returns: (transfer full): a copy of @camera with that shutter
 */
CtagCamera *ctag_camera_new_with_readout(const CtagCamera *camera, const gdouble milliseconds[2])
{
  g_return_val_if_fail(camera && isfinite(milliseconds[0]) && isfinite(milliseconds[1]), NULL);
  CtagCamera *copy = g_atomic_rc_box_new(CtagCamera);
  *copy = *camera;
  memcpy(copy->readout, milliseconds, sizeof copy->readout);
  return copy;
}

/* What a file adds follows the camera in its allocation, so that a camera stays a plain value. */
typedef struct {
  CtagCamera camera;
  gsize n_modes;
  CtagCamera modes[]; /* and after them the warning's text */
} Loaded;

static const Loaded *as_loaded(const CtagCamera *camera)
{
  return g_atomic_rc_box_get_size((gpointer)camera) > sizeof *camera ? (const Loaded *)camera
                                                                     : NULL;
}

CtagCamera *ctag_camera_new_with_modes(const CtagCamera *camera, const GPtrArray *modes,
                                       const gchar *warning)
{
  gsize n = modes ? modes->len : 0, size = warning ? strlen(warning) : 0;
  Loaded *copy = g_atomic_rc_box_alloc0(sizeof *copy + n * sizeof *camera + size + 1);
  copy->camera = *camera;
  copy->n_modes = n;
  for (gsize i = 0; i < n; i++)
    copy->modes[i] = *(const CtagCamera *)modes->pdata[i];
  if (warning)
    memcpy(copy->modes + n, warning, size);
  return &copy->camera;
}

static const CtagCamera *find_mode(const CtagCamera *camera, guint width, guint height)
{
  const Loaded *loaded = as_loaded(camera);
  for (gsize i = 0; loaded && i < loaded->n_modes; i++)
    if (loaded->modes[i].width == width && loaded->modes[i].height == height)
      return &loaded->modes[i];
  return camera;
}

/**
 * ctag_camera_get_warning:
 * @camera: a camera, as it was loaded
 *
 * ctag_camera_fit_to_frame() includes this in its own warning.
 *
 * Returns: (nullable): what was passed over or doubted in its file, or %NULL
 */
const gchar *ctag_camera_get_warning(const CtagCamera *camera)
{
  const Loaded *loaded = as_loaded(camera);
  const gchar *text = loaded ? (const gchar *)(loaded->modes + loaded->n_modes) : "";
  return *text ? text : NULL;
}

/**
 * ctag_camera_new_cropped:
 * @camera: a camera that has been fitted to the frames before they are cropped
 * @x: the window's left edge in those frames; negative where a border is added
 * @y: its top edge, likewise
 * @width: of the window, pixels
 * @height: likewise
 *
 * Returns: (transfer full): the camera whose frames are that window
 */
CtagCamera *ctag_camera_new_cropped(const CtagCamera *camera, gint x, gint y, guint width,
                                    guint height)
{
  g_return_val_if_fail(camera && camera->width > 0 && width > 0 && height > 0, NULL);
  CtagCamera *window = g_atomic_rc_box_new(CtagCamera);
  *window = ctag_camera_crop(camera, vec2(x, y), width, height);
  return window;
}

CtagCamera ctag_camera_crop(const CtagCamera *camera, Vec2 origin, guint width, guint height)
{
  CtagCamera window = *camera;
  window.width = width;
  window.height = height;
  window.cx -= origin.x;
  window.cy -= origin.y;
  window.readout[0] *= (gdouble)width / camera->width;
  window.readout[1] *= (gdouble)height / camera->height;
  return window;
}

gboolean ctag_camera_is_same_lens(const CtagCamera *a, const CtagCamera *b)
{
  const gdouble sides[2][2] = {{a->width, a->height}, {b->width, b->height}};
  for (guint axis = 0; axis < 2; axis++) {
    gdouble first = a->readout[axis] * MAX(sides[1][axis], 1),
            second = b->readout[axis] * MAX(sides[0][axis], 1);
    if (fabs(first - second) > ROUNDING * fabs(first))
      return FALSE;
  }
  return a->lens == b->lens && a->calibrated == b->calibrated && a->fx == b->fx && a->fy == b->fy &&
         a->skew == b->skew && ctag_values_equal(a->distortion, b->distortion, CTAG_MAX_DISTORTION);
}

CtagCamera *ctag_camera_new_with_covariance(const CtagCamera *camera, const gdouble *covariance)
{
  if (!ctag_is_covariance(covariance, CTAG_N_OPTICS))
    return NULL;
  CtagCamera *copy = ctag_camera_new_with_readout(camera, camera->readout);
  memcpy(copy->covariance, covariance, sizeof copy->covariance);
  for (guint i = 0; i <= CTAG_OPTIC_CENTRE_Y; i++)
    copy->calibrated &= copy->covariance[i][i] < square(CALIBRATED_SIGMA);
  return copy;
}

/**
 * ctag_camera_get_covariance:
 * @camera: a camera
 * @n_values: (out) (optional): 121, or 0 for none
 *
 * Returns: (array length=n_values) (transfer none) (nullable): the covariance of a camera that was
 *   learnt or measured, row by row as docs/files.md has it, or %NULL
 */
const gdouble *ctag_camera_get_covariance(const CtagCamera *camera, guint *n_values)
{
  gboolean has_one = FALSE;
  for (guint i = 0; i < CTAG_N_OPTICS; i++)
    has_one |= camera->covariance[i][i] > 0;
  if (n_values)
    *n_values = has_one ? CTAG_N_OPTICS * CTAG_N_OPTICS : 0;
  return has_one ? &camera->covariance[0][0] : NULL;
}

/* Magnifies the image about its centre, which stays the centre of the new frame. */
static CtagCamera *magnify(const CtagCamera *camera, Vec2 from_size, Vec2 scale, guint width,
                           guint height)
{
  CtagCamera *copy = g_atomic_rc_box_new(CtagCamera);
  *copy = *camera;
  copy->width = width;
  copy->height = height;
  if (width == from_size.x && height == from_size.y)
    return copy;
  copy->fx *= scale.x;
  copy->skew *= scale.x;
  copy->fy *= scale.y;
  copy->cx = (camera->cx - (from_size.x - 1) / 2) * scale.x + (width - 1.0) / 2;
  copy->cy = (camera->cy - (from_size.y - 1) / 2) * scale.y + (height - 1.0) / 2;
  return copy;
}

CtagCamera *ctag_camera_resize(const CtagCamera *camera, guint from_width, guint from_height,
                               guint width, guint height)
{
  Vec2 from = vec2(from_width, from_height);
  return magnify(camera, from, vec2(width / from.x, height / from.y), width, height);
}

static gboolean is_off_centre(gdouble principal, guint side)
{
  return fabs((principal + 0.5) / side - 0.5) > CTAG_PRINCIPAL_POINT_TOLERANCE;
}

/* What looks wrong about a camera that has been fitted to its frames, or NULL. */
static gchar *describe_doubt(const CtagCamera *camera, gboolean has_warning)
{
  if (is_off_centre(camera->cx, camera->width) || is_off_centre(camera->cy, camera->height))
    return g_strdup_printf(
        "the calibration's principal point (%.0f, %.0f) suggests frames of about %.0fx%.0f, but "
        "they are %ux%u, so poses may be wrong; set image_width and image_height in the camera "
        "file to the size that was calibrated",
        camera->cx, camera->cy, 2 * camera->cx + 1, 2 * camera->cy + 1, camera->width,
        camera->height);
  if (!has_warning && camera->lens == CTAG_LENS_STANDARD && camera->n_distortion == 4 &&
      !all_within(camera->distortion + 2, 2, LARGEST_USUAL_TANGENTIAL))
    return g_strdup(
        "the calibration's four distortion coefficients look like a fisheye's, but are "
        "read as k1, k2, p1, p2; for a fisheye add \"distortion_model: equidistant\" to "
        "the camera file");
  return NULL;
}

static gboolean is_near_one(gdouble ratio)
{
  return fabs(ratio - 1) <= SHAPE_TOLERANCE;
}

/**
 * ctag_camera_is_turned:
 * @camera: a camera
 * @width: of the frames to be examined, pixels
 * @height: likewise
 *
 * A half turn cannot be told from a size.
 *
 * Returns: whether such frames look like the calibration's after a quarter turn
 */
gboolean ctag_camera_is_turned(const CtagCamera *camera, guint width, guint height)
{
  g_return_val_if_fail(camera && width > 0 && height > 0, FALSE);
  if (!camera->width)
    return is_off_centre(camera->cx, width) && is_off_centre(camera->cy, height) &&
           !is_off_centre(camera->cx, height) && !is_off_centre(camera->cy, width);
  /* A side that is unchanged speaks for a crop. */
  gdouble shape = (gdouble)camera->width / camera->height;
  return width != camera->width && height != camera->height &&
         is_near_one(shape * width / height) && !is_near_one(shape * height / width);
}

/* Nothing tells which way the frames were turned, so only what is symmetrical is kept. */
static CtagCamera *fit_turned(const CtagCamera *camera, guint width, guint height)
{
  Vec2 from = camera->width ? vec2(camera->height, camera->width) : vec2(width, height);
  CtagCamera turned = *camera;
  turned.fx = camera->fy;
  turned.fy = camera->fx;
  turned.cx = (from.x - 1) / 2;
  turned.cy = (from.y - 1) / 2;
  turned.skew = turned.readout[0] = turned.readout[1] = 0;
  for (guint i = 0; camera->lens == CTAG_LENS_STANDARD && i < CTAG_MAX_DISTORTION; i++)
    if (i == 2 || i == 3 || i >= FIRST_PRISM_COEFFICIENT)
      turned.distortion[i] = 0;
  ctag_lens_prepare(&turned);
  return magnify(&turned, from, vec2(width / from.x, height / from.y), width, height);
}

/* How much more the frames are magnified across than down, if their pixels have this shape. The
 * calibration's own pixels are square, or of that same shape, or else as its focal lengths say. */
static gdouble expected_stretch(const CtagCamera *camera, gdouble pixel_aspect_ratio)
{
  gdouble own = camera->fy / camera->fx;
  if (fabs(log(own / pixel_aspect_ratio)) <= MIN(fabs(log(own)), FOCAL_RATIO_TOLERANCE))
    return 1;
  return (fabs(log(own)) <= FOCAL_RATIO_TOLERANCE ? 1 : own) / pixel_aspect_ratio;
}

static CtagCamera *fit_upright(const CtagCamera *camera, guint width, guint height,
                               gdouble pixel_aspect_ratio, gchar **doubt)
{
  gdouble stretch = expected_stretch(camera, pixel_aspect_ratio);
  /* Frames whose pixels say nothing are as a calibration of unknown size saw them. */
  Vec2 from = camera->width ? vec2(camera->width, camera->height)
                            : vec2(pixel_aspect_ratio == 1 ? width : width / stretch, height);
  Vec2 scale = vec2(width / from.x, height / from.y);
  if (is_near_one(scale.x / scale.y / stretch) || is_near_one(scale.x / scale.y))
    return magnify(camera, from, scale, width, height);

  if (pixel_aspect_ratio == 1)
    stretch = 1;
  scale.y = MAX(scale.x / stretch, scale.y);
  scale.x = scale.y * stretch;
  CtagCamera *fitted = magnify(camera, from, scale, width, height);
  fitted->readout[0] *= width / (from.x * scale.x);
  fitted->readout[1] *= height / (from.y * scale.y);
  *doubt =
      g_strdup_printf("the camera was calibrated at %ux%u, but the frames are %ux%u, which is "
                      "another shape; they are taken for a central crop, so poses may be wrong",
                      camera->width, camera->height, width, height);
  return fitted;
}

/**
 * ctag_camera_fit_to_video:
 * @camera: a camera
 * @width: of the frames to be examined, pixels
 * @height: likewise
 * @pixel_aspect_ratio: their pixels' width over their height; 1 is used unless it is positive
 * @warning: (out) (optional) (nullable) (transfer full): why the calibration may not suit these
 *   frames, with ctag_camera_get_warning() before it; or %NULL
 *
 * Scales the intrinsics from the calibrated size to the frames', which have its shape either as
 * stored or as shown. Frames of another shape are taken for a central crop or a quarter turn, with
 * a warning. A calibration of unknown size is taken to be of the frames' height, with a warning
 * when its principal point is far from their centre.
 *
 * Returns: (transfer full): the camera for these frames
 */
CtagCamera *ctag_camera_fit_to_video(const CtagCamera *camera, guint width, guint height,
                                     gdouble pixel_aspect_ratio, gchar **warning)
{
  g_return_val_if_fail(camera && width > 0 && height > 0, NULL);
  if (!(pixel_aspect_ratio > 0 && isfinite(pixel_aspect_ratio)))
    pixel_aspect_ratio = 1;
  g_autofree gchar *doubt = NULL;
  CtagCamera *fitted;
  if (pixel_aspect_ratio == 1 && ctag_camera_is_turned(camera, width, height)) {
    fitted = fit_turned(camera, width, height);
    doubt = g_strdup_printf(
        "the camera was calibrated at %s%.0fx%.0f, but the frames are %ux%u, so "
        "they seem to be turned against the calibration; poses may be wrong",
        camera->width ? "" : "about ", camera->width ? camera->width : 2 * camera->cx + 1,
        camera->width ? camera->height : 2 * camera->cy + 1, width, height);
  } else {
    fitted =
        fit_upright(find_mode(camera, width, height), width, height, pixel_aspect_ratio, &doubt);
  }
  if (!warning)
    return fitted;
  const gchar *own = ctag_camera_get_warning(camera);
  if (!doubt)
    doubt = describe_doubt(fitted, own != NULL);
  *warning = own && doubt ? g_strconcat(own, "; also, ", doubt, NULL) : g_strdup(own ? own : doubt);
  return fitted;
}

/**
 * ctag_camera_fit_to_frame:
 * @camera: a camera
 * @width: of the frames to be examined, pixels
 * @height: likewise
 * @warning: (out) (optional) (nullable) (transfer full): why the calibration may not suit these
 *   frames, or %NULL
 *
 * ctag_camera_fit_to_video() for square pixels.
 *
 * Returns: (transfer full): the camera for these frames
 */
CtagCamera *ctag_camera_fit_to_frame(const CtagCamera *camera, guint width, guint height,
                                     gchar **warning)
{
  return ctag_camera_fit_to_video(camera, width, height, 1, warning);
}

/**
 * ctag_camera_ref:
 * @camera: a camera
 *
 * Returns: (transfer full): @camera, with one more reference
 */
CtagCamera *ctag_camera_ref(CtagCamera *camera)
{
  return g_atomic_rc_box_acquire(camera);
}

/**
 * ctag_camera_unref:
 * @camera: (transfer full): a camera
 *
 * Drops a reference, and frees the camera with the last one.
 */
void ctag_camera_unref(CtagCamera *camera)
{
  g_atomic_rc_box_release(camera);
}

/**
 * ctag_camera_get_size:
 * @camera: a camera
 * @width: (out) (optional): of its frames, pixels; 0 when the calibration does not say
 * @height: (out) (optional): likewise
 */
void ctag_camera_get_size(const CtagCamera *camera, guint *width, guint *height)
{
  if (width)
    *width = camera->width;
  if (height)
    *height = camera->height;
}

/**
 * ctag_camera_get_matrix:
 * @camera: a camera
 * @matrix: (out caller-allocates) (array fixed-size=9): OpenCV's camera matrix, row by row
 */
void ctag_camera_get_matrix(const CtagCamera *camera, gdouble matrix[9])
{
  vec3_store(vec3(camera->fx, camera->skew, camera->cx), matrix);
  vec3_store(vec3(0, camera->fy, camera->cy), matrix + 3);
  vec3_store(vec3(0, 0, 1), matrix + 6);
}

/**
 * ctag_camera_get_lens:
 * @camera: a camera
 *
 * Returns: the model that its distortion coefficients belong to
 */
CtagLens ctag_camera_get_lens(const CtagCamera *camera)
{
  return camera->lens;
}

/**
 * ctag_camera_get_distortion:
 * @camera: a camera
 * @n_distortion: (out) (optional): the number of coefficients, which may be 0
 *
 * Returns: (array length=n_distortion) (transfer none): the coefficients, in OpenCV's order
 */
const gdouble *ctag_camera_get_distortion(const CtagCamera *camera, guint *n_distortion)
{
  if (n_distortion)
    *n_distortion = camera->n_distortion;
  return camera->distortion;
}

/**
 * ctag_camera_get_readout:
 * @camera: a camera
 * @milliseconds: (out caller-allocates) (array fixed-size=2): as for
 *   ctag_camera_new_with_readout(); zeros when the shutter is global or unknown
 */
void ctag_camera_get_readout(const CtagCamera *camera, gdouble milliseconds[2])
{
  memcpy(milliseconds, camera->readout, sizeof camera->readout);
}

/**
 * ctag_camera_is_calibrated:
 * @camera: a camera
 *
 * Returns: %FALSE when it is a guess from a field of view, or a lens that is still being learnt
 */
gboolean ctag_camera_is_calibrated(const CtagCamera *camera)
{
  return camera->calibrated;
}

/**
 * ctag_camera_project:
 * @camera: a camera
 * @point: (array fixed-size=3): in the camera frame
 * @pixel: (out caller-allocates): its image, which may lie outside the frame
 *
 * Projects as OpenCV does, up to where the distortion polynomial is about to fold back. From there
 * outwards the magnification is constant.
 *
 * Returns: %FALSE when the point is not in front of the lens
 */
gboolean ctag_camera_project(const CtagCamera *camera, const gdouble point[3], CtagPoint *pixel)
{
  Vec2 image;
  if (!ctag_camera_to_pixel(camera, vec3_load(point), &image, NULL))
    return FALSE;
  *pixel = (CtagPoint){image.x, image.y};
  return TRUE;
}

/**
 * ctag_camera_unproject:
 * @camera: a camera
 * @pixel: a point of the image
 * @ray: (out caller-allocates) (array fixed-size=3): the unit vector that projects to it
 */
void ctag_camera_unproject(const CtagCamera *camera, const CtagPoint *pixel, gdouble ray[3])
{
  vec3_store(ctag_camera_to_ray(camera, vec2(pixel->x, pixel->y)), ray);
}
