/* The calibration of one camera, in any container and layout that is read. */
#include "pose/camera-warning.h"
#include "read/calibration.h"
#include "read/foreign.h"
#include "read/read.h"

/* Several times what a RealSense stream has. */
#define MAX_MODES 64

static gboolean is_numbered(const CtagNode *map)
{
  return !map->key || strpbrk(map->key, "0123456789");
}

static gboolean is_colour(const CtagNode *map)
{
  /* DepthAI lists pairs of a socket and a camera, and socket 0 is the colour one. */
  const CtagNode *pair = map->parent;
  if (pair->parent && ctag_name_is_among(pair->parent->key, "cameradata"))
    return g_strcmp0(ctag_node_get_word(pair->children->pdata[0]), "0") == 0;
  return ctag_name_contains(map->key, "color colour rgb") ||
         ctag_name_contains(pair->key, "color colour rgb");
}

/* Of several cameras, the first colour one, or else the first of a numbered series. */
static const CtagNode *choose(const GPtrArray *maps, GError **error)
{
  const CtagNode *first = maps->pdata[0];
  if (maps->len == 1)
    return first;
  for (guint i = 0; i < maps->len; i++)
    if (is_colour(maps->pdata[i]))
      return maps->pdata[i];
  if (is_numbered(first) || (first->parent->parent && is_numbered(first->parent)))
    return first;
  ctag_node_fail((const CtagNode *)maps->pdata[1], error,
                 "a second camera begins here; keep the one that took the pictures");
  return NULL;
}

/* RealSense lists each frame size of a stream, as "Color 640x480" or under "rectified". */
static gboolean are_modes(const CtagNode *a, const CtagNode *b)
{
  if (a == b || a->parent != b->parent || !a->key || !b->key)
    return a == b;
  const gchar *size = strrchr(a->key, ' ');
  return ctag_name_is_among(a->parent->key, "rectified") ||
         (size && strchr(size, 'x') && strncmp(a->key, b->key, size + 1 - a->key) == 0);
}

static gdouble width_of(const CtagNode *map)
{
  gdouble width = 0;
  ctag_node_try_number(ctag_node_find(map, "width"), &width);
  return width;
}

/* A mode that cannot be read is left out, and the chosen one is then scaled in its place. */
static GPtrArray *read_other_modes(const GPtrArray *maps, const CtagNode *chosen,
                                   const CtagLayout *layout)
{
  GPtrArray *modes = g_ptr_array_new_with_free_func((GDestroyNotify)ctag_camera_unref);
  for (guint i = 0, tried = 0; i < maps->len && tried < MAX_MODES; i++) {
    if (maps->pdata[i] == chosen || !are_modes(maps->pdata[i], chosen))
      continue;
    tried++;
    g_autoptr(CtagLedger) ledger = ctag_ledger_new();
    g_autoptr(GError) fault = NULL;
    CtagCamera *mode = ctag_calibration_read(maps->pdata[i], layout, ledger, &fault);
    if (mode)
      g_ptr_array_add(modes, mode);
  }
  return modes;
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
  guint n_cameras = 0;
  for (guint i = 0; i < maps->len; i++) {
    const CtagNode *map = maps->pdata[i];
    n_cameras += i == 0 || !are_modes(map, maps->pdata[i - 1]);
    if (are_modes(map, chosen) && width_of(map) > width_of(chosen))
      chosen = map;
  }
  for (guint i = 0; i < maps->len; i++)
    if (maps->pdata[i] != chosen)
      ctag_ledger_set_aside(ledger, maps->pdata[i]);
  g_autoptr(GPtrArray) modes = read_other_modes(maps, chosen, layout);
  if (n_cameras > 1) {
    g_autofree gchar *name = ctag_node_get_name(chosen);
    ctag_ledger_warn(ledger,
                     "the file holds %u cameras, and %s (line %u)%s is used; if another took the "
                     "pictures, keep only that one",
                     n_cameras, name, chosen->line,
                     modes->len ? " or its mode of the frames' size" : "");
  }
  g_autoptr(CtagCamera) camera = ctag_calibration_read(chosen, layout, ledger, error);
  return camera ? ctag_camera_new_with_modes(camera, modes,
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
