#include "read/calibration.h"

#include "pose/camera.h"

#include <math.h>

/* Milliseconds. No sensor is slower, and a rolling shutter is never faster. */
#define LONGEST_READOUT 1000
#define SHORTEST_READOUT 0.1
#define MS_PER_SECOND 1000
#define MS_PER_NANOSECOND 1e-6
/* Focal lengths from the principal point to the frame's edge. A pinhole this wide would see 157
 * degrees, and no fisheye comes near it. */
#define WIDEST_VIEW 5

/* Reads the child with one of these names, which must hold from `least` to `most` numbers. */
static gboolean take(CtagCalibration *calibration, const gchar *names, guint least, guint most,
                     CtagMatrix *values, GError **error)
{
  const CtagNode *node;
  if (!ctag_node_find_matrix(calibration->map, names, &node, values, error))
    return FALSE;
  if (!node)
    return ctag_node_fail(calibration->matrix_node, error, "there is %s, but no %.*s",
                          calibration->matrix_node->key, (int)strcspn(names, " "), names);
  if (values->n < least || values->n > most)
    return ctag_node_fail(node, error, "%s needs %u number%s, not %u%s", node->key, most,
                          most == 1 ? "" : "s", values->n,
                          values->n > most ? CTAG_DECIMAL_COMMA_HINT : "");
  ctag_ledger_use(calibration->ledger, node);
  return TRUE;
}

static gboolean read_matrix(CtagCalibration *calibration, GError **error)
{
  CtagMatrix found;
  if (!take(calibration, calibration->layout->key, 9, 9, &found, error))
    return FALSE;
  gboolean transposed =
      calibration->layout->column_major && found.values[CTAG_CX] == 0 && found.values[CTAG_CY] == 0;
  for (guint i = 0; i < 9; i++)
    calibration->matrix[i] = found.values[transposed ? i % 3 * 3 + i / 3 : i];
  return TRUE;
}

/* The other forms give fx, fy, cx and cy. */
static gboolean read_four(CtagCalibration *calibration, gdouble four[4], GError **error)
{
  const CtagLayout *layout = calibration->layout;
  CtagMatrix first, second;
  if (layout->form == CTAG_FORM_LIST) {
    if (!take(calibration, layout->key, 4, CTAG_MAX_MATRIX_VALUES, &first, error))
      return FALSE;
    if (first.n > 4 && !ctag_node_find(calibration->map, "lensmodel"))
      return ctag_node_fail(calibration->matrix_node, error,
                            "%s needs the 4 numbers fx, fy, cx and cy, not %u",
                            calibration->matrix_node->key, first.n);
    memcpy(four, first.values, 4 * sizeof *four);
    calibration->distortion.n = first.n - 4;
    memcpy(calibration->distortion.values, first.values + 4, (first.n - 4) * sizeof *four);
    calibration->distortion_node = first.n > 4 ? calibration->matrix_node : NULL;
  } else if (layout->form == CTAG_FORM_PAIRS) {
    if (!take(calibration, layout->key, 1, 2, &first, error) ||
        !take(calibration, "principalpoint cc", 2, 2, &second, error))
      return FALSE;
    four[0] = first.values[0];
    four[1] = first.values[first.n - 1];
    memcpy(four + 2, second.values, 2 * sizeof *four);
  } else {
    const gchar *const names[] = {layout->key, "fy fv mv fly focallengthy",
                                  "cx cu u0 ppx principalpointx", "cy cv v0 ppy principalpointy"};
    for (guint i = 0; i < 4; i++) {
      if (!take(calibration, names[i], 1, 1, &first, error))
        return FALSE;
      four[i] = first.values[0];
    }
  }
  return TRUE;
}

static gboolean read_intrinsics(CtagCalibration *calibration, GError **error)
{
  gdouble *matrix = calibration->matrix, four[4] = {0};
  if (calibration->layout->form == CTAG_FORM_MATRIX) {
    if (!read_matrix(calibration, error))
      return FALSE;
  } else {
    if (!read_four(calibration, four, error))
      return FALSE;
    memcpy(matrix, (gdouble[]){four[0], 0, four[2], 0, four[1], four[3], 0, 0, 1},
           sizeof calibration->matrix);
    const CtagNode *skew = ctag_node_find(calibration->map, "skew");
    if (ctag_node_try_number(skew, &matrix[CTAG_SKEW]))
      ctag_ledger_use(calibration->ledger, skew);
  }
  matrix[CTAG_CX] -= calibration->layout->origin;
  matrix[CTAG_CY] -= calibration->layout->origin;
  if (matrix[CTAG_CX] > WIDEST_VIEW * matrix[CTAG_FX])
    ctag_ledger_warn(calibration->ledger,
                     "the focal length in %s looks like millimetres, but is read as pixels; divide "
                     "it by the size of a pixel",
                     calibration->matrix_node->key);
  return TRUE;
}

