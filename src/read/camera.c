/* Calibrations of one camera or a stereo pair, as OpenCV, ROS and people's scripts write them. */
#include "math/rotation.h"
#include "read/lookup.h"
#include "read/read.h"

#define LARGEST_SIDE 1000000
/* How far from orthonormal a rotation may be; one printed with four decimals passes. */
#define ROTATION_TOLERANCE 1e-3

typedef struct {
  const gchar *matrix, *distortion; /* for ctag_name_is_among() */
  const gchar *wanted;              /* the same for people */
} Names;

static const Names single_names = {
    "cameramatrix k mtx intrinsicmatrix",
    "distcoeffs distortioncoefficients d dist distcoeff distcoefs distortion distortioncoeffs",
    "cameraMatrix, camera_matrix or K"};
static const Names left_names = {"m1 k1 cameramatrix1", "d1 distcoeffs1 distortioncoefficients1",
                                 "M1"};
static const Names right_names = {"m2 k2 cameramatrix2", "d2 distcoeffs2 distortioncoefficients2",
                                  "M2"};

static gboolean read_lens(const CtagNode *map, CtagLens *lens, GError **error)
{
  const CtagNode *flag = ctag_node_find(map, "fisheyemodel fisheye usefisheye isfisheye");
  const CtagNode *named = ctag_node_find(map, "distortionmodel");
  const CtagNode *kind = ctag_node_find(map, "cameramodel model lens");
  const gchar *fisheye_names = "equidistant fisheye equi kannalabrandt opencvfisheye";
  const gchar *name = named ? ctag_node_get_word(named) : NULL;
  gboolean fisheye = ctag_name_is_among(name, fisheye_names) ||
                     (kind && ctag_name_is_among(ctag_node_get_word(kind), fisheye_names)) ||
                     (flag && ctag_name_is_among(ctag_node_get_word(flag), "1 true yes"));
  *lens = fisheye ? CTAG_LENS_FISHEYE : CTAG_LENS_STANDARD;
  if (fisheye || !name || !*name ||
      ctag_name_is_among(name, "plumbbob rationalpolynomial radtan radialtangential brownconrady "
                               "opencv standard pinhole none"))
    return TRUE;
  return ctag_node_fail(named, error,
                        "the distortion model \"%s\" is none of plumb_bob, rational_polynomial and "
                        "equidistant",
                        name);
}

static gboolean read_size(const CtagNode *map, guint size[2], GError **error)
{
  const CtagNode *node, *other;
  CtagMatrix sides, height;
  const CtagNode *pair = ctag_node_find(map, "imagesize imgsize resolution dim");
  const CtagNode *holder = pair && ctag_node_find(pair, "width") ? pair : map;
  if (!ctag_node_find_matrix(holder, "imagewidth width", &node, &sides, error) ||
      !ctag_node_find_matrix(holder, "imageheight height", &other, &height, error))
    return FALSE;
  if (node || other) {
    node = node ? node : other;
    if (sides.n != 1 || height.n != 1)
      return ctag_node_fail(node, error, "the image size needs one width and one height");
    sides.values[sides.n++] = height.values[0];
  } else if (pair) {
    if (!ctag_node_read_matrix(node = pair, &sides, error))
      return FALSE;
  } else {
    return TRUE;
  }
  for (guint i = 0; i < 2; i++) {
    gdouble side = sides.values[i];
    if (sides.n != 2 || side < 0 || side > LARGEST_SIDE || side != floor(side))
      return ctag_node_fail(node, error,
                            "the image size must be a width and a height in whole pixels");
    size[i] = (guint)side;
  }
  return TRUE;
}

