/* The calibration of one camera, in any container and layout that is read. */
#include "pose/camera-warning.h"
#include "read/calibration.h"
#include "read/foreign.h"
#include "read/read.h"

static gboolean is_numbered(const CtagNode *map)
{
  return !map->key || strpbrk(map->key, "0123456789");
}

/* Of several cameras, the first colour one, or else the first of a numbered series. */
static const CtagNode *choose(const GPtrArray *maps, GError **error)
{
  const CtagNode *first = maps->pdata[0];
  if (maps->len == 1)
    return first;
  for (guint i = 0; i < maps->len; i++) {
    const CtagNode *map = maps->pdata[i];
    if (ctag_name_contains(map->key, "color colour rgb") ||
        ctag_name_contains(map->parent->key, "color colour rgb"))
      return map;
  }
  if (is_numbered(first) || (first->parent->parent && is_numbered(first->parent)))
    return first;
  ctag_node_fail((const CtagNode *)maps->pdata[1], error,
                 "a second camera begins here; keep the one that took the pictures");
  return NULL;
}

static CtagCamera *read_camera(const CtagNode *root, GError **error)
{
  g_autoptr(GPtrArray) maps = g_ptr_array_new();
  const CtagLayout *layout = ctag_layout_find(root, maps);
  if (!layout) {
    ctag_foreign_fail(root, error);
    return NULL;
  }
  const CtagNode *chosen = choose(maps, error);
  if (!chosen)
    return NULL;

  g_autoptr(CtagLedger) ledger = ctag_ledger_new();
  for (guint i = 0; i < maps->len; i++)
    if (maps->pdata[i] != chosen)
      ctag_ledger_set_aside(ledger, maps->pdata[i]);
  if (maps->len > 1) {
    g_autofree gchar *name = ctag_node_get_name(chosen);
    ctag_ledger_warn(ledger,
                     "the file holds %u cameras, and %s (line %u) is used; if another took the "
                     "pictures, keep only that one",
                     maps->len, name, chosen->line);
  }
  g_autoptr(CtagCamera) camera = ctag_calibration_read(chosen, layout, ledger, error);
  return camera ? ctag_camera_new_with_warning(camera,
                                               ctag_ledger_close(ledger, root, layout->harmless))
                : NULL;
}

CtagCamera *ctag_camera_parse_bytes(const guint8 *bytes, gsize size, const gchar *path,
                                    GError **error)
{
  g_autoptr(CtagNode) root = ctag_document_parse(bytes, size, path, error);
  return root ? read_camera(root, error) : NULL;
}

CtagCamera *ctag_camera_parse(const gchar *text, const gchar *path, GError **error)
{
  return ctag_camera_parse_bytes((const guint8 *)text, strlen(text), path, error);
}

/**
 * ctag_camera_load:
 * @path: (type filename): a calibration from OpenCV, ROS, Kalibr, NumPy or another program that
 *   docs/files.md lists
 * @error: return location for an error, which names the file, the line and the cause
 *
 * Reads a camera. Pass it through ctag_camera_fit_to_frame() before use, and show that function's
 * warning, which includes what was passed over in the file.
 *
 * Returns: (transfer full): the camera, or %NULL on error
 */
CtagCamera *ctag_camera_load(const gchar *path, GError **error)
{
  g_return_val_if_fail(path, NULL);
  g_autoptr(CtagNode) root = ctag_document_load(path, error);
  return root ? read_camera(root, error) : NULL;
}
