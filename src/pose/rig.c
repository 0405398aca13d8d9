#include "pose/rig.h"

G_DEFINE_BOXED_TYPE(CtagRig, ctag_rig, ctag_rig_ref, ctag_rig_unref)

CtagRig *ctag_rig_new(void)
{
  return g_atomic_rc_box_new0(CtagRig);
}

gboolean ctag_rig_set_covariance(CtagRig *rig, gdouble *covariance)
{
  gsize n = (gsize)CTAG_RIG_BLOCK * rig->n_cameras;
  rig->covariance = covariance;
  if (!ctag_is_covariance(covariance, n))
    return FALSE;
  for (gsize index = 0; index < rig->n_cameras; index++) {
    gsize first = CTAG_RIG_BLOCK * index + CTAG_RIG_OPTIC;
    gdouble own[CTAG_N_OPTICS][CTAG_N_OPTICS];
    for (gsize i = 0; i < CTAG_N_OPTICS; i++)
      memcpy(own[i], covariance + (first + i) * n + first, sizeof own[i]);
    CtagCamera *camera = ctag_camera_new_with_covariance(rig->cameras[index], &own[0][0]);
    if (!camera)
      return FALSE;
    ctag_camera_unref(rig->cameras[index]);
    rig->cameras[index] = camera;
  }
  return TRUE;
}

/**
 * ctag_rig_ref:
 * @rig: a rig
 *
 * Returns: (transfer full): @rig
 */
CtagRig *ctag_rig_ref(CtagRig *rig)
{
  return g_atomic_rc_box_acquire(rig);
}

static void rig_clear(gpointer data)
{
  CtagRig *rig = data;
  for (guint i = 0; i < rig->n_cameras; i++)
    ctag_camera_unref(rig->cameras[i]);
  g_free(rig->covariance);
}

/**
 * ctag_rig_unref:
 * @rig: (transfer full): a rig
 */
void ctag_rig_unref(CtagRig *rig)
{
  g_atomic_rc_box_release_full(rig, rig_clear);
}

/**
 * ctag_rig_get_n_cameras:
 * @rig: a rig
 *
 * Returns: from 2 to %CTAG_MAX_CAMERAS
 */
guint ctag_rig_get_n_cameras(const CtagRig *rig)
{
  g_return_val_if_fail(rig, 0);
  return rig->n_cameras;
}

/**
 * ctag_rig_get_camera:
 * @rig: a rig
 * @index: from 0
 *
 * Returns: (transfer none) (nullable): its lens and shutter, or %NULL past the last camera
 */
CtagCamera *ctag_rig_get_camera(const CtagRig *rig, guint index)
{
  g_return_val_if_fail(rig, NULL);
  return index < rig->n_cameras ? rig->cameras[index] : NULL;
}

/**
 * ctag_rig_get_place: (skip)
 * @rig: a rig
 * @index: of a camera
 * @rotation: (out caller-allocates) (array fixed-size=9): R, row by row
 * @translation: (out caller-allocates) (array fixed-size=3): T, mm
 *
 * A point X of the first camera's frame is `R * X + T` in this one's.
 */
void ctag_rig_get_place(const CtagRig *rig, guint index, gdouble rotation[9],
                        gdouble translation[3])
{
  g_return_if_fail(rig && index < rig->n_cameras && rotation && translation);
  for (gsize i = 0; i < 3; i++)
    vec3_store(rig->places[index].rotation.row[i], rotation + 3 * i);
  vec3_store(rig->places[index].translation, translation);
}

/**
 * ctag_rig_get_covariance:
 * @rig: a rig
 * @n_values: (out) (optional): the number of values
 *
 * Returns: (transfer none) (nullable) (array length=n_values): that of all places and lenses, as
 *   docs/files.md describes it, or %NULL for a rig that came without one
 */
const gdouble *ctag_rig_get_covariance(const CtagRig *rig, guint *n_values)
{
  g_return_val_if_fail(rig, NULL);
  guint n = rig->covariance ? CTAG_RIG_BLOCK * rig->n_cameras : 0;
  if (n_values)
    *n_values = n * n;
  return rig->covariance;
}
