/* The size of the frames that were calibrated, and the window of them that a camera delivers. */
#include <math.h>

#include "pose/camera-warning.h"
#include "read/calibration.h"

#define LARGEST_SIDE 1000000
/* Pixels. Smaller sizes are those of boards and sensors. */
#define SMALLEST_SIDE 64
/* How many keys of a map are tried as a size. */
#define MAX_CANDIDATES 64
#define LARGEST_BINNING 64

#define PAIR_KEYS "imagesize imgsize resolution dim calibdimension"
#define HOLDERS "camera image sensor video frame calibration"
#define LOOSE_KEY_PARTS "size res dim shape"
#define WIDTHS "imagewidth width"
#define HEIGHTS "imageheight height"

typedef struct {
  const CtagNode *node, *second_node;
  gdouble sides[2];
} Size;

static gboolean is_whole(const gdouble sides[2])
{
  return sides[0] >= 0 && sides[0] <= LARGEST_SIDE && sides[0] == floor(sides[0]) &&
         sides[1] >= 0 && sides[1] <= LARGEST_SIDE && sides[1] == floor(sides[1]);
}

/* How far the principal point is from the centre of such frames, as a share of a side. */
static gdouble off_centre(const CtagCalibration *calibration, gdouble width, gdouble height)
{
  return MAX(fabs((calibration->matrix[CTAG_CX] + 0.5) / MAX(width, 1) - 0.5),
             fabs((calibration->matrix[CTAG_CY] + 0.5) / MAX(height, 1) - 0.5));
}

/* Scripts save an array's shape, which is rows first, under any name. The principal point tells. */
static void order_pair(const CtagCalibration *calibration, gdouble sides[2])
{
  if (calibration->layout->rows_first ||
      (off_centre(calibration, sides[0], sides[1]) > CTAG_PRINCIPAL_POINT_TOLERANCE &&
       off_centre(calibration, sides[1], sides[0]) <= CTAG_PRINCIPAL_POINT_TOLERANCE))
    memcpy(sides, (gdouble[]){sides[1], sides[0]}, 2 * sizeof *sides);
}

/* A list, a shape with channels, a map of two sides, or "1280x720". */
static gboolean try_pair(const CtagCalibration *calibration, const CtagNode *node, Size *size)
{
  *size = (Size){node};
  if (ctag_node_try_number(ctag_node_find(node, WIDTHS " w x"), &size->sides[0]))
    return ctag_node_try_number(ctag_node_find(node, HEIGHTS " h y"), &size->sides[1]);
  const gchar *word = ctag_node_get_word(node);
  if (word) {
    gchar *end;
    size->sides[0] = (gdouble)g_ascii_strtoull(word, &end, 10);
    gsize gap = strspn(end, "xX* ");
    size->sides[1] = (gdouble)g_ascii_strtoull(end + gap, &end, 10);
    return gap && !*end;
  }
  CtagMatrix list;
  guint n = ctag_node_try_matrix(node, &list);
  if (n != 2 && !(n == 3 && list.values[2] <= 4))
    return FALSE;
  memcpy(size->sides, list.values, sizeof size->sides);
  order_pair(calibration, size->sides);
  return TRUE;
}

/* A key such as frame_width, with the frame_height beside it. */
static gboolean try_two_keys(const CtagNode *node, Size *size)
{
  static const gchar *const endings[][2] = {
      {"width", "height"}, {"cols", "rows"}, {"w", "h"}, {"x", "y"}};
  g_autofree gchar *key = ctag_name_fold(node->key);
  for (guint i = 0; i < G_N_ELEMENTS(endings); i++) {
    if (!g_str_has_suffix(key, endings[i][0]))
      continue;
    key[strlen(key) - strlen(endings[i][0])] = '\0';
    g_autofree gchar *other = g_strconcat(key, endings[i][1], NULL);
    *size = (Size){node, ctag_node_find(node->parent, other)};
    return ctag_node_try_number(node, &size->sides[0]) &&
           ctag_node_try_number(size->second_node, &size->sides[1]);
  }
  return FALSE;
}

static gboolean is_size_key(const gchar *key)
{
  return ctag_name_contains(key, LOOSE_KEY_PARTS " width cols") ||
         ctag_name_is_among(key, "w imgw imagew nx");
}

/* Among all that may be a size, the one whose centre is nearest to the principal point. A key that
 * is known, in the nearest map that has one, beats the others. */
static Size find_loose_size(const CtagCalibration *calibration, gboolean *is_known)
{
  g_autoptr(GPtrArray) maps = ctag_node_list_near(calibration->map, HOLDERS);
  Size best = {NULL}, size;
  for (guint i = 0, tried = 0; i < maps->len; i++) {
    const CtagNode *map = maps->pdata[i];
    for (guint j = 0; j < map->children->len && tried < MAX_CANDIDATES; j++) {
      const CtagNode *node = map->children->pdata[j];
      if (!is_size_key(node->key))
        continue;
      tried++;
      if (!(try_pair(calibration, node, &size) || try_two_keys(node, &size)) ||
          !is_whole(size.sides) || MIN(size.sides[0], size.sides[1]) < SMALLEST_SIDE)
        continue;
      *is_known = ctag_name_is_among(node->key, PAIR_KEYS " " WIDTHS);
      if (*is_known)
        return size;
      if (!best.node || off_centre(calibration, size.sides[0], size.sides[1]) <
                            off_centre(calibration, best.sides[0], best.sides[1]))
        best = size;
    }
  }
  return best;
}

