#include "read/stereo.h"

#include "pose/camera-warning.h"
#include "read/calibration.h"
#include "read/read.h"

/* How far from orthonormal a rotation may be; one printed with four decimals passes. */
#define ROTATION_TOLERANCE 1e-3
#define MM_PER_METRE 1000
/* Millimetres. Only endoscopes have a shorter baseline than the first, and nothing has one shorter
 * than the second. In squares of a chessboard, most are from 2 to 12. */
#define SHORTEST_USUAL_BASELINE 15.0
#define SHORTEST_BASELINE 1.0
/* What stereoRectify() adds. */
#define RECTIFICATION_KEYS "p1 p2 roi"

static const CtagLayout opencv_layouts[2] = {
    {CTAG_FORM_MATRIX, "m1 k1 cameramatrix1", .needs_distortion = TRUE,
     .distortion = "d1 distcoeffs1 distortioncoefficients1"},
    {CTAG_FORM_MATRIX, "m2 k2 cameramatrix2", .needs_distortion = TRUE,
     .distortion = "d2 distcoeffs2 distortioncoefficients2"},
};

/* Each camera, with the motion to it from the one before. */
typedef struct {
  guint n;
  const CtagNode *maps[CTAG_MAX_CAMERAS + 1];
  const CtagLayout *layouts[CTAG_MAX_CAMERAS + 1];
  const CtagNode *transforms[CTAG_MAX_CAMERAS + 1]; /* 4x4 in metres, in place of R and T */
  gboolean right_to_left;
} Chain;

static Chain find_chain(const CtagNode *root)
{
  const Chain opencv = {
      .n = 2, .maps = {root, root}, .layouts = {&opencv_layouts[0], &opencv_layouts[1]}};
  g_autoptr(GPtrArray) maps = g_ptr_array_new();
  const CtagLayout *layout = ctag_layout_find(root, maps);
  if (maps->len < 2 || ctag_node_find(root, opencv_layouts[0].key))
    return opencv;
  Chain chain = {.n = MIN(maps->len, CTAG_MAX_CAMERAS + 1)};
  for (guint i = 0; i < chain.n; i++) {
    chain.maps[i] = maps->pdata[i];
    chain.layouts[i] = layout;
    chain.transforms[i] = ctag_node_find(maps->pdata[i], "tcncnm1");
  }
  if (chain.transforms[1])
    return chain;
  chain.n = 2;
  chain.right_to_left = TRUE;
  chain.transforms[1] = ctag_node_find(ctag_node_find(root, "stereo"), "tc1c2");
  return chain.transforms[1] ? chain : opencv;
}

static gboolean is_rotation(Mat3 m)
{
  Mat3 product = mat3_multiply(m, mat3_transpose(m)), identity = mat3_identity();
  for (guint i = 0; i < 3; i++)
    if (!(vec3_distance(product.row[i], identity.row[i]) < ROTATION_TOLERANCE))
      return FALSE;
  return vec3_dot(m.row[0], vec3_cross(m.row[1], m.row[2])) > 0;
}

static gboolean check_motion(const Rigid *motion, const CtagNode *r_node, const CtagNode *t_node,
                             GError **error)
{
  if (!is_rotation(motion->rotation))
    return ctag_node_fail(r_node, error, "%s is neither a rotation matrix nor a Rodrigues vector",
                          r_node->key);
  return isnormal(vec3_length(motion->translation)) ||
         ctag_node_fail(t_node, error, "%s needs 3 numbers that set the cameras apart",
                        t_node->key);
}

gboolean ctag_stereo_read_motion(const CtagNode *map, Rigid *motion, GError **error)
{
  const CtagNode *r_node, *t_node;
  CtagMatrix r, t;
  if (!ctag_node_find_matrix(map, "r rotation", &r_node, &r, error) ||
      !ctag_node_find_matrix(map, "t translation", &t_node, &t, error))
    return FALSE;
  if (!r_node || !t_node)
    return ctag_node_fail(map, error,
                          "there is no %s; a stereo calibration has M1, D1, M2, D2, R and T, in "
                          "one file or two",
                          r_node ? "translation T" : "rotation R");
  if (r.n == 3)
    motion->rotation = ctag_rotation_from_vector(vec3_load(r.values));
  else if (r.n == 9)
    motion->rotation =
        (Mat3){{vec3_load(r.values), vec3_load(r.values + 3), vec3_load(r.values + 6)}};
  if (t.n == 3)
    motion->translation = vec3_load(t.values);
  return check_motion(motion, r_node, t_node, error);
}

static gboolean read_transform(const CtagNode *node, gboolean is_inverse, Rigid *motion,
                               GError **error)
{
  CtagMatrix matrix;
  const gdouble *m = matrix.values;
  if (!ctag_node_read_matrix(node, &matrix, error))
    return FALSE;
  if (matrix.n != 12 && matrix.n != 16)
    return ctag_node_fail(node, error, "%s needs 16 numbers, not %u", node->key, matrix.n);
  motion->rotation = (Mat3){{vec3_load(m), vec3_load(m + 4), vec3_load(m + 8)}};
  motion->translation = vec3_scale(vec3(m[3], m[7], m[11]), MM_PER_METRE);
  if (is_inverse)
    *motion = ctag_rigid_invert(motion);
  return check_motion(motion, node, node, error);
}

