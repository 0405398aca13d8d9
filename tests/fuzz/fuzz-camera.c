/* Any bytes, read as one camera, a stereo pair and a rig, give an error or cameras that stay finite
 * and survive being written. */
#include <math.h>

#include "fuzz.h"
#include "read/read.h"
#include "write/write.h"

static void check_camera(const CtagCamera *camera)
{
  g_autofree gchar *warning = NULL;
  g_autoptr(CtagCamera) fitted = ctag_camera_fit_to_frame(camera, 640, 480, &warning);
  g_assert_true(!warning || g_utf8_validate(warning, -1, NULL));
  for (gint i = -2; i <= 2; i++) {
    gdouble ray[3];
    CtagPoint pixel = {320 + 300.0 * i, 240 - 200.0 * i};
    ctag_camera_unproject(fitted, &pixel, ray);
    g_assert_true(isfinite(ray[0]) && isfinite(ray[1]) && ray[2] > 0);
    if (ctag_camera_project(fitted, (gdouble[]){i, 0.5 * i, 1}, &pixel))
      g_assert_true(isfinite(pixel.x) && isfinite(pixel.y));
  }

  g_autoptr(GError) error = NULL;
  g_autofree gchar *written = ctag_camera_to_text(camera);
  g_autoptr(CtagCamera) again = ctag_camera_parse(written, FUZZ_PATH, &error);
  g_assert_no_error(error);
  g_autofree gchar *rewritten = ctag_camera_to_text(again);
  g_assert_cmpstr(written, ==, rewritten);
}

int LLVMFuzzerTestOneInput(const guint8 *data, size_t size)
{
  g_autoptr(GError) error = NULL;
  g_autoptr(CtagCamera) camera = ctag_camera_parse_bytes(data, size, FUZZ_PATH, &error);
  fuzz_check_outcome(camera != NULL, error);
  if (camera)
    check_camera(camera);

  g_clear_error(&error);
  g_autoptr(CtagCamera) left = NULL, right = NULL;
  gdouble rotation[9], translation[3];
  gboolean is_pair =
      ctag_stereo_parse(data, size, FUZZ_PATH, &left, &right, rotation, translation, &error);
  fuzz_check_outcome(is_pair, error);
  if (is_pair) {
    check_camera(left);
    check_camera(right);
  }

  g_clear_error(&error);
  g_autoptr(CtagRig) rig = ctag_rig_parse(data, size, FUZZ_PATH, &error);
  fuzz_check_outcome(rig != NULL, error);
  return 0;
}