/* Under the usual keys in the camera's own map, where a fault is an error. */
static gboolean read_own_size(const CtagCalibration *calibration, Size *size, GError **error)
{
  const CtagNode *pair = ctag_node_find(calibration->map, PAIR_KEYS);
  const CtagNode *holder = ctag_node_find(pair, "width") ? pair : calibration->map;
  CtagMatrix width, height;
  if (!ctag_node_find_matrix(holder, WIDTHS, &size->node, &width, error) ||
      !ctag_node_find_matrix(holder, HEIGHTS, &size->second_node, &height, error))
    return FALSE;
  gboolean ok = TRUE;
  if (size->node || size->second_node) {
    if (width.n != 1 || height.n != 1)
      return ctag_node_fail(size->node ? size->node : size->second_node, error,
                            "the image size needs one width and one height");
    size->sides[0] = width.values[0];
    size->sides[1] = height.values[0];
  } else if (!ctag_node_is_blank(pair)) {
    ok = try_pair(calibration, pair, size);
  }
  return (ok && is_whole(size->sides)) ||
         ctag_node_fail(size->node ? size->node : calibration->map, error,
                        "the image size must be a width and a height in whole pixels");
}

gboolean ctag_calibration_read_size(CtagCalibration *calibration, GError **error)
{
  Size size = {NULL};
  if (!read_own_size(calibration, &size, error))
    return FALSE;
  gboolean is_known = TRUE;
  if (!size.node)
    size = find_loose_size(calibration, &is_known);
  if (!size.node)
    return TRUE;
  if (!is_known &&
      off_centre(calibration, size.sides[0], size.sides[1]) > CTAG_PRINCIPAL_POINT_TOLERANCE) {
    ctag_ledger_warn(calibration->ledger,
                     "%s is not taken for the image size, because the principal point is far from "
                     "its centre; give the size as image_width and image_height",
                     size.node->key);
    return TRUE;
  }
  ctag_ledger_use(calibration->ledger, size.node);
  ctag_ledger_use(calibration->ledger, size.second_node);
  calibration->size[0] = (guint)size.sides[0];
  calibration->size[1] = (guint)size.sides[1];
  return TRUE;
}

/* ROS's region of interest, which is in unbinned pixels, and all zeros for the whole frame. */
static gboolean read_roi(CtagCalibration *calibration, GError **error)
{
  const CtagNode *roi = ctag_node_find(calibration->map, "roi");
  gdouble corner[2], sides[2];
  if (!ctag_node_try_number(ctag_node_find(roi, "xoffset"), &corner[0]) ||
      !ctag_node_try_number(ctag_node_find(roi, "yoffset"), &corner[1]) ||
      !ctag_node_try_number(ctag_node_find(roi, "width"), &sides[0]) ||
      !ctag_node_try_number(ctag_node_find(roi, "height"), &sides[1]))
    return TRUE;
  ctag_ledger_set_aside(calibration->ledger, roi);
  if (corner[0] == 0 && corner[1] == 0 && sides[0] == 0 && sides[1] == 0)
    return TRUE;
  for (guint i = 0; i < 2; i++) {
    guint whole = calibration->size[i];
    if (!is_whole(corner) || !is_whole(sides) || sides[i] == 0 ||
        (whole && corner[i] + sides[i] > whole))
      return ctag_node_fail(roi, error, "roi must be whole pixels within the image");
    calibration->matrix[i ? CTAG_CY : CTAG_CX] -= corner[i];
    calibration->readout[i] *= whole ? sides[i] / whole : 1;
    calibration->size[i] = (guint)sides[i];
  }
  return TRUE;
}

/* Makes pixels along one axis `factor` times as large. */
static void coarsen(CtagCalibration *calibration, guint axis, gdouble factor)
{
  gdouble *matrix = calibration->matrix, *centre = &matrix[axis ? CTAG_CY : CTAG_CX];
  matrix[axis ? CTAG_FY : CTAG_FX] /= factor;
  if (axis == 0)
    matrix[CTAG_SKEW] /= factor;
  *centre = (*centre + 0.5) / factor - 0.5;
}

gboolean ctag_calibration_read_window(CtagCalibration *calibration, GError **error)
{
  /* Gyroflow calibrates an anamorphic picture after stretching it. */
  static const gchar *const keys[2] = {"binningx inputhorizontalstretch",
                                       "binningy inputverticalstretch"};
  if (!read_roi(calibration, error))
    return FALSE;
  for (guint axis = 0; axis < 2; axis++) {
    const CtagNode *node = ctag_node_find_near(calibration->map, keys[axis], "");
    gdouble factor;
    if (!ctag_node_try_number(node, &factor) || factor < 1.0 / LARGEST_BINNING ||
        factor > LARGEST_BINNING)
      continue;
    ctag_ledger_use(calibration->ledger, node);
    if (factor == 1)
      continue;
    coarsen(calibration, axis, factor);
    /* Binning drops what is left over, and a stretch is given to three decimals. */
    gdouble side = calibration->size[axis] / factor;
    calibration->size[axis] =
        (guint)(ctag_name_contains(node->key, "binning") ? floor(side) : round(side));
  }
  return TRUE;
}
