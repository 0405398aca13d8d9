#include "write/write.h"

#include "pose/camera.h"
#include "pose/model.h"
#include "pose/rig.h"
#include "write/decimal.h"

/* OpenCV's usual number, written as zeros for a camera that has none. */
#define USUAL_COEFFICIENTS 5
#define FISHEYE_COEFFICIENTS 4
#define VALUES_PER_LINE 4
#define YAML_HEADER "%YAML:1.0\n---\n"

gchar *ctag_dictionary_to_text(const CtagDictionary *dictionary)
{
  guint count = ctag_dictionary_get_count(dictionary);
  guint columns = ctag_dictionary_get_columns(dictionary);
  GString *text = g_string_new(NULL);
  g_string_printf(text, "%u %u %u\n", count, columns, ctag_dictionary_get_field(dictionary));
  for (guint id = 0; id < count; id++) {
    const guint8 *codes = ctag_dictionary_get_codes(dictionary, id, NULL);
    for (guint i = 0; i < columns; i++) {
      ctag_append_unsigned(text, codes[i]);
      g_string_append_c(text, i + 1 < columns ? '\t' : '\n');
    }
  }
  return g_string_free(text, FALSE);
}

static void append_point(GString *text, const gdouble *point, gchar separator)
{
  for (guint i = 0; i < 3; i++) {
    ctag_append_exact(text, point[i]);
    g_string_append_c(text, i < 2 ? separator : '\n');
  }
}

/* They follow the last tag, where a reader of corners alone has stopped. */
static void append_measurements(GString *text, const CtagModel *model)
{
  for (guint i = 0; i < ctag_model_get_count(model); i++) {
    guint id = ctag_model_get_id(model, i), n_values;
    const gdouble *values = ctag_model_get_measurement(model, id, &n_values);
    if (!values)
      continue;
    g_string_append_printf(text, "\n%d %u\n", CTAG_MEASUREMENT_MARK, id);
    for (guint k = 0; k < n_values; k++) {
      ctag_append_exact(text, values[k]);
      g_string_append_c(
          text, k % VALUES_PER_LINE == VALUES_PER_LINE - 1 || k + 1 == n_values ? '\n' : ' ');
    }
  }
}

gchar *ctag_model_to_text(const CtagModel *model)
{
  GString *text = g_string_new(NULL);
  g_string_printf(text, "%u %u\n", ctag_model_get_count(model), ctag_model_get_columns(model));
  for (guint i = 0; i < ctag_model_get_count(model); i++) {
    guint id = ctag_model_get_id(model, i), n_values;
    gdouble base[3], axis[3];
    ctag_model_get_anchor(model, id, base, axis);
    g_string_append_printf(text, "\n%u\n", id);
    append_point(text, base, ' ');
    append_point(text, axis, ' ');
    const gdouble *corners = ctag_model_get_corners(model, id, &n_values);
    for (guint corner = 0; corner < n_values / 3; corner++) {
      g_string_append_printf(text, "%u\t", corner);
      append_point(text, corners + 3 * corner, '\t');
    }
  }
  append_measurements(text, model);
  return g_string_free(text, FALSE);
}

/* Always with a point: without one OpenCV reads a 32-bit integer, and YAML 1.1 takes "1e-05" for a
 * string. */
static void append_yaml_real(GString *text, gdouble value)
{
  gsize start = text->len;
  ctag_append_exact(text, value);
  if (!strchr(text->str + start, '.'))
    g_string_insert(text, start + strcspn(text->str + start, "e"), ".0");
}

static void append_yaml_matrix(GString *text, const gchar *name, const gdouble *values, guint rows,
                               guint columns)
{
  g_string_append_printf(text,
                         "%s: !!opencv-matrix\n   rows: %u\n   cols: %u\n   dt: d\n   data: [ ",
                         name, rows, columns);
  for (guint i = 0; i < rows * columns; i++) {
    if (i > 0)
      g_string_append(text, i % 3 ? ", " : ",\n       ");
    append_yaml_real(text, values[i]);
  }
  g_string_append(text, " ]\n");
}

static void append_yaml_unless_zero(GString *text, const gchar *name, gdouble value)
{
  if (value == 0)
    return;
  g_string_append_printf(text, "%s: ", name);
  append_yaml_real(text, value);
  g_string_append_c(text, '\n');
}

static void append_camera(GString *text, const CtagCamera *camera)
{
  static const gdouble zeros[USUAL_COEFFICIENTS] = {0};
  guint width, height, n;
  gdouble matrix[9];
  ctag_camera_get_size(camera, &width, &height);
  ctag_camera_get_matrix(camera, matrix);
  const gdouble *distortion = ctag_camera_get_distortion(camera, &n);
  gboolean fisheye = ctag_camera_get_lens(camera) == CTAG_LENS_FISHEYE;
  if (n == 0) {
    distortion = zeros;
    n = fisheye ? FISHEYE_COEFFICIENTS : USUAL_COEFFICIENTS;
  }

  if (width)
    g_string_append_printf(text, "image_width: %u\nimage_height: %u\n", width, height);
  if (fisheye)
    g_string_append(text, "distortion_model: equidistant\n");
  else if (n == FISHEYE_COEFFICIENTS) /* which alone could be taken for a fisheye's */
    g_string_append(text, "distortion_model: plumb_bob\n");
  append_yaml_matrix(text, "cameraMatrix", matrix, 3, 3);
  append_yaml_matrix(text, "distCoeffs", distortion, n, 1);
  gdouble readout[2];
  ctag_camera_get_readout(camera, readout);
  append_yaml_unless_zero(text, "readout_time", readout[1]);
  append_yaml_unless_zero(text, "readout_time_across", readout[0]);
}

gchar *ctag_camera_to_text(const CtagCamera *camera)
{
  GString *text = g_string_new(YAML_HEADER);
  append_camera(text, camera);
  const gdouble *covariance = ctag_camera_get_covariance(camera, NULL);
  if (covariance)
    append_yaml_matrix(text, "cylindertag_covariance", covariance, CTAG_N_OPTICS, CTAG_N_OPTICS);
  return g_string_free(text, FALSE);
}

gchar *ctag_rig_to_text(const CtagRig *rig)
{
  guint n = ctag_rig_get_n_cameras(rig);
  GString *text = g_string_new(YAML_HEADER "cylindertag_rig: " G_STRINGIFY(CTAG_RIG_VERSION) "\n");
  for (guint index = 0; index < n; index++) {
    g_autoptr(GString) map = g_string_new(NULL);
    gdouble rotation[9], translation[3];
    g_string_printf(map, "camera_%u:\n", index);
    append_camera(map, ctag_rig_get_camera(rig, index));
    ctag_rig_get_place(rig, index, rotation, translation);
    if (index > 0) {
      append_yaml_matrix(map, "R", rotation, 3, 3);
      append_yaml_matrix(map, "T", translation, 3, 1);
    }
    g_string_replace(g_string_truncate(map, map->len - 1), "\n", "\n   ", 0);
    g_string_append_printf(text, "%s\n", map->str);
  }
  const gdouble *covariance = ctag_rig_get_covariance(rig, NULL);
  if (covariance)
    append_yaml_matrix(text, "rig_covariance", covariance, CTAG_RIG_BLOCK * n, CTAG_RIG_BLOCK * n);
  return g_string_free(text, FALSE);
}