/* To pass over coefficients under an unknown name would give wrong poses in silence. */
static gboolean check_no_distortion(const CtagNode *map, const Names *names, GError **error)
{
  if (names != &single_names)
    return ctag_node_fail(ctag_node_find(map, names->matrix), error,
                          "%s has no distortion coefficients D%c", names->wanted, names->wanted[1]);
  for (guint i = 0; i < map->children->len; i++) {
    const CtagNode *child = map->children->pdata[i];
    g_autofree gchar *key = g_ascii_strdown(child->key ? child->key : "", -1);
    if ((strstr(key, "dist") || strstr(key, "coef") || ctag_name_is_among(key, "k1 kc")) &&
        !ctag_name_is_among(key, "distortionmodel") && !strstr(key, "distance"))
      return ctag_node_fail(child, error,
                            "\"%s\" is not read; list the distortion coefficients under "
                            "distCoeffs, distortion_coefficients or D",
                            child->key);
  }
  return TRUE;
}

static CtagCamera *read_camera(const CtagNode *map, const Names *names, GError **error)
{
  const CtagNode *matrix_node, *distortion_node;
  CtagMatrix matrix, distortion;
  CtagLens lens;
  guint size[2] = {0, 0};
  if (!ctag_node_find_matrix(map, names->matrix, &matrix_node, &matrix, error))
    return NULL;
  if (!matrix_node) {
    ctag_node_fail(map, error, "there is no camera matrix named %s%s", names->wanted,
                   names == &single_names && ctag_node_find(map, "m1 cameramatrix1")
                       ? "; this is a stereo calibration"
                       : "");
    return NULL;
  }
  if (matrix.n != 9) {
    ctag_node_fail(matrix_node, error, "%s needs 9 numbers, not %u%s", matrix_node->key, matrix.n,
                   matrix.n > 9 ? CTAG_DECIMAL_COMMA_HINT : "");
    return NULL;
  }
  if (!ctag_node_find_matrix(map, names->distortion, &distortion_node, &distortion, error) ||
      (!distortion_node && !check_no_distortion(map, names, error)) ||
      !read_lens(map, &lens, error) || !read_size(map, size, error))
    return NULL;

  /* Once without the coefficients, to tell which line is at fault. */
  g_autoptr(GError) cause = NULL;
  g_autoptr(CtagCamera) bare =
      ctag_camera_new(size[0], size[1], matrix.values, lens, NULL, 0, &cause);
  CtagCamera *camera = bare ? ctag_camera_new(size[0], size[1], matrix.values, lens,
                                              distortion.values, distortion.n, &cause)
                            : NULL;
  if (!camera)
    ctag_node_fail(bare && distortion_node ? distortion_node : matrix_node, error, "%s",
                   cause->message);
  return camera;
}

/* Gathers the outermost maps that hold a camera matrix. */
static void find_cameras(const CtagNode *node, GPtrArray *found)
{
  if (ctag_node_find(node, single_names.matrix))
    g_ptr_array_add(found, (gpointer)node);
  else
    for (guint i = 0; node->children && i < node->children->len; i++)
      find_cameras(node->children->pdata[i], found);
}

CtagCamera *ctag_camera_parse(const gchar *text, const gchar *path, GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse(text, path, error);
  if (!root)
    return NULL;
  g_autoptr(GPtrArray) found = g_ptr_array_new();
  find_cameras(root, found);
  if (found->len > 1) {
    ctag_node_fail((const CtagNode *)found->pdata[1], error,
                   "a second camera begins here; keep the one that took the pictures");
    return NULL;
  }
  return read_camera(found->len ? found->pdata[0] : root, &single_names, error);
}

/**
 * ctag_camera_load:
 * @path: (type filename): a calibration: OpenCV's YAML, XML or JSON, or ROS's camera_info
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Reads a camera. Pass it through ctag_camera_fit_to_frame() before use.
 *
 * Returns: (transfer full): the camera, or %NULL on error
 */
CtagCamera *ctag_camera_load(const gchar *path, GError **error)
{
  g_return_val_if_fail(path, NULL);
  g_autofree gchar *text = ctag_text_load(path, CTAG_MAX_DOCUMENT_BYTES, error);
  return text ? ctag_camera_parse(text, path, error) : NULL;
}

static gboolean is_rotation(Mat3 m)
{
  Mat3 product = mat3_multiply(m, mat3_transpose(m)), identity = mat3_identity();
  for (guint i = 0; i < 3; i++)
    if (!(vec3_distance(product.row[i], identity.row[i]) < ROTATION_TOLERANCE))
      return FALSE;
  return vec3_dot(m.row[0], vec3_cross(m.row[1], m.row[2])) > 0;
}