/* A time that cannot be one is left for the ledger to name. */
static gdouble take_time(CtagCalibration *calibration, const gchar *names, gdouble to_ms)
{
  const CtagNode *node = ctag_node_find_near(calibration->map, names, "");
  gdouble value;
  if (!ctag_node_try_number(node, &value) || fabs(value * to_ms) > LONGEST_READOUT)
    return 0;
  ctag_ledger_use(calibration->ledger, node);
  if (value != 0 && fabs(value * to_ms) < SHORTEST_READOUT && to_ms == 1)
    ctag_ledger_warn(calibration->ledger, "%s looks like seconds, but is read as milliseconds",
                     node->key);
  return value * to_ms;
}

static void read_readout(CtagCalibration *calibration)
{
  const CtagNode *map = calibration->map;
  gdouble *readout = calibration->readout;
  readout[0] = take_time(calibration, "readouttimeacross", 1);
  readout[1] = take_time(calibration, "readouttime", 1);
  if (readout[0] != 0 || readout[1] != 0)
    return;

  /* Kalibr, whose time is that of one row */
  guint rows = calibration->size[1];
  if (rows)
    readout[1] = take_time(calibration, "linedelay", rows * (gdouble)MS_PER_SECOND) +
                 take_time(calibration, "linedelaynanoseconds", rows * MS_PER_NANOSECOND);

  /* VINS */
  const CtagNode *rolling = ctag_node_find_near(map, "rollingshutter", "");
  gdouble time = take_time(calibration, "rollingshuttertr", MS_PER_SECOND);
  if (time != 0 && ctag_node_is_true(ctag_ledger_use(calibration->ledger, rolling)))
    readout[1] = time;

  /* Gyroflow, whose older profiles give the direction by the sign */
  time = take_time(calibration, "framereadouttime", 1);
  if (time == 0 || ctag_node_is_true(ctag_node_find_near(map, "globalshutter", "")))
    return;
  const gchar *direction = ctag_node_get_word(
      ctag_ledger_use(calibration->ledger, ctag_node_find_near(map, "framereadoutdirection", "")));
  readout[!ctag_name_is_among(direction, "lefttoright righttoleft")] =
      ctag_name_is_among(direction, "bottomtotop righttoleft") ? -fabs(time) : time;
}

static void centre_if_symmetrical(CtagCalibration *calibration)
{
  const gchar *key = calibration->layout->off_centre;
  /* Gyroflow always writes the key, so a file without it is a plain calibration in its layout. */
  const CtagNode *is_off_centre = key ? ctag_node_find_near(calibration->map, key, "") : NULL;
  if (!is_off_centre || ctag_node_is_true(is_off_centre) || !calibration->size[0])
    return;
  calibration->matrix[CTAG_CX] = (calibration->size[0] - 1) / 2.0;
  calibration->matrix[CTAG_CY] = (calibration->size[1] - 1) / 2.0;
}

static CtagCamera *add_covariance(const CtagCalibration *c, CtagCamera *camera, GError **error)
{
  g_autoptr(CtagCamera) bare = camera;
  const CtagNode *node = ctag_node_find(c->map, "cylindertagcovariance");
  CtagMatrix matrix;
  if (!node || !bare)
    return g_steal_pointer(&bare);
  if (!ctag_node_read_matrix(ctag_ledger_use(c->ledger, node), &matrix, error))
    return NULL;
  CtagCamera *whole = matrix.n == CTAG_N_OPTICS * CTAG_N_OPTICS
                          ? ctag_camera_new_with_covariance(bare, matrix.values)
                          : NULL;
  if (!whole)
    ctag_node_fail(node, error,
                   "%s is no covariance of %d values; delete it to take the camera as an ordinary "
                   "calibration",
                   node->key, CTAG_N_OPTICS);
  return whole;
}

static CtagCamera *new_camera(const CtagCalibration *c, GError **error)
{
  /* Once without the coefficients, to tell which line is at fault. */
  g_autoptr(GError) cause = NULL;
  g_autoptr(CtagCamera) bare =
      ctag_camera_new(c->size[0], c->size[1], c->matrix, c->lens, NULL, 0, &cause);
  g_autoptr(CtagCamera) camera =
      bare ? ctag_camera_new(c->size[0], c->size[1], c->matrix, c->lens, c->distortion.values,
                             c->distortion.n, &cause)
           : NULL;
  if (camera)
    return ctag_camera_new_with_readout(camera, c->readout);
  ctag_node_fail(bare && c->distortion_node ? c->distortion_node : c->matrix_node, error, "%s",
                 cause->message);
  return NULL;
}

CtagCamera *ctag_calibration_read(const CtagNode *map, const CtagLayout *layout, CtagLedger *ledger,
                                  GError **error)
{
  CtagCalibration calibration = {map, layout, ledger,
                                 .matrix_node = ctag_node_find(map, layout->key)};
  if (layout->warning)
    ctag_ledger_warn(ledger, "%s", layout->warning);
  /* The model comes first, since one that we lack explains whatever else is odd. */
  if (!ctag_calibration_read_model(&calibration, error) || !read_intrinsics(&calibration, error) ||
      !ctag_calibration_read_distortion(&calibration, error) ||
      !ctag_calibration_read_size(&calibration, error))
    return NULL;
  read_readout(&calibration);
  centre_if_symmetrical(&calibration);
  return ctag_calibration_read_window(&calibration, error)
             ? add_covariance(&calibration, new_camera(&calibration, error), error)
             : NULL;
}