static void doubt_baseline(CtagLedger *ledger, gdouble baseline)
{
  if (baseline >= SHORTEST_USUAL_BASELINE)
    return;
  gchar number[G_ASCII_DTOSTR_BUF_SIZE];
  ctag_ledger_warn(ledger,
                   "the cameras are %s mm apart, which looks like %s; T must be in millimetres, "
                   "or every length is wrong by the same factor",
                   g_ascii_formatd(number, sizeof number, "%.3g", baseline),
                   baseline < SHORTEST_BASELINE
                       ? "metres"
                       : "chessboard squares or centimetres, unless this is an endoscope");
}

static gboolean read_link(const Chain *chain, guint index, CtagLedger *ledger, CtagRig *rig,
                          GError **error)
{
  const CtagNode *map = chain->maps[index], *transform = chain->transforms[index];
  if (index == CTAG_MAX_CAMERAS)
    return ctag_node_fail(map, error, "a rig has at most %d cameras", CTAG_MAX_CAMERAS);
  if (index > 1 && !transform)
    return ctag_node_fail(map, error, "this camera has no T_cn_cnm1 to give its place");
  g_autoptr(CtagCamera) camera = ctag_calibration_read(map, chain->layouts[index], ledger, error);
  Rigid motion = {0}, place = {.rotation = mat3_identity()};
  if (!camera)
    return FALSE;
  if (index > 0) {
    if (!(transform ? read_transform(transform, chain->right_to_left, &motion, error)
                    : ctag_stereo_read_motion(map, &motion, error)))
      return FALSE;
    doubt_baseline(ledger, vec3_length(motion.translation));
    place = index > 1 ? ctag_rigid_compose(&motion, &rig->places[index - 1]) : motion;
  }
  ctag_rig_add(rig, g_steal_pointer(&camera), &place);
  return TRUE;
}

CtagRig *ctag_stereo_read_chain(const CtagNode *root, guint most, GError **error)
{
  Chain chain = find_chain(root);
  for (guint i = 0; i < 2; i++) {
    if (!ctag_node_find(chain.maps[i], chain.layouts[i]->key)) {
      ctag_node_fail(root, error, "there is no camera matrix named M%u", i + 1);
      return NULL;
    }
  }
  g_autoptr(CtagLedger) ledger = ctag_ledger_new();
  g_autoptr(CtagRig) rig = ctag_rig_new();
  for (guint i = 0; i < MIN(chain.n, most); i++)
    if (!read_link(&chain, i, ledger, rig, error))
      return NULL;
  g_autoptr(CtagCamera) first = rig->cameras[0];
  rig->cameras[0] = ctag_camera_new_with_warning(
      first, ctag_ledger_close(ledger, root, chain.transforms[1] ? NULL : RECTIFICATION_KEYS));
  return g_steal_pointer(&rig);
}

static gboolean read_stereo(const CtagNode *root, CtagCamera **left, CtagCamera **right,
                            gdouble rotation[9], gdouble translation[3], GError **error)
{
  g_autoptr(CtagRig) rig = ctag_stereo_read_chain(root, 2, error);
  if (!rig)
    return FALSE;
  *left = ctag_camera_ref(rig->cameras[0]);
  *right = ctag_camera_ref(rig->cameras[1]);
  ctag_rig_get_place(rig, 1, rotation, translation);
  return TRUE;
}

gboolean ctag_stereo_parse(const guint8 *bytes, gsize size, const gchar *path, CtagCamera **left,
                           CtagCamera **right, gdouble rotation[9], gdouble translation[3],
                           GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse(bytes, size, path, error);
  return root && read_stereo(root, left, right, rotation, translation, error);
}

/**
 * ctag_camera_load_stereo: (skip)
 * @path: (type filename): OpenCV's M1, D1, M2, D2, R and T, or Kalibr's or ORB-SLAM3's pair
 * @second_path: (type filename) (nullable): the rest of it, where it is in two files
 * @left: (out) (transfer full): the first camera
 * @right: (out) (transfer full): the second camera
 * @rotation: (out caller-allocates) (array fixed-size=9): R, row by row
 * @translation: (out caller-allocates) (array fixed-size=3): T, in OpenCV's file's unit;
 *   the others' metres become millimetres
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Reads a stereo pair, in which `X_right = R * X_left + T`. Two files may come in either order.
 * Doubts about the file, such as the unit of T, are in ctag_camera_get_warning() of @left.
 *
 * Returns: %FALSE on error
 */
gboolean ctag_camera_load_stereo(const gchar *path, const gchar *second_path, CtagCamera **left,
                                 CtagCamera **right, gdouble rotation[9], gdouble translation[3],
                                 GError **error)
{
  g_return_val_if_fail(path && left && right && rotation && translation, FALSE);
  g_autoptr(CtagNode) root = ctag_document_load(path, error);
  if (!root)
    return FALSE;
  if (second_path) {
    g_autoptr(CtagNode) rest = ctag_document_load(second_path, error);
    if (!rest)
      return FALSE;
    ctag_document_merge(root, rest);
  }
  return read_stereo(root, left, right, rotation, translation, error);
}