static gboolean read_motion(const CtagNode *map, Rigid *motion, GError **error)
{
  const CtagNode *r_node, *t_node;
  CtagMatrix r, t;
  if (!ctag_node_find_matrix(map, "r rotation", &r_node, &r, error) ||
      !ctag_node_find_matrix(map, "t translation", &t_node, &t, error))
    return FALSE;
  if (!r_node || !t_node)
    return ctag_node_fail(
        map, error,
        "there is no %s; a stereo calibration has M1, D1, M2, D2, R and T, in one "
        "file or two",
        r_node ? "translation T" : "rotation R");
  motion->rotation =
      r.n == 3 ? ctag_rotation_from_vector(vec3_load(r.values))
               : (Mat3){{vec3_load(r.values), vec3_load(r.values + 3), vec3_load(r.values + 6)}};
  if ((r.n != 3 && r.n != 9) || !is_rotation(motion->rotation))
    return ctag_node_fail(r_node, error, "%s is neither a rotation matrix nor a Rodrigues vector",
                          r_node->key);
  motion->translation = vec3_load(t.values);
  if (t.n != 3 || !isnormal(vec3_length(motion->translation)))
    return ctag_node_fail(t_node, error, "%s needs 3 numbers that set the cameras apart",
                          t_node->key);
  return TRUE;
}

static gboolean read_stereo(const CtagNode *map, CtagCamera **left, CtagCamera **right,
                            gdouble rotation[9], gdouble translation[3], GError **error)
{
  Rigid motion = {0};
  g_autoptr(CtagCamera) first = read_camera(map, &left_names, error);
  g_autoptr(CtagCamera) second = first ? read_camera(map, &right_names, error) : NULL;
  if (!second || !read_motion(map, &motion, error))
    return FALSE;
  *left = g_steal_pointer(&first);
  *right = g_steal_pointer(&second);
  for (guint i = 0; i < 3; i++)
    vec3_store(motion.rotation.row[i], rotation + 3 * i);
  vec3_store(motion.translation, translation);
  return TRUE;
}

gboolean ctag_stereo_parse(const gchar *text, const gchar *path, CtagCamera **left,
                           CtagCamera **right, gdouble rotation[9], gdouble translation[3],
                           GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse(text, path, error);
  return root && read_stereo(root, left, right, rotation, translation, error);
}

static CtagNode *load_document(const gchar *path, GError **error)
{
  g_autofree gchar *text = ctag_text_load(path, CTAG_MAX_DOCUMENT_BYTES, error);
  return text ? ctag_document_parse(text, path, error) : NULL;
}

/**
 * ctag_camera_load_stereo: (skip)
 * @path: (type filename): an OpenCV stereo calibration, with M1, D1, M2, D2, R and T
 * @second_path: (type filename) (nullable): the rest of it, where it is in two files
 * @left: (out) (transfer full): the first camera
 * @right: (out) (transfer full): the second camera
 * @rotation: (out caller-allocates) (array fixed-size=9): R, row by row
 * @translation: (out caller-allocates) (array fixed-size=3): T, in the file's unit
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Reads a stereo pair, in which `X_right = R * X_left + T`. Two files may come in either order.
 *
 * Returns: %FALSE on error
 */
gboolean ctag_camera_load_stereo(const gchar *path, const gchar *second_path, CtagCamera **left,
                                 CtagCamera **right, gdouble rotation[9], gdouble translation[3],
                                 GError **error)
{
  g_return_val_if_fail(path && left && right && rotation && translation, FALSE);
  g_autoptr(CtagNode) root = load_document(path, error);
  if (!root)
    return FALSE;
  if (second_path) {
    g_autoptr(CtagNode) rest = load_document(second_path, error);
    if (!rest)
      return FALSE;
    g_ptr_array_extend_and_steal(root->children, g_steal_pointer(&rest->children));
  }
  return read_stereo(root, left, right, rotation, translation, error);
}
