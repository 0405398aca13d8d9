/* A rig's file: ours, or another program's calibration of several cameras. */
#include "read/calibration.h"
#include "read/read.h"
#include "read/stereo.h"

static gboolean read_camera(const CtagNode *map, CtagRig *rig, GError **error)
{
  g_autoptr(GPtrArray) maps = g_ptr_array_new();
  const CtagLayout *layout = ctag_layout_find(map, maps);
  if (!layout)
    return ctag_node_fail(map, error, "%s has no cameraMatrix", map->key);
  g_autoptr(CtagLedger) ledger = ctag_ledger_new();
  g_autoptr(CtagCamera) camera = ctag_calibration_read(maps->pdata[0], layout, ledger, error);
  Rigid place = {.rotation = mat3_identity()};
  if (!camera || (rig->n_cameras > 0 && !ctag_stereo_read_motion(map, &place, error)))
    return FALSE;
  ctag_rig_add(rig, g_steal_pointer(&camera), &place);
  return TRUE;
}

/* It has more numbers than a CtagMatrix holds. */
static gboolean read_covariance(const CtagNode *node, CtagRig *rig, GError **error)
{
  const CtagNode *data = ctag_node_find(node, "data");
  guint side = CTAG_RIG_BLOCK * rig->n_cameras, n = side * side;
  g_autofree gdouble *values = g_new(gdouble, n);
  gboolean is_whole = data && data->children && data->children->len == n;
  for (guint i = 0; i < n && is_whole; i++)
    is_whole = ctag_node_try_number(data->children->pdata[i], &values[i]);
  return (is_whole && ctag_rig_set_covariance(rig, g_steal_pointer(&values))) ||
         ctag_node_fail(node, error,
                        "%s is no covariance of the %u values of %u cameras; delete it to take the "
                        "rig as an ordinary calibration",
                        node->key, side, rig->n_cameras);
}

static gboolean read_ours(const CtagNode *root, const CtagNode *mark, CtagRig *rig, GError **error)
{
  gdouble version = 0;
  if (!ctag_node_try_number(mark, &version) || version != CTAG_RIG_VERSION)
    return ctag_node_fail(mark, error, "only version %d of a rig's file can be read",
                          CTAG_RIG_VERSION);
  for (guint i = 0; i < root->children->len; i++) {
    const CtagNode *map = root->children->pdata[i];
    g_autofree gchar *expected = g_strdup_printf("camera_%u", rig->n_cameras);
    if (!map->key || !g_str_has_prefix(map->key, "camera_"))
      continue;
    if (rig->n_cameras == CTAG_MAX_CAMERAS)
      return ctag_node_fail(map, error, "a rig has at most %d cameras", CTAG_MAX_CAMERAS);
    if (!g_str_equal(map->key, expected))
      return ctag_node_fail(map, error, "%s should come here, not %s", expected, map->key);
    if (!read_camera(map, rig, error))
      return FALSE;
  }
  if (rig->n_cameras < 2)
    return ctag_node_fail(mark, error, "there is no camera_%u; a rig has two cameras or more",
                          rig->n_cameras);
  const CtagNode *covariance = ctag_node_find(root, "rigcovariance");
  return !covariance || read_covariance(covariance, rig, error);
}

static CtagRig *read_rig(const CtagNode *root, GError **error)
{
  const CtagNode *mark = ctag_node_find(root, "cylindertagrig");
  if (mark) {
    g_autoptr(CtagRig) rig = ctag_rig_new();
    return read_ours(root, mark, rig, error) ? g_steal_pointer(&rig) : NULL;
  }
  g_autoptr(GPtrArray) maps = g_ptr_array_new();
  if (ctag_layout_find(root, maps) && maps->len == 1 &&
      !ctag_node_find(root, "m2 k2 cameramatrix2")) {
    ctag_node_fail(root, error, "this is one camera's calibration, and no rig of several");
    return NULL;
  }
  return ctag_stereo_read_chain(root, G_MAXUINT, error);
}

CtagRig *ctag_rig_parse(const guint8 *bytes, gsize size, const gchar *path, GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse(bytes, size, path, error);
  return root ? read_rig(root, error) : NULL;
}

/**
 * ctag_rig_load:
 * @path: (type filename): a file from `cylindertag rig`, Kalibr's camchain, or OpenCV's M1, D1, M2,
 *   D2, R and T in millimetres
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Returns: (transfer full): the rig, or %NULL on error
 */
CtagRig *ctag_rig_load(const gchar *path, GError **error)
{
  g_return_val_if_fail(path, NULL);
  g_autoptr(CtagNode) root = ctag_document_load(path, error);
  return root ? read_rig(root, error) : NULL;
}
